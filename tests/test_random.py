"""Random effects, splines and imputed covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

import markrecap_pymc as mr

from .support import assert_close, density_of, draws_of, problem_of, quiet_fit

STORK = mr.datasets.load("stork")


def with_gaps(*years):
    rainfall = STORK.covariates
    rainfall.loc[list(years)] = np.nan
    return STORK.with_covariates(rainfall)


def prior_of(data, **arguments):
    density = density_of("cjs", data, **arguments)
    x = density.space.prior(20_000, np.random.default_rng(1))
    return density.problem, density.space.constrain(x)


def sites(survivors, released):
    """With certain detection, each site's survivors are binomial."""
    freq = np.column_stack([survivors, np.subtract(released, survivors)]).ravel()
    site = np.repeat(np.arange(len(survivors)), 2)
    return mr.Histories(["11", "10"] * len(survivors), freq, attributes={"site": site})


@pytest.mark.parametrize("scale", [1, 200], ids=["sparse", "rich"])
def test_a_group_effect_agrees_with_quadrature(scale):
    survivors, released = scale * np.array([2, 5, 9, 6, 3]), scale * np.array([10, 9, 11, 12, 4])
    fit = quiet_fit("cjs", sites(survivors, released), phi="~ (1|site)", fixed={"p": 1}, draws=3000)
    assert not fit.idata.sample_stats["diverging"].any()
    mean, sd, eta = np.linspace(-5, 5, 201), np.linspace(0.01, 5, 250), np.linspace(-9, 9, 3601)
    each = expit(eta) ** (survivors[:, None] / scale) * expit(-eta) ** (
        (released - survivors)[:, None] / scale
    )
    peak = each.max(axis=1, keepdims=True)
    each = (each / peak) ** scale * (eta[1] - eta[0])
    joint = np.array([(stats.norm.pdf(eta, mean[:, None], s) @ each.T).prod(axis=1) for s in sd])
    joint *= stats.halfnorm.pdf(sd)[:, None] * stats.logistic.pdf(mean)
    posterior = fit.idata.posterior
    assert_close(posterior["phi_sd"][..., 0], "mean", np.average(sd, weights=joint.sum(axis=1)))
    assert_close(posterior["phi_coef"][..., 0], "mean", np.average(mean, weights=joint.sum(axis=0)))
    total = joint.sum() * (mean[1] - mean[0]) * (sd[1] - sd[0])
    evidence = fit.evidence()
    assert abs(evidence.value - np.log(total) - scale * np.log(peak).sum()) < 4.5 * evidence.se


def test_the_samplers_form_leaves_the_priors_as_stated():
    priors = {"phi:Intercept": "Normal(1, 0.5)", "phi:rainfall": "StudentT(5, sigma=2)"}
    priors |= {"phi:precision(time)": "Gamma(4, 2)", "phi:sd(s(rainfall))": "Exponential(2)"}
    _, draws = prior_of(STORK, phi="~ s(rainfall) + (1|time)", priors=priors)
    sd, effects = draws["phi_sd"], draws["phi_effects"]
    for values, expected in [
        (draws["phi_coef"][:, 0], stats.norm(1, 0.5)),
        (draws["phi_coef"][:, 1], stats.t(5, scale=2)),
        (sd[:, 0], stats.expon(scale=0.5)),
        (sd[:, 1] ** -2, stats.gamma(4, scale=0.5)),
        (effects[:, 0] / sd[:, 0], stats.norm),
        (effects[:, -1] / sd[:, 1], stats.norm),
    ]:
        assert stats.kstest(values, expected.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("options", "degree", "knots"),
    [("", 1, [0.2, 0.4, 0.6, 0.8]), (", knots=2, degree=3", 3, [1 / 3, 2 / 3])],
)
def test_a_spline_has_the_papers_basis(options, degree, knots):
    _, draws = prior_of(STORK, phi=f"~ s(rainfall{options})")
    x = STORK.covariates["rainfall"].to_numpy()
    z = np.maximum(x[:, None] - np.quantile(x, knots), 0) ** degree
    link = draws["phi_coef"] @ np.vander(x, degree + 1, True).T + draws["phi_effects"] @ z.T
    np.testing.assert_allclose(draws["phi"], expit(link), atol=1e-9)


