"""Dead recoveries: the teal, the mallards, and the family's own options."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import stats

import markrecap_pymc as mr
from markrecap_pymc.assess._measure import Measures
from markrecap_pymc.inference._modes import shares

from .support import (
    Z,
    assert_close,
    assert_reproduces,
    density_of,
    draws_of,
    estimate,
    problem_of,
    quiet_fit,
    reference,
)

TEAL = mr.datasets.load("teal")
UNAGED = mr.Recoveries([[3, 2, 1], [0, 4, 2]], [30, 40], begin=2001)
MODELS = ["teal_cac", "teal_tac", "teal_tat", "teal_cct"]


def rows_of(case, model, *skip):
    table = reference(case, model)
    return table[~table["row"].isin(["model_probability", "share_of_posterior", *skip])]


def test_probabilities_worked_by_hand():
    values = {"phi1": 0.4, "phi": [0.9, 0.7, 0.6], "r": [0.1, 0.2, 0.3]}
    chances = [0.6 * 0.1, 0.4 * 0.3 * 0.2, 0.4 * 0.7 * 0.4 * 0.3]
    for row, chance in zip(np.eye(4)[:, :3], [*chances, 1 - sum(chances)], strict=True):
        assert np.exp(mr.loglik("recovery", mr.Recoveries([row], [1]), **values)) == pytest.approx(
            chance
        )


@pytest.mark.parametrize("letters", list(itertools.product("CAT", repeat=3)), ids="".join)
def test_every_structure_is_its_likelihood(letters):
    density = density_of("recovery", TEAL, structure="/".join(letters))
    x = density.space.start(1)
    one = {
        label: value
        for name in ("phi1", "phi", "r")
        for rows in [density.problem.quantity(name, density.space.constrain(x))]
        for label, value in zip(rows.labels, rows.values, strict=True)
    }

    def value(name, i, j):
        return next(
            one[k] for k in (name, f"{name}[age={j - i}]", f"{name}[{1961 + j}]") if k in one
        )

    total = 0.0
    for i, (row, released) in enumerate(zip(TEAL.recoveries, TEAL.released, strict=True)):
        alive, cells = 1.0, []
        for j in range(i, 12):
            survival = value("phi" if j > i else "phi1", i, j)
            cells.append(alive * (1 - survival) * value("r", i, j))
            alive *= survival
        total += row[i:] @ np.log(cells) + (released - row.sum()) * np.log(1 - sum(cells))
    assert density(x, prior=False)[0] == pytest.approx(total)


def test_the_mallards_give_marks_figures(field):
    adults = mr.read(field / "brownadt.inp", ringed_as="adult")
    both = mr.read(field / "brownie.inp", kind="recovery")
    assert (adults.n_animals, both.n_animals) == (6835, 6835 + 8741)
    assert mr.Recoveries(both.recoveries[0], both.released[0], ringed_as="adult") == adults
    best = mr.mle("recovery", field / "brownadt.inp", ringed_as="adult")
    assert best.neg2loglik == pytest.approx(8658.2386, abs=1e-4)
    assert best.summary()["estimate"].tolist() == pytest.approx([0.63446, 0.19106], abs=1e-5)
    # With nothing shared, the joint fit is the two separate ones.
    joint = mr.mle("recovery", field / "brownie.inp", phi="~ ringed_as", r="~ ringed_as")
    young = mr.mle("recovery", mr.Recoveries(both.recoveries[1], both.released[1]), phi1="~ 1")
    assert joint.neg2loglik == pytest.approx(best.neg2loglik + young.neg2loglik)
    assert joint.summary().loc["phi[adult]", "estimate"] == pytest.approx(0.63446, abs=1e-5)
    assert list(quiet_fit("recovery", both).summary().index) == ["phi1", "phi", "r"]


def test_brownies_rate_is_derived():
    rows = draws_of(quiet_fit("teal_cct", draws=10), "phi1", "phi", "r", "f1", "f")
    np.testing.assert_allclose(rows["f1[1963]"], (1 - rows["phi1"]) * rows["r[1963]"])
    np.testing.assert_allclose(rows["f[1970]"], (1 - rows["phi"]) * rows["r[1970]"])
    assert "f1[1970]" not in rows


def test_the_age_model_is_redundant():
    with pytest.warns(mr.FitWarning, match="13 parameters, but .* only 12") as caught:
        fit = mr.fit("teal_cac", seed=1, progress=False)
    assert len(caught) == 1
    assert "r" not in fit.diagnose()[0].labels


@pytest.mark.parametrize("seed", range(4))
def test_two_modes_are_found_for_any_seed(seed):
    fit = quiet_fit("recovery", TEAL, structure="C/C/T", seed=seed)
    [found] = [finding for finding in fit.diagnose() if finding.kind == "modes"]
    assert "2 modes" in found.message
    assert "phi1 = 0.974, phi = 0.995" in found.message
    assert "phi1 = 0.394, phi = 0.583" in found.message
    assert "the dominant one" in found.message
    assert fit.summary().loc["phi1", "lower"] > 0.9
    assert_share(fit, "teal")
    whole = reference("teal", "teal_cct_whole")
    assert_reproduces(fit, whole[whole["row"].isin(["evidence", "check"])].to_dict("records"))


def assert_share(fit, case):
    modes, table = fit._diagnosis.modes, reference(case, "teal_cct")
    [expected] = table.loc[table["row"] == "share_of_posterior", "recomputed"]
    assert abs(np.log(shares(modes)[1] / expected)) < Z * np.hypot(*(m.error for m in modes))


def test_the_entry_says_that_it_gives_the_published_mode():
    with pytest.warns(mr.FitWarning, match="only a minor one, which init chose"):
        mr.fit("teal_cct", seed=2, progress=False)
    assert "published minor mode" in mr.catalogue().loc["teal_cct", "description"]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["teal", "teal_inferred"])
def test_the_whole_posterior_is_the_mixture_of_its_modes(case):
    data = mr.datasets.load(case)
    high = quiet_fit("recovery", data, structure="C/C/T", draws=5000)
    low = quiet_fit("teal_cct", data, draws=5000)
    assert_share(high, case)
    minor, parts = shares(high._diagnosis.modes)[1], (Measures(high), Measures(low))
    doubt = minor * np.hypot(*(mode.error for mode in high._diagnosis.modes))
    for value in rows_of(case, "teal_cct_whole", "evidence", "check").itertuples():
        (a, da), (b, _) = (part(value.row, "mean") for part in parts)
        ours, error = a + minor * (b - a), np.hypot(da, doubt * (b - a))
        if value.statistic == "sd":
            (s, ds), (t, _) = (part(value.row, "sd") for part in parts)
            ours = np.sqrt((1 - minor) * (s**2 + minor * (a - b) ** 2) + minor * t**2)
            error = np.hypot(ds * s, doubt * (a - b) ** 2 / 2) / ours
        assert abs(ours - value.recomputed) < Z * np.hypot(error, value.mc_error), value
    whole = reference(case, "teal_cct_whole")
    assert_reproduces(high, whole[whole["row"].isin(["evidence", "check"])].to_dict("records"))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["teal", "teal_inferred"])
def test_model_probabilities_and_the_inferred_table(case):
    data = mr.datasets.load(case)
    fits = {name: quiet_fit(name, data, draws=5000) for name in MODELS}
    with warnings.catch_warnings(action="ignore"):
        table = mr.compare(fits, "evidence")
    expected = reference(case).query("row == 'model_probability'")["recomputed"]
    error = np.hypot(table["se"][MODELS], table["se"].iloc[0])
    assert (abs(np.log(table["weight"][MODELS] / expected.to_numpy())) < Z * error).all()
    for name in MODELS if case == "teal_inferred" else ():
        assert_reproduces(fits[name], rows_of(case, name).to_dict("records"))


def test_the_ordered_prior_is_the_plain_one_with_the_rest_discarded():
    data = mr.simulate("recovery", seed=4, phi1=0.5, phi=0.6, r=0.4, released=60, occasions=3)
    arguments = {"phi1": "~ time", "priors": {"phi1": "Beta(2, 3)"}}
    plain = quiet_fit("recovery", data, draws=8000, **arguments)
    ordered = quiet_fit("recovery", data, ordered=True, draws=2000, **arguments)
    posterior = plain.idata.posterior
    keep = posterior["phi1"].values.max(axis=2) < posterior["phi"].values
    for label, values in draws_of(plain).items():
        mean = values[keep].mean()
        error = estimate((values - mean) * keep, "mean")[1] / keep.mean()
        assert_close(draws_of(ordered)[label], "mean", mean, error, label)
    x = np.linspace(0, 1, 20_001)
    prior_mass = np.trapezoid(stats.beta.cdf(x, 2, 3) ** 3, x)
    a, b, (share, doubt) = plain.evidence(), ordered.evidence(), estimate(keep, "mean")
    gap = b.value - a.value - np.log(share / prior_mass)
    assert abs(gap) < Z * np.linalg.norm([a.se, b.se, doubt / share])
    prior, rng = ordered._posterior.prior, np.random.default_rng(1)
    first, later = rng.beta(2, 3, (40_000, 3)), rng.random(40_000)
    kept = first.max(axis=1) < later
    assert stats.ks_2samp(prior["phi"], later[kept]).pvalue > 1e-4
    assert stats.ks_2samp(prior["phi1"][:, 1], first[kept, 1]).pvalue > 1e-4


def test_the_age_at_ringing_is_asked_for_unless_something_says_it():
    with pytest.raises(mr.SpecError, match="At what age"):
        mr.fit("recovery", UNAGED)
    for arguments in [{"structure": "c/c/c"}, {"phi1": "~ 1"}, {"ringed_as": "young"}]:
        assert list(problem_of("recovery", UNAGED, **arguments).parameters) == ["phi1", "phi", "r"]
    assert list(problem_of("recovery", UNAGED, ringed_as="adult", S="~ 1").parameters) == [
        "phi",
        "r",
    ]


JOINT = mr.Recoveries([UNAGED.recoveries] * 2, [[30, 40]] * 2, groups={"Age class": ["Ad", "juv"]})


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (TEAL, {"structure": "C/A"}, "like 'T/A/C'"),
        (TEAL, {"structure": "C/A/C", "r": "~ time"}, "one or the other"),
        (TEAL, {"ringed_as": "adult"}, "the data say 'young'"),
        (UNAGED, {"ringed_as": "adults"}, "Did you mean 'adult'"),
        (UNAGED, {"ringed_as": "adult", "structure": "C/C/C"}, "no first-year survival"),
        (JOINT, {"ringed_as": "young"}, "Age class says otherwise"),
        (JOINT, {"structure": "C/A/C"}, "time since ringing"),
        (TEAL, {"ordered": True, "phi": "~ Time"}, "own Beta prior"),
        (TEAL, {"ordered": True, "init": {"phi1": 0.7, "phi": 0.5}}, "each phi1 below"),
        (TEAL, {"fixed": {"r[1963]": 0}}, "ringed in 1961 and found dead in the year from 1963"),
        (mr.datasets.load("dipper"), {}, "kind='recovery'"),
    ],
)
def test_errors(data, arguments, message):
    with pytest.raises((mr.SpecError, mr.DataError), match=message):
        mr.fit("recovery", data, **arguments)
