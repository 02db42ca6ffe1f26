"""Fits of the density-dependence family: the ducks, the options, and what is refused."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr
from markrecap_pymc.inference._rank import Rank, find_rank

from .support import Z, assert_close, density_of, draws_of, problem_of, quiet_fit

NAME = "density_dependence"
SHORT = {"draws": 300, "tune": 300}
DUCKS = mr.datasets.load("ducks_simulated")
# Each mean and SD with its error, from benchmarks/ducks_reference.py on the canvasback survey.
JAGS = {
    2: {
        "beta[0]": (0.52971, 0.00093, 0.20214, 0.00053),
        "beta[1]": (-1.0294, 0.0033, 0.47259, 0.0023),
        "beta[2]": (0.040205, 0.0027, 0.41667, 0.0016),
        "sigma2": (0.022785, 5.1e-05, 0.0082209, 2.9e-05),
        "n[2002]": (0.50033, 0.00012, 0.038071, 9.4e-05),
    },
    5: {
        "beta[0]": (0.58349, 0.0011, 0.26037, 0.00073),
        "beta[1]": (-0.87513, 0.0041, 0.57033, 0.003),
        "beta[2]": (-0.10218, 0.0056, 0.72037, 0.0051),
        "beta[3]": (0.26915, 0.0049, 0.63824, 0.0046),
        "beta[4]": (-0.11989, 0.0034, 0.50438, 0.0038),
        "beta[5]": (-0.26739, 0.0024, 0.41317, 0.0016),
        "sigma2": (0.019924, 4.7e-05, 0.0082701, 2.4e-05),
        "n[2002]": (0.49662, 9e-05, 0.038517, 6.5e-05),
    },
}


@pytest.fixture(scope="module")
def canvasback(field):
    return mr.read(field / "canvasback_1955_2002.csv")


@pytest.fixture(scope="module")
def ducks():
    return quiet_fit(NAME, DUCKS)


@pytest.fixture(scope="module")
def with_ponds():
    ponds = pd.DataFrame({"ponds": np.random.default_rng(1).normal(3000, 800, 61)}, range(1, 62))
    effects = 2e-4 * (ponds["ponds"].iloc[:59] - 3000)
    data = mr.simulate(
        NAME, seed=1, beta=[0.5, -1], sigma2=0.004, years=60, se=0.02, effects=effects
    )
    return quiet_fit(NAME, data, growth="~ ponds", covariates=ponds, **SHORT)


def clean(fit):
    return not fit.idata.sample_stats["diverging"].any()


def test_the_canvasback_with_one_lag(canvasback):
    """Against a collapsed Gibbs sampler, whose figures have three significant digits."""
    fit = mr.fit("ducks_lag1", canvasback, seed=1, progress=False)
    rows = draws_of(fit)
    for row, mean, digit in [
        ("beta[0]", 0.563, 1e-3),
        ("beta[1]", -1.051, 1e-3),
        ("sigma2", 0.0235, 1e-4),
    ]:
        assert_close(rows[row], "mean", mean, digit / 2, row)


@pytest.mark.slow
def test_the_canvasbacks_lags(canvasback):
    result = mr.select("ducks_lag1", canvasback, lags=range(6), seed=1, progress=False)
    expected = [0.095, 0.866, 0.037, 0.002, 0, 0]
    np.testing.assert_allclose(result.models["probability"], expected, atol=0.03)
    assert all(map(clean, result.fits.values()))
    for lags, rows in JAGS.items():
        ours = draws_of(result.fits[lags])
        for row, (mean, mean_error, sd, sd_error) in rows.items():
            assert_close(ours[row], "mean", mean, mean_error, row)
            assert_close(ours[row], "sd", sd, sd_error, row)


@pytest.mark.slow
@pytest.mark.parametrize("lags", [0, 2, 5])
def test_default_priors_give_no_divergences(canvasback, lags):
    assert clean(quiet_fit(NAME, canvasback, lags=lags))


@pytest.mark.slow
@pytest.mark.parametrize("species", ["CANV", "MALL", "NOPI", "REDH"])
def test_each_species_fits_across_the_gap(field, species):
    fit = mr.fit(NAME, field / "ducks_1955_2022.csv", species=species, seed=1, progress=False)
    sd = fit.summary("n")["sd"]
    assert min(sd["n[2020]"], sd["n[2021]"]) > max(sd["n[2019]"], sd["n[2022]"])


@pytest.mark.parametrize("form", ["ricker", "gompertz"])
def test_birds_and_millions_have_one_posterior(form):
    """The two densities are one function of the sampled vector, but for the surveys' unit."""
    birds = mr.Counts(DUCKS.year, DUCKS.estimate * 1e6, DUCKS.se * 1e6)
    one, other = (density_of(NAME, data, lags=2, form=form) for data in (DUCKS, birds))
    for x in map(one.space.start, range(3)):
        assert one(x)[0] - other(x)[0] == pytest.approx(48 * np.log(1e6), abs=1e-7)
        a, b = one.space.constrain(x), other.space.constrain(x)
        np.testing.assert_allclose(a["n"] * 1e6, b["n"], rtol=1e-9)
        np.testing.assert_allclose(a["beta"][1:], b["beta"][1:] * (1e6 if form == "ricker" else 1))
    assert find_rank(other, x) == find_rank(one, x) == Rank(4, [])


