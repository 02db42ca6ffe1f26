"""The priors of mu and Sigma, and what the travel-time family refuses."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import markrecap_pymc as mr

from .conformance.travel_time import DATA
from .support import density_of

LOWER = np.tril_indices(3)
STEPS = np.eye(3) - np.eye(3, k=-1)


def prior_of(**arguments):
    return density_of("travel_time", DATA, fixed={"q": 0.9, "p": 0.7}, **arguments).space


def test_the_papers_prior_has_the_density_of_an_ordered_normal_and_a_wishart():
    space = prior_of(ordered=True, priors={"mu": "Normal(0, 4)", "Sigma:precision": "Wishart()"})

    def moments(core):
        values = space.constrain(np.append(core, np.zeros(space.size - 9)))
        return np.append(values["mu"], np.linalg.inv(values["Sigma"])[LOWER])

    x = space.start(1)
    mu, precision = moments(x[:9])[:3], np.linalg.inv(space.constrain(x)["Sigma"])
    expected = stats.norm(0, 4).logpdf(mu).sum() + np.log(6)
    expected += stats.wishart(3, 3 * np.eye(3)).logpdf(precision)
    expected += np.linalg.slogdet(approx_fprime(x[:9], moments, 1e-6))[1]
    assert space.log_prior(x[None], jacobian=True)[0] == pytest.approx(expected, abs=1e-4)

    draws = space.constrain(space.prior(2000, np.random.default_rng(1)))
    assert (np.diff(draws["mu"]) > 0).all()
    assert stats.kstest(stats.norm(0, 4).cdf(draws["mu"][:, 0]), "beta", (1, 3)).pvalue > 1e-4
    for j in range(3):
        diagonal = np.linalg.inv(draws["Sigma"])[:, j, j]
        assert stats.kstest(diagonal / 3, "chi2", (3,)).pvalue > 1e-4


def test_the_default_is_lkj_on_the_steps_between_lines():
    priors = {
        "Sigma:corr": "LKJCorr(2)",
        "Sigma:sd[dam]": "LogNormal(0, 0.5)",
        "mu[sea]": "Normal(2, 1)",
    }
    space = prior_of(priors=priors)
    draws = space.constrain(space.prior(2000, np.random.default_rng(1)))
    steps = STEPS @ draws["Sigma"] @ STEPS.T
    sd = np.sqrt(np.diagonal(steps, axis1=1, axis2=2))
    pairs = [
        (sd[:, 0], stats.halfnorm()),
        (sd[:, 1], stats.lognorm(0.5)),
        (draws["mu"][:, 2], stats.norm(2, 1)),
    ]
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        pairs.append((steps[:, i, j] / sd[:, i] / sd[:, j], stats.beta(2.5, 2.5, -1, 2)))
    assert all(stats.kstest(values, law.cdf).pvalue > 1e-4 for values, law in pairs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": "cumulativ"}, "Did you mean 'cumulative'"),
        ({"survival": "weekly"}, "daily, reach"),
        ({"q": "~ time"}, "line, reach, stock, mass"),
        ({"priors": {"Sigma": "LKJCorr(1)"}}, "Sigma:corr"),
        ({"priors": {"mu[Dam]": "Normal(0, 1)"}}, r"mu\[dam\]"),
        ({"priors": {"mu": "StudentT(3)"}}, "Use Normal"),
        ({"priors": {"Sigma:corr": "LKJCorr(-1)"}}, "eta above 0"),
        ({"priors": {"Sigma:precision": "Wishart(2)"}}, "nu above 2"),
        ({"priors": {"Sigma:precision": "Wishart()", "Sigma:sd": "HalfNormal(1)"}}, "all of Sigma"),
        ({"priors": {"mu[dam]": "Normal(0, 1)"}, "ordered": True}, "one prior for all of mu"),
        ({"times": "interval", "ordered": True}, "has no order"),
        ({"fixed": {"mu[dam]": 1}}, "narrow prior"),
        ({"fixed": {"p[dam]": 1}}, "fish .* passed line dam unseen"),
        ({"fixed": {"p[wild, sea]": 0}}, "fish .* was detected at line sea"),
        ({"fixed": {"q[weir]": 0}}, "survived to line weir"),
        ({"fixed": {"q": 1, "p[sea]": 1}}, "vanished before line sea"),
    ],
)
def test_a_wrong_model_is_refused(no_compiling, arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.fit("travel_time", DATA, **arguments)


@pytest.mark.parametrize(
    ("days", "times", "message"),
    [
        ([[1, np.nan, 3], [1, np.nan, 2]], "cumulative", "No fish was detected at line 2"),
        ([[1, 2, 3], [2, np.nan, 2]], "cumulative", "fish 2 has the same time.* lines 1 and 3"),
        ([[1, 2, 3], [1, 2, 2]], "interval", "fish 2 has the same time.* lines 2 and 3"),
    ],
)
def test_data_that_a_form_cannot_take_are_refused(no_compiling, days, times, message):
    with pytest.raises(mr.DataError, match=message):
        mr.fit("travel_time", mr.Passages(days), times=times)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": "paper"}, "no distribution to draw from"),
        ({"Sigma": [[1, 2], [2, 1]]}, "positive definite"),
        ({"Sigma": 1}, "2 by 2"),
        ({"q": [0.9] * 3}, "one for each line"),
        ({"released": None}, "released="),
    ],
)
def test_a_wrong_simulation_is_refused(changes, message):
    given = {"q": 0.9, "p": 0.8, "mu": [0, 1], "Sigma": np.eye(2), "released": 5}
    with pytest.raises(mr.SpecError, match=message):
        mr.simulate("travel_time", seed=1, **given | changes)
