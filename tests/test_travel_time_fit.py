"""Fits of the travel-time model: recovery, what is derived, checks, comparison and real fish."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import markrecap_pymc as mr
from markrecap_pymc.design._quantity import joined
from markrecap_pymc.inference._space import Space

from .conformance.cases import fitted
from .conformance.travel_time import CASES, DATA
from .salmon import TRUTHS, draw
from .support import Z, assert_close, draws_of, estimate, problem_of, quiet_fit
from .test_travel_time_likelihood import density, fate, grid, truth

BRIEF = {"draws": 300, "tune": 300, "chains": 2}


@pytest.fixture(scope="module")
def small():
    return fitted("travel_time", CASES[0])


@pytest.mark.parametrize("name", TRUTHS)
def test_the_simulated_salmon_are_what_their_description_says(name):
    assert draw(name) == mr.datasets.load(f"salmon_{name}_simulated")


@pytest.mark.parametrize("times", ["cumulative", "interval"])
def test_derived_quantities_equal_quadrature(times):
    values = truth(times, 3)
    problem = problem_of("travel_time", DATA, times=times)
    days, weight = grid(np.full(3, np.nan))
    weight = weight * density(days, times, values["mu"], values["Sigma"])
    weight, spans = weight / weight.sum(), np.diff(days, prepend=0)
    alive = weight @ np.cumprod(values["q"] ** spans, axis=1)
    spread = np.cov(np.log(spans).T, aweights=weight)
    correlation = spread / np.sqrt(np.outer(np.diag(spread), np.diag(spread)))
    # The errors that the manual states.
    for name, expected, error in [
        ("cumulative_survival", alive, 5e-4),
        ("survival", alive / np.append(1, alive[:-1]), 5e-4),
        ("travel_time", weight @ spans, 2e-3 * weight @ spans),
        ("speed_correlation", correlation[np.triu_indices(3, 1)], 1e-2),
    ]:
        assert (np.abs(problem.quantity(name, values).values - expected) < error).all(), name


@pytest.mark.parametrize("times", ["cumulative", "interval"])
def test_imputed_times_follow_the_posterior_of_the_missed_times(times):
    """Narrow priors hold mu and Sigma, so that one fish's missed times have a known mean."""
    days = np.array([[2, np.nan, 9], [3, np.nan, np.nan], [2, 4.5, 8], [2, np.nan, np.nan]])
    mu, sigma = truth(times, 3)["mu"], 0.3 * np.eye(3)
    priors = {f"mu[{j + 1}]": f"Normal({value}, 1e-4)" for j, value in enumerate(mu)}
    priors["Sigma:precision"] = f"Wishart(1e8, {1 / 0.3e8})"
    data = mr.Passages(days, removed=[0, 0, 0, 1])
    fit = quiet_fit("travel_time", data, times=times, priors=priors, fixed={"q": 0.7, "p": 0.8})
    rows = draws_of(fit, "passage_time")
    assert list(rows) == ["passage_time[1, 2]", "passage_time[2, 2]", "passage_time[2, 3]"]
    for (i, j), values in zip([(0, 1), (1, 1), (1, 2)], rows.values(), strict=True):
        points, weight = grid(days[i])
        weight = weight * density(points, times, mu, sigma)
        weight *= fate(points, ~np.isnan(days[i]), 0.7, 0.8, True, False)
        assert_close(values, "mean", np.average(points[:, j], weights=weight))


def test_rows_are_labelled_by_group_and_line(small):
    assert list(small.summary().index[:6]) == [
        *("q[hatchery]", "q[wild]", "p[weir]", "p[dam]", "p[sea]", "mu[weir]")
    ]
    assert list(small.summary("Sigma").index[:2]) == ["Sigma[weir, weir]", "Sigma[weir, dam]"]
    survival = small._problem.quantity(
        "survival", {k: v[:2] for k, v in small._posterior.stacked.items()}
    )
    assert list(survival.labels[2:4]) == ["survival[hatchery, sea]", "survival[wild, weir]"]