def test_a_splines_default_prior_ignores_units_and_direction():
    other = STORK.with_covariates(5000 - 300 * STORK.covariates)
    a, b = (logit(prior_of(data, phi="~ s(rainfall)")[1]["phi"]) for data in (STORK, other))
    for year in (1, 4, 15):
        assert stats.ks_2samp(a[:10_000, year], b[10_000:, year]).pvalue > 1e-4


def test_a_spline_of_an_individual_covariate_finds_a_peak():
    mass = np.random.default_rng(1).uniform(-2, 2, 600).round(1)
    like = mr.Histories(["100"] * 600, attributes={"mass": mass})
    data = mr.simulate("cjs", seed=1, like=like, phi=expit(2 - 2 * abs(mass))[:, None], p=0.9)
    fit = quiet_fit("cjs", data, phi="~ s(mass, knots=[-1, 0, 1])")
    table = fit.predict("phi", {"mass": [-1.5, 0, 1.5]})
    assert (abs(table["mean"] - expit([-1, 2, -1])) < 4.5 * table["sd"]).all()
    at_mean = fit.predict("phi", {"mass": mass.mean()})
    assert at_mean["mean"].item() == pytest.approx(fit.summary().loc["phi", "mean"])


def test_each_level_of_a_factor_can_have_its_own_sd(dipper):
    problem, draws = prior_of(
        dipper,
        phi="~ sex + (0 + sex|time)",
        priors={"phi:sd(time)": "HalfNormal(2)", "phi:sd(time)[male]": "HalfNormal(0.1)"},
    )
    sds = problem.parameters["phi"].random.sds(draws)
    assert sds.labels == ["phi:sd(time)[male]", "phi:sd(time)[female]"]
    links = logit(draws["phi"]).reshape(-1, 2, 6)
    for j, scale in enumerate([0.1, 2]):
        assert stats.kstest(sds.values[:, j], stats.halfnorm(scale=scale).cdf).pvalue > 1e-4
        change = (links[:, j, 1] - links[:, j, 0]) / sds.values[:, j]
        assert stats.kstest(change, stats.norm(0, np.sqrt(2)).cdf).pvalue > 1e-4


def test_prediction_includes_a_named_levels_effect():
    fit = quiet_fit("cjs", STORK, phi="~ rainfall + (1|time)")
    named = fit.predict("phi", {"time": 1960})["mean"].item()
    assert named == pytest.approx(fit.summary().loc["phi[1960]", "mean"])
    typical = expit(fit.idata.posterior["phi_coef"].values @ [1, 0.5]).mean()
    assert fit.predict("phi", {"rainfall": 0.5})["mean"].item() == pytest.approx(typical)
    with pytest.raises(mr.DataError, match="not estimated"):
        fit.predict("phi", {"rainfall": 0.5, "time": 1999})
    with pytest.raises(mr.SpecError, match="Did you mean 'time'"):
        fit.predict("phi", {"rainfall": 0.5, "tme": 1960})
    with pytest.raises(mr.SpecError, match="BIC counts parameters"):
        fit.bic()


def test_the_imputation_prior_is_the_walk_given_its_known_values():
    """Against the marginal density of one gap, by integrating the walk's joint density."""
    years = [1956, 1960, 1961, 1971]
    data = with_gaps(*years)
    _, draws = prior_of(data, phi="~ rainfall", priors={"rainfall:precision(step)": "Gamma(2, 3)"})
    known = data.covariates["rainfall"].dropna()

    def joint(year, value):
        x = pd.concat([known, pd.Series({year: value})]).sort_index()
        step, dt = np.diff(x), np.diff(x.index)
        squares = ((step - step.sum() / dt.sum() * dt) ** 2 / dt).sum()
        return (3 + squares / 2) ** -(2 + (len(step) - 1) / 2)

    grid = np.linspace(-15, 15, 301)
    for j, year in enumerate(years):
        area = integrate.cumulative_simpson([joint(year, v) for v in grid], x=grid, initial=0)
        ranks = np.interp(draws["rainfall_imputed"][:, j], grid, area / area[-1])
        assert stats.kstest(ranks, "uniform").pvalue > 1e-4


