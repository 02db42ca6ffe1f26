"""The density-dependence model against SciPy's densities, closed forms and quadrature."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import trapezoid
from scipy.special import logsumexp

import markrecap_pymc as mr

from .support import Z, density_of, quiet_fit

NAME = "density_dependence"
YEARS = np.array([1, 2, 3, 6, 7, 8, 9, 10, 12, 13, 14, 15])
SIZES = np.array([5.0, 6.5, 7.1, 4.2, 5.5, 6.9, 8.0, 6.1, 4.4, 5.2, 6.6, 5.9])
ERRORS = np.linspace(0.5, 1.0, len(YEARS))
RAIN = np.sin(np.arange(1, 16))
KNOWN = mr.Counts(YEARS, SIZES, ERRORS, covariates={"year": range(1, 16), "rain": RAIN})
UNKNOWN = mr.Counts(YEARS, SIZES)


def gompertz_moments(beta, sigma2, before, years, spread=0.0):
    """The mean and covariance of an autoregression's log sizes, in years 1 to ``years``."""
    k = len(before)
    rows = np.eye(k + years)
    for j in range(1, k + 1):
        rows[k:] -= (beta[j] + (j == 1)) * np.eye(k + years, k=-j)[k:]
    inverse = np.linalg.inv(rows)
    mean = inverse @ [*before, *[beta[0]] * years]
    return mean[k:], (inverse * [*[spread] * k, *[sigma2] * years] @ inverse.T)[k:, k:]


def lognormal_surveys(beta, sigma2, sigma2_obs, before, spread=0.0):
    mean, covariance = gompertz_moments(beta, sigma2, before, 15, spread)
    at = YEARS - 1
    return mean[at], covariance[np.ix_(at, at)] + sigma2_obs * np.eye(len(at))


@pytest.mark.parametrize(("form", "lags"), [("ricker", 0), ("ricker", 3), ("gompertz", 2)])
def test_the_sampled_density_is_the_papers_times_a_jacobian(form, lags):
    priors = {"beta": "Normal(0.1, 3)", "growth:rain": "Normal(0, 2)", "n0": "Gamma(6, 1)"}
    density = density_of(NAME, KNOWN, form=form, lags=lags, growth="~ rain", priors=priors)
    depth = max(lags, 1)

    def natural(x):
        v = density.space.constrain(x)
        parts = [v["beta"], v["growth_coef"][..., 1:], v["sigma2"][..., None], v["log_n"]]
        return np.concatenate(parts, axis=-1)

    point = density.space.start(1)
    steps = 1e-5 * np.eye(len(point))
    jacobian = (natural(point + steps) - natural(point - steps)) / 2e-5
    beta, [slope, sigma2], x = np.split(natural(point), [lags + 1, lags + 3])
    size = x if form == "gompertz" else np.exp(x)
    rain = [RAIN[:-1].mean(), *RAIN[:-1]]
    mean = [
        x[i - 1] + beta[0] + slope * z + sum(beta[j] * size[i - j] for j in range(1, lags + 1))
        for i, z in enumerate(rain, start=depth)
    ]
    terms = [
        stats.norm.logpdf(beta, 0.1, 3),
        stats.norm.logpdf(slope, 0, 2),
        stats.expon.logpdf(sigma2),
        stats.gamma.logpdf(np.exp(x[:depth]), 6) + x[:depth],
        stats.norm.logpdf(x[depth:], mean, np.sqrt(sigma2)),
        stats.norm.logpdf(SIZES, np.exp(x[depth - 1 + YEARS]), ERRORS),
        np.linalg.slogdet(jacobian)[1],
    ]
    assert density(point)[0] == pytest.approx(sum(map(np.sum, terms)), abs=1e-6)
    np.testing.assert_allclose(
        density.space.unconstrain(density.space.constrain(point[None]))[0], point, atol=1e-9
    )


