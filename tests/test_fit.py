"""What a fit reports, and when it warns."""

import warnings
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

import markrecap_pymc as mr
from markrecap_pymc.inference import _posterior

from .support import assert_close, draws_of, estimate, history_probability, problem_of, quiet_fit


def warnings_of(*args, **kwargs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mr.fit(*args, seed=1, progress=False, **kwargs)
    assert all(warning.filename == __file__ for warning in caught)
    return "\n".join(str(warning.message) for warning in caught)


def test_a_healthy_fit_is_quiet(dipper):
    assert warnings_of("cjs", dipper) == ""


def test_short_chains_are_warned_of():
    text = warnings_of("dipper_phi_time", draws=20)
    assert "R-hat" in text
    assert "ESS" in text


def test_divergences_are_warned_of():
    assert "divergence" in warnings_of("dipper_time", target_accept=0.05)


def test_chains_that_diverge_are_run_again_unless_the_user_set_the_steps(monkeypatch):
    asked, real = [], _posterior.sample

    def rough_at_first(density, settings, *arguments):
        asked.append(settings.target_accept)
        if settings.target_accept < 0.9:
            settings = replace(settings, target_accept=0.05)
        return real(density, settings, *arguments)

    careful = quiet_fit("dipper_time", target_accept=0.95)
    monkeypatch.setattr(_posterior, "sample", rough_at_first)
    fit = quiet_fit("dipper_time")
    assert asked == [0.8, 0.95]
    assert fit.summary().equals(careful.summary())
    assert fit._posterior.settings == careful._posterior.settings
    assert "divergence" in warnings_of("dipper_time", target_accept=0.8)
    assert asked == [0.8, 0.95, 0.8]


def test_one_chain_and_one_draw_still_give_a_summary():
    assert quiet_fit("dipper_constant", chains=1).summary()["r_hat"].max() < 1.05
    assert "ESS" in warnings_of("dipper_constant", chains=1, draws=1, tune=20)


def test_the_last_pair_is_flagged_and_its_product_reported():
    data = mr.Histories(
        ["111", "110", "101", "100", "011", "010"], [9, 8, 5, 20, 11, 19], begin=2001
    )
    assert "phi[2002] and p[2003] are confounded" in warnings_of(
        "cjs", data, phi="~time", p="~time"
    )
    rows = list(quiet_fit("cjs", data, phi="~ time", p="~ time").summary().index)
    assert rows == ["phi[2001]", "phi[2002]", "p[2002]", "p[2003]", "phi[2002]*p[2003]"]


@pytest.mark.parametrize(
    ("phi", "p", "expected"),
    [
        ("~ time", "~ 1", []),
        ("~ Time", "~ time", []),
        ("~ sex:time", "~ time", ["phi[male, 1986]*p[1987]", "phi[female, 1986]*p[1987]"]),
        ("~ time + sex", "~ time", ["phi[male, 1986]*p[1987]", "phi[female, 1986]*p[1987]"]),
        ("~ age", "~ age", ["phi[age=5]*p[age=6]"]),
    ],
)
def test_which_products_are_confounded(dipper, phi, p, expected):
    products = problem_of("cjs", dipper, phi=phi, p=p)._products
    assert [product.label for product in products if product.confounded] == expected


def test_live_dead_histories_are_noticed(field):
    assert [f.kind for f in problem_of("cjs", field / "brownie.inp").findings()] == ["live_dead"]


def test_chi_is_the_chance_of_an_empty_history(dipper):
    rows = draws_of(
        quiet_fit("cjs", dipper, phi="~ sex + age", p="~ trap", draws=5), "phi", "p", "chi"
    )
    one = {label: values[0, 0] for label, values in rows.items()}
    expected = history_probability(
        "0001000",
        lambda t: one[f"phi[female, age={t - 1}]"],
        lambda t: one[f"p[trap={int(t == 3)}]"],
    )
    assert one["chi[female, cohort=1982, 1984]"] == pytest.approx(expected)


def test_average_survival_weighs_intervals_by_length():
    data = mr.Histories(["1111", "1010", "1101"], [9, 5, 4], intervals=[1, 3, 1])
    fit = quiet_fit("cjs", data, phi="~ time")
    rows = draws_of(fit)
    average = (rows["phi[1]"] * rows["phi[2]"] ** 3) ** 0.25
    assert fit.average_survival(1, 2)["mean"].to_dict() == {
        "average_survival[1-2]": pytest.approx(average.mean())
    }
    assert fit.life_expectancy(1, 2)["median"].item() == pytest.approx(
        np.median(-1 / np.log(average))
    )
    with pytest.raises(mr.SpecError, match="start of an interval.*1, 2, 5"):
        fit.average_survival(1, 6)


def test_an_unseeded_fit_can_be_repeated():
    first = quiet_fit("dipper_constant", seed=None)
    assert quiet_fit("dipper_constant", seed=first.seed).summary().equals(first.summary())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("capsid.inp", {"phi": "~ time", "p": "~ time"}),
        ("indcov1.inp", {"covariate_names": ["mass", "square"], "phi": "~ mass + square"}),
    ],
)
def test_field_files_fit_without_divergences(field, name, options):
    fit = quiet_fit("cjs", field / name, **options)
    assert not fit.idata.sample_stats["diverging"].any()
    assert fit.summary()["ess"].min() > 400


def test_a_built_model_can_be_extended():
    with mr.models.cjs(mr.datasets.load("dipper")) as model:
        pm.Binomial("radio_tagged", n=50, p=model["phi"], observed=40)
        phi = pm.sample(random_seed=1, chains=4, progressbar=False).posterior["phi"].values
    conjugate = quiet_fit("dipper_constant", priors={"phi": "Beta(41, 11)"})
    assert_close(phi, "mean", *estimate(draws_of(conjugate)["phi"], "mean"))


def test_pymcs_sampler_is_the_fallback(monkeypatch):
    fast = quiet_fit("dipper_flood")

    def broken(graph):
        raise AttributeError("moved")

    monkeypatch.setattr("markrecap_pymc.inference._native.Callback", broken)
    with pytest.warns(RuntimeWarning, match="PyMC's own is used"):
        slow = quiet_fit("dipper_flood")
    for label, values in draws_of(slow).items():
        assert_close(values, "mean", *estimate(draws_of(fast)[label], "mean"), label)
    x = fast._posterior.density.space.start(0)
    assert slow._posterior.density(x)[0] == pytest.approx(fast._posterior.density(x)[0])