def test_rows_and_capacity(ducks):
    assert list(ducks.summary().index[:5]) == ["beta[0]", "beta[1]", "sigma2", "n[1955]", "n[1956]"]
    assert ducks.diagnose() == []
    rows = draws_of(ducks, "beta", "carrying_capacity")
    there = rows["beta[1]"] < 0
    ratio = -rows["beta[0]"] / rows["beta[1]"]
    np.testing.assert_allclose(rows["carrying_capacity"][there], ratio[there])


def test_a_growing_population_has_a_doubtful_capacity_and_a_runaway_forecast():
    data = mr.simulate(NAME, seed=1, beta=[0.1], sigma2=0.01, n0=100, years=25, se=10)
    fit = quiet_fit(NAME, data, **SHORT)
    with pytest.warns(mr.FitWarning, match="% of the draws the population has no carrying"):
        assert np.isfinite(fit.summary("carrying_capacity")).all(axis=None)
    with pytest.warns(mr.FitWarning, match="grows to over 1000 times"):
        assert np.isfinite(fit.forecast(40)).all(axis=None)


def test_a_covariate_acts_on_the_growth_to_the_next_year(with_ponds):
    row = with_ponds.summary().loc["growth:ponds"]
    assert abs(row["mean"] - 2e-4) < Z * row["sd"] < 1e-4
    rows = with_ponds.coefficients()["mean"]
    predicted = with_ponds.predict("growth", {"ponds": [4000]})["mean"].item()
    assert predicted == pytest.approx(rows["beta[0]"] + 4000 * rows["growth:ponds"])


def test_a_forecast_takes_covariates_from_the_data_or_from_the_user(with_ponds):
    own = with_ponds.forecast(2)
    wet = {"year": [61], "ponds": [with_ponds.data.covariates["ponds"][61] + 1000]}
    other = with_ponds.forecast(2, covariates=wet)
    assert own.loc["n[61]"].equals(other.loc["n[61]"])
    effect = np.log(other.loc["n[62]", "mean"] / own.loc["n[62]", "mean"])
    row = with_ponds.summary().loc["growth:ponds"] * 1000
    assert row["lower"] < effect < row["upper"]
    with pytest.raises(mr.DataError, match="needs ponds in 62"):
        with_ponds.forecast(3)
    with pytest.raises(mr.DataError, match="unlabelled rows"):
        with_ponds.forecast(2, covariates={"ponds": [1, 2]})


@pytest.mark.parametrize("years", [0, -1, 2030, 2.5, "5", [2002], [2003.5], [], None, True])
def test_years_that_cannot_be_forecast(ducks, years):
    with pytest.raises(mr.SpecError, match=r"like range\(2003, 2013\)"):
        ducks.forecast(years)


def test_checks_pass_the_true_model_and_fail_wrong_ones(ducks):
    for name in ("residuals", "variability", "autocorrelation", "largest_change"):
        assert 0.01 < ducks.check(name).p_value < 0.99
    assert quiet_fit(NAME, DUCKS, lags=0, fixed={"sigma2": 1e-4}, **SHORT).check().p_value < 0.01
    cycles = mr.simulate(NAME, seed=1, beta=[1.8, -1.8], sigma2=0.01, years=40, se=0.02)
    assert quiet_fit(NAME, cycles, lags=0, **SHORT).check("autocorrelation").p_value > 0.99


def test_variances_that_cannot_be_told_apart_are_reported():
    fit = quiet_fit(NAME, mr.Counts(DUCKS.year, DUCKS.estimate), **SHORT)
    assert "variances" in [finding.kind for finding in fit.diagnose()]


def test_the_papers_priors_on_data_in_another_unit_are_reported():
    thousands = mr.Counts(DUCKS.year, DUCKS.estimate * 1000, DUCKS.se * 1000)
    assert [f.kind for f in problem_of("ducks_lag1", thousands).findings()] == ["units"]
    assert problem_of("ducks_lag1").findings() == []


def test_plots(ducks, with_ponds):
    [ax] = ducks.plot(years=5).axes
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    np.testing.assert_allclose(lines["true size"][:, 1], ducks.summary("n")["median"])
    np.testing.assert_allclose(lines["forecast"][1:, 1], ducks.forecast(5)["median"])
    assert lines["forecast"][-1, 0] == 2007
    assert "forecast" not in with_ponds.plot().axes[0].get_legend_handles_labels()[1]
    assert all(with_ponds.plot(kind).axes[0].has_data() for kind in ("growth", "effect"))
    plt.close("all")