def test_the_gompertz_likelihood_is_a_multivariate_normal():
    beta, n0 = [1.0, -0.3, -0.25], [4.0, 7.0]
    mean, covariance = lognormal_surveys(beta, 0.04, 0.01, np.log(n0))
    exact = stats.multivariate_normal.logpdf(np.log(SIZES), mean, covariance) - np.log(SIZES).sum()
    values = {"beta": beta, "sigma2": 0.04, "sigma2_obs": 0.01, "n0": n0, "form": "gompertz"}
    assert mr.loglik(NAME, UNKNOWN, **values) == pytest.approx(exact, abs=1e-8)


def ricker_on_a_grid(data, beta, sigma2, n0, rate=0.0, skip=None):
    """The forward algorithm over 600 log sizes."""
    grid, sd = np.linspace(-1.5, 3.5, 600), np.sqrt(sigma2)
    mass, source, total = np.ones(1), np.log([n0]), 0.0
    for year, added in enumerate(np.broadcast_to(rate, data.year[-1]), start=1):
        mean = source + beta[0] + added + beta[1] * np.exp(source)
        mass, source = stats.norm.pdf(grid[:, None], mean, sd) @ mass * (grid[1] - grid[0]), grid
        for i in np.flatnonzero((data.year == year) & (year != skip)):
            mass = mass * stats.norm.pdf(data.estimate[i], np.exp(grid), data.se[i])
        total, mass = total + np.log(mass.sum()), mass / mass.sum()
    return total


def test_the_ricker_likelihood_matches_quadrature():
    effects = 0.1 * RAIN[:-1]
    exact = ricker_on_a_grid(KNOWN, [0.6, -0.1], 0.03, 4.0, np.append(effects.mean(), effects))
    ours = mr.loglik(NAME, KNOWN, beta=[0.6, -0.1], sigma2=0.03, n0=4, effects=effects)
    # 20,000 pairs of weights, whose coefficient of variation is under a half.
    assert ours == pytest.approx(exact, abs=Z * 0.5 / np.sqrt(20_000))


@pytest.mark.parametrize("known", [True, False])
def test_simulated_surveys_follow_the_model(known):
    truth = {"beta": [1.0, -0.3, -0.25], "sigma2": 0.04, "n0": [4.0, 7.0], "form": "gompertz"}
    truth |= {} if known else {"sigma2_obs": 0.01}
    like = KNOWN if known else UNKNOWN
    drawn = np.array([mr.simulate(NAME, seed=s, like=like, **truth).estimate for s in range(400)])
    mean, covariance = lognormal_surveys(truth["beta"], 0.04, 0.01 * (not known), np.log([4, 7]))
    if known:
        mean = np.exp(mean + np.diag(covariance) / 2)
        covariance = np.outer(mean, mean) * np.expm1(covariance) + np.diag(ERRORS**2)
    z = np.linalg.solve(
        np.linalg.cholesky(covariance), ((drawn if known else np.log(drawn)) - mean).T
    )
    assert np.abs(z.mean(axis=1)).max() < Z / np.sqrt(400)
    squares = (z**2).mean(axis=0)
    assert abs(squares.mean() - 1) < Z * stats.sem(squares)


def test_a_ricker_population_follows_its_equation():
    data = mr.simulate(
        NAME,
        seed=1,
        beta=[0.5, -0.02, -0.03],
        sigma2=1e-20,
        n0=[2, 3],
        years=2,
        se=1e-10,
        effects=0.1,
    )
    first = 3 * np.exp(0.6 - 0.02 * 3 - 0.03 * 2)
    np.testing.assert_allclose(data.estimate, [first, first * np.exp(0.6 - 0.02 * first - 0.09)])