def test_imputed_values_enter_every_term_of_every_parameter():
    formulas = {"phi": "~ s(rainfall, knots=[0], degree=2)", "p": "~ rainfall * I(Time > 5)"}
    data = with_gaps(1960, 1968).with_covariates(pd.DataFrame({"wind": np.arange(17)}))
    rainfall = data.covariates["rainfall"].to_numpy()
    problem, draws = prior_of(data, **formulas)
    assert problem.walks["rainfall"].rows(draws).labels == [
        f"rainfall[{year}]" for year in (1960, 1968, 1972)
    ]
    one = {name: values[0] for name, values in draws.items()}
    x = rainfall.copy()
    x[np.isnan(x)] = one["rainfall_imputed"]
    phi = np.polyval(one["phi_coef"][::-1], x) + one["phi_effects"] * np.maximum(x, 0) ** 2
    late = np.arange(16) > 5
    p = one["p_coef"] @ [np.ones(16), x[1:], late, x[1:] * late]
    np.testing.assert_allclose([one["phi"], one["p"]], expit([phi[:-1], p]))


def test_a_gap_that_no_parameter_needs_is_not_imputed():
    padded = STORK.with_covariates(STORK.covariates.reindex(range(1956, 1973)))
    assert not problem_of("cjs", padded, phi="~ rainfall").is_random


def test_imputed_values_are_reported():
    fit = quiet_fit("stork_missing1")
    assert "rainfall[1970]" in draws_of(fit)
    assert "Missing values of rainfall are imputed" in repr(fit)
    assert {"rainfall:drift", "rainfall:sd(step)"} <= set(fit.coefficients().index)


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (STORK, {"phi": "~ (rainfall|time)"}, r"Write \(1\|g\)"),
        (STORK, {"phi": "~ 1|time"}, "goes in brackets"),
        (STORK, {"phi": "~ (1|tme)"}, "Did you mean 'time'"),
        (STORK, {"phi": "~ (1|time|time)"}, "more than one"),
        (STORK, {"phi": "~ rainfall:(1|time)"}, "in an interaction"),
        (STORK, {"phi": "~ s(time)"}, "is a factor"),
        (STORK, {"phi": "~ s(rainfall, k=3)"}, "knots="),
        (STORK, {"phi": "~ s(rainfall, degree=9)"}, "degree="),
        (STORK, {"phi": "~ s(rainfall, knots=open('x'))"}, "knots="),
        (STORK, {"phi": "~ s(open('x'))"}, "Unknown function 'open'"),
        (STORK, {"phi": "~ s(rainfall, knots=[7])"}, "knot at 7"),
        (STORK, {"phi": "~ (1|time)", "priors": {"phi:sd(year)": "HalfNormal(1)"}}, r"sd\(time\)"),
        (STORK, {"phi": "~ (1|time)", "priors": {"phi:sd(time)": "Normal(0, 1)"}}, "below 0"),
        (STORK, {"phi": "~ time", "priors": {"phi:sd(time)": "HalfNormal(1)"}}, "Unknown key"),
        (sites([3], [5]), {"phi": "~ (1|site)"}, "at least 2 levels"),
        (mr.datasets.load("dipper"), {"phi": "~ s(flood)"}, "at least 4 different"),
        (with_gaps(1960), {"phi": "~ exp(rainfall)"}, "rainfall is missing for 1960"),
        (with_gaps(*range(1956, 1968)), {"phi": "~ rainfall"}, "5 known values"),
        (STORK, {"p": "~ rainfall"}, "occasion 1972.*missing"),
    ],
)
def test_errors(data, arguments, message):
    with pytest.raises((mr.SpecError, mr.DataError), match=message):
        mr.fit("cjs", data, **arguments)