def test_the_plots(small):
    figures = [small.plot("times"), small.plot("survival"), small.plot("predictive")]
    figures.append(small.plot("predictive", prior=True, line="dam"))
    for figure in figures:
        figure.canvas.draw()
        assert all(ax.has_data() for ax in figure.axes)
    plt.close("all")


def test_checks_by_group(small):
    table = small.check("detections", by="stock", draws=20).residuals
    assert list(table.index[2:4]) == ["hatchery, dam", "wild, release"]
    assert table.isna().sum().tolist() == [4, 2, 0, 0]
    assert small.check("share", draws=20).observed[0] == (~np.isnan(DATA.days)).mean()


def test_free_of_time_the_last_reach_is_a_product():
    problem = problem_of("travel_time", DATA, survival="reach")
    [finding] = problem.findings()
    assert (finding.kind, finding.labels) == ("confounded", ("q[sea]", "p[sea]"))
    assert "products" in problem.reported
    for arguments in [{"survival": "reach", "p": "~ 1"}, {}]:
        assert problem_of("travel_time", DATA, **arguments).findings() == []


def test_a_random_effect_of_line_reaches_the_model():
    problem = problem_of("travel_time", DATA, q="~ mass + (1|line)")
    space = Space(problem.model, problem.starts, problem.latent)
    draws = space.constrain(space.start(1)[None])
    assert "q:sd(line)" in joined(problem.coefficients(draws)).labels
    assert len(set(problem.quantity("survival", draws).values[0])) == 3
    assert np.isfinite(problem.observed_loglik(draws)).all()


def test_the_papers_form_warns_of_its_bias_and_is_not_compared():
    fit = quiet_fit("salmon_columbia_paper", draws=60, tune=100, chains=1)
    assert "ordering" in [finding.kind for finding in fit.diagnose()]
    with pytest.raises(mr.SpecError, match="drops a constant"):
        mr.compare({"paper": fit})


@pytest.mark.slow
def test_the_papers_simulation_study():
    variants = {"true": {"q": "~ 1", "p": "~ 1"}, "full": {}, "time free": {"survival": "reach"}}
    data = mr.datasets.load("salmon_design_simulated")
    fits = {name: quiet_fit("travel_time", data, **own, **BRIEF) for name, own in variants.items()}
    full, true = fits["full"], TRUTHS["design"]
    values = [*[0.99] * 5, *[0.8] * 5, *true["mu"], *true["Sigma"][np.triu_indices(5)]]
    assert ((full.summary()["mean"] - values).abs() < Z * full.summary()["sd"]).all()
    assert not full.idata.sample_stats["diverging"].any()
    assert full._diagnosis.rank.estimable == 30
    assert 0.02 < full.check(draws=200).p_value < 0.98
    assert sorted(fits, key=lambda name: fits[name].bic().value) == list(variants)
    assert sorted(fits, key=lambda name: -fits[name]._score("loo").elpd) == list(variants)


@pytest.mark.slow
def test_real_salmon_agree_with_cjs_and_are_not_lognormal(field):
    data = mr.read(field / "atlas_single_release.csv")
    fit = quiet_fit("travel_time", data, survival="reach", **BRIEF)
    ours = draws_of(fit, "q", "p", "products")
    theirs = draws_of(quiet_fit("cjs", data.to_histories(), phi="~ time", p="~ time"))
    pairs = {"q[Site.4]*p[Site.4]": "phi[3]*p[4]"}
    for j in (1, 2, 3):
        pairs |= {f"q[Site.{j}]": f"phi[{j - 1}]", f"p[Site.{j}]": f"p[{j}]"}
    for row, other in pairs.items():
        for statistic in ("mean", "sd"):
            assert_close(ours[row], statistic, *estimate(theirs[other], statistic), row)
    assert fit.check(draws=100).p_value < 0.01