def test_evidence_and_posterior_match_quadrature():
    """Only the process variance is free, and the rest integrates in closed form."""
    beta = [1.0, -0.3, -0.25]
    fixed = {f"beta[{j}]": value for j, value in enumerate(beta)} | {"sigma2_obs": 0.01}
    fit = quiet_fit(NAME, UNKNOWN, form="gompertz", lags=2, fixed=fixed)
    grid, y = np.linspace(1e-6, 0.6, 600), np.log(SIZES)
    moments = [lognormal_surveys(beta, s, 0.01, [y[0]] * 2, spread=0.25) for s in grid]
    height = np.exp([stats.multivariate_normal.logpdf(y, *m) for m in moments] - grid)
    evidence = fit.evidence()
    assert evidence.se < 0.02
    assert abs(evidence.value - np.log(trapezoid(height, grid)) + y.sum()) < Z * evidence.se
    row = fit.summary().loc["sigma2"]
    mean = trapezoid(grid * height, grid) / trapezoid(height, grid)
    assert abs(row["mean"] - mean) < Z * row["sd"] / np.sqrt(row["ess"])


def test_loo_is_the_density_of_each_survey_given_all_the_others():
    fixed = {"beta[0]": 0.6, "beta[1]": -0.1, "sigma2": 0.03}
    fit = quiet_fit(NAME, KNOWN, fixed=fixed, priors={"n0": f"LogNormal({np.log(4)}, 1e-5)"})
    whole = ricker_on_a_grid(KNOWN, [0.6, -0.1], 0.03, 4.0)
    exact = [whole - ricker_on_a_grid(KNOWN, [0.6, -0.1], 0.03, 4.0, skip=y) for y in YEARS]
    loo = fit.loo()
    assert (loo.unit, loo.n) == ("survey", len(YEARS))
    weights = np.exp(-fit._problem.units().loglik(fit._posterior.stacked, slice(None)))
    error = stats.sem(weights) / weights.mean(axis=0)
    assert (np.abs(loo.pointwise["elpd"] - exact) < Z * error).all()


def test_the_left_out_density_with_several_lags_and_estimated_error():
    density = density_of(NAME, UNKNOWN, lags=3, init={"sigma2": 0.04, "sigma2_obs": 0.01})
    draws = density.space.constrain(density.space.start(2)[None])
    beta, sigma2, x = draws["beta"][0], draws["sigma2"][0], draws["log_n"][0]
    ours = density.problem.units().loglik(draws, slice(None))[0]
    for i, year in enumerate(YEARS):
        paths = np.tile(x, (4000, 1))
        paths[:, year + 2] = own = np.linspace(0, 4, 4000)
        mean = paths[:, 2:-1] + beta[0]
        mean += sum(beta[j] * np.exp(paths[:, 3 - j : -j]) for j in (1, 2, 3))
        prior = stats.norm.logpdf(paths[:, 3:], mean, np.sqrt(sigma2)).sum(axis=1)
        survey = stats.lognorm.logpdf(SIZES[i], np.sqrt(draws["sigma2_obs"][0]), scale=np.exp(own))
        assert ours[i] == pytest.approx(logsumexp(prior + survey) - logsumexp(prior), abs=1e-6)


def test_a_forecast_has_the_moments_of_an_autoregression():
    beta = [1.0, -0.3, -0.25]
    fixed = {f"beta[{j}]": value for j, value in enumerate(beta)} | {"sigma2": 0.04}
    fit = quiet_fit(NAME, UNKNOWN, form="gompertz", lags=2, fixed=fixed | {"sigma2_obs": 1e-10})
    mean, covariance = gompertz_moments(beta, 0.04, np.log(SIZES[-2:]), 6)
    table = fit.forecast(6)
    assert list(table.index) == [f"n[{year}]" for year in range(16, 22)]
    expected = stats.lognorm(np.sqrt(np.diag(covariance)), scale=np.exp(mean))
    for column, share in [("lower", 0.025), ("median", 0.5), ("upper", 0.975)]:
        assert np.abs(expected.cdf(table[column]) - share).max() < Z * np.sqrt(
            share * (1 - share) / 4000
        )
    assert fit.forecast([21, 18]).equals(table.loc[["n[18]", "n[21]"]])
    capacity = fit.summary("carrying_capacity")["median"].item()
    assert capacity == pytest.approx(np.exp(1 / 0.55))