@pytest.mark.filterwarnings("ignore:.*grows to over")
def test_selection_averages_the_fits_by_their_evidence():
    short = mr.Counts(DUCKS.year[:20], DUCKS.estimate[:20], DUCKS.se[:20])
    with pytest.warns(mr.FitWarning, match="With lags="):
        result = mr.select(
            NAME,
            short,
            lags=[2, 0, 1],
            priors={"beta[2]": "Normal(0, 1)"},
            seed=1,
            progress=False,
            **SHORT,
        )
    share, fits = result.models["probability"], result.fits
    evidence = np.exp([fit.evidence().value for fit in fits.values()])
    np.testing.assert_allclose(share, evidence / evidence.sum())
    assert list(share.index) == [0, 1, 2]
    assert result.inclusion.to_dict() == pytest.approx({1: 1 - share[0], 2: share[2]})
    for row, table in [("beta[2]", lambda x: x.summary()), ("n[1975]", lambda x: x.forecast(1))]:
        mean = sum(share[k] * table(fit)["mean"].get(row, 0) for k, fit in fits.items())
        ours = table(result).loc[row]
        assert abs(ours["mean"] - mean) < Z * ours["sd"] / np.sqrt(ours["ess"])
    assert f"density dependence: {1 - share[0]:.3f}" in repr(result)
    assert [bar.get_height() for bar in result.plot().axes[0].patches] == share.tolist()
    plt.close("all")


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("name", "lags", "options", "message"),
    [
        ("cjs", range(3), {}, "has no lags"),
        (NAME, 3, {}, r"like range\(6\)"),
        (NAME, [1, 1], {}, "each once"),
        (NAME, [0, -1], {}, "lags is -1"),
        (NAME, [0, 1], {"priors": {"beta[2]": "Normal(0, 1)"}}, r"beta\[2\]"),
    ],
)
def test_selections_that_are_refused(name, lags, options, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.select(name, DUCKS, lags=lags, **options)


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lags": 1.5}, "one whole number"),
        ({"lags": range(3)}, "use select"),
        ({"form": "gomperz"}, "Did you mean 'gompertz'"),
        ({"growth": "~ time"}, "process noise"),
        ({"growth": "~ (1|time)"}, "random effect"),
        ({"growth": "~ 0 + Time"}, "no intercept"),
        ({"growth": "~ ponds"}, "Unknown variable"),
        ({"priors": {"beta[2]": "Normal(0, 1)"}}, r"Valid: beta, beta\[0\], beta\[1\]\."),
        ({"priors": {"sigma2": "Normal(0, 1)"}}, "is a variance"),
        ({"priors": {"n0": "Normal(1, 1)"}}, "TruncatedNormal with lower=0"),
        ({"priors": {"n": "Gamma(1, 1)"}}, "Did you mean 'n0'"),
        ({"priors": {"sigma2_obs": "Gamma(1, 1)"}}, "have standard errors"),
        ({"fixed": {"sigma2": 0}}, "above 0"),
        ({"fixed": {"n0": 1}}, "Give it a prior"),
        ({"init": {"beta[1]": 1}, "priors": {"beta[1]": "Uniform(-5, 0)"}}, "outside its prior"),
    ],
)
def test_specifications_that_are_refused(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.fit(NAME, DUCKS, **arguments)


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (mr.Counts([1, 2, 3], [4, 5, 6], 1), {}, "3 parameters, and there are only 3 surveys"),
        (mr.Counts(range(1, 7), [4, 5, 0, 6, 7, 5]), {}, r"row 3 \(year 3\): the estimate is 0"),
        (
            mr.Counts([1, 2, 4, 5, 6, 7], range(1, 7), 1, covariates={"x": [1, 3, 2, 5, 4, 6]}),
            {"growth": "~ x"},
            "In 3 .*x is missing",
        ),
    ],
)
def test_data_that_are_refused(data, arguments, message):
    with pytest.raises(mr.DataError, match=message):
        mr.fit(NAME, data, **arguments)


def test_starting_values_are_in_the_rows_own_units():
    init = {"beta[0]": 0.3, "beta[1]": -0.7, "sigma2": 0.05}
    space = density_of(NAME, DUCKS, init=init, priors={"beta[1]": "Uniform(-5, 0)"}).space
    start = space.constrain(space.centre)
    np.testing.assert_allclose([*start["beta"], start["sigma2"]], list(init.values()))


def test_the_priors_are_stated_for_a_report():
    words = " ".join(
        problem_of("ducks_lag1", growth="~ Time", fixed={"beta[0]": 0}).priors_in_words()
    )
    assert "The prior of beta[1] was Normal(mu=0, sigma=10)." in words
    assert "growth:Time had normal priors" in words
    assert "sigma2 was InverseGamma" in words
    assert "beta[0]" not in words


def test_the_simulated_ducks_are_what_their_description_says():
    truth = {"beta": [0.45, -0.831], "sigma2": 0.019, "years": range(1955, 2003), "se": 0.065}
    drawn = mr.simulate(NAME, seed=2009, **truth)
    assert mr.Counts(drawn.year, drawn.estimate.round(4), drawn.se) == DUCKS
