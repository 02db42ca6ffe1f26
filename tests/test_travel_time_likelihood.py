"""The travel-time likelihood and simulator, against quadrature of the paper's equations."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import markrecap_pymc as mr
from markrecap_pymc.inference._space import Space
from markrecap_pymc.kernels import _in_order, _normal
from markrecap_pymc.models._travel_time._fish import spread
from markrecap_pymc.models._travel_time._integral import usual_tolerance

from .conformance.travel_time import DATA
from .support import Z, density_of, problem_of

VALUES = ("q", "p", "mu", "Sigma")
DAYS = np.array([2.0, 4.5, 8.0])
Q, P = np.array([0.95, 0.85, 0.9]), np.array([0.6, 0.8, 0.7])
SHAPE = np.array([[1, 0.7, 0.5], [0.7, 1.2, 0.8], [0.5, 0.8, 0.9]])
MOMENTS = {
    "cumulative": (np.array([0.8, 1.3, 1.9]), 0.3 * SHAPE),
    "paper": (np.array([0.8, 1.3, 1.9]), 0.3 * SHAPE),
    "interval": (np.array([0.8, 0.5, 1.2]), 0.3 * SHAPE),
    "normal": (np.array([2.0, 4.0, 7.0]), 4 * SHAPE),
}


def truth(times, m):
    mu, sigma = MOMENTS[times]
    return {"q": Q[:m], "p": P[:m], "mu": mu[:m], "Sigma": sigma[:m, :m]}


def density(days, times, mu, sigma):
    """Of the days to each line, without the constant."""
    spans = np.diff(days, prepend=0) if times == "interval" else days
    if times == "normal":
        return stats.multivariate_normal(mu, sigma).pdf(spans)
    return stats.multivariate_normal(mu, sigma).pdf(np.log(spans)) / spans.prod(axis=1)


def fate(days, seen, q, p, daily, removed):
    """The chance of the detections, summed over the last line that the fish reached alive."""
    m, last = len(seen), max(np.flatnonzero(seen) + 1, default=0)
    lives = q ** np.diff(days, prepend=0) if daily else q * np.ones(days.shape)
    steps = lives * np.where(seen, p, 1 - p)
    if removed:
        return steps[:, :last].prod(axis=1)
    ends = np.column_stack([1 - lives, np.ones(len(days))])
    return sum(steps[:, :k].prod(axis=1) * ends[:, k] for k in range(last, m + 1))


def grid(known):
    """Ordered days and their weights, by Gauss-Legendre quadrature over each one that is NaN."""
    x, w = special.roots_legendre(90)
    x, w = (x + 1) / 2, w / 2
    days, weight = np.zeros((1, 1)), np.ones(1)
    for j, day in enumerate(known):
        later = known[j:][~np.isnan(known[j:])]
        if np.isnan(day):
            days, weight = np.repeat(days, len(x), 0), np.repeat(weight, len(x))
            u, du = np.resize(x, len(days)), np.resize(w, len(days))
            room = later[0] - days[:, -1] if later.size else 3 / (1 - u)
            day = days[:, -1] + room * u
            weight = weight * du * room / (1 if later.size else 1 - u)
        days = np.column_stack([days, np.broadcast_to(day, len(days))])
    return days[:, 1:], weight


def chance_of_order(times, mu, sigma):
    days, weight = grid(np.full(len(mu), np.nan))
    return 1.0 if times == "paper" else weight @ density(days, times, mu, sigma)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("times", MOMENTS)
def test_the_likelihood_equals_quadrature_for_every_pattern(times, m):
    values = truth(times, m)
    q, p, mu, sigma = values.values()
    constant = chance_of_order(times, mu, sigma)
    for seen in map(np.array, product([False, True], repeat=m)):
        known = np.where(seen, DAYS[:m], np.nan)
        days, weight = grid(known)
        weight = weight * density(days, times, mu, sigma) / constant
        for survival, removed in product(["daily", "reach"], {False, seen.any()}):
            expected = weight @ fate(days, seen, q, p, survival == "daily", removed)
            data = mr.Passages([known], removed=[removed])
            found = mr.loglik("travel_time", data, times=times, survival=survival, **values)
            assert found == pytest.approx(np.log(expected), abs=2e-6), (seen, survival, removed)


@pytest.mark.parametrize(
    ("times", "survival"), [("cumulative", "daily"), ("interval", "daily"), ("normal", "reach")]
)
def test_the_simulator_draws_from_the_likelihood(times, survival):
    values, n = truth(times, 3), 40_000
    q, p, mu, sigma = values.values()
    data = mr.simulate("travel_time", seed=1, released=n, times=times, survival=survival, **values)
    days, weight = grid(np.full(3, np.nan))
    weight = weight * density(days, times, mu, sigma) / chance_of_order(times, mu, sigma)
    counts, chances = [], []
    for seen in map(np.array, product([False, True], repeat=3)):
        own = data.days[(np.isnan(data.days) != seen).all(axis=1)][:, seen]
        joint = weight * fate(days, seen, q, p, survival == "daily", False)
        counts.append(len(own))
        chances.append(joint.sum())
        error = own.std(axis=0) / np.sqrt(len(own))
        assert (np.abs(own.mean(axis=0) - joint @ days[:, seen] / joint.sum()) < Z * error).all()
    assert stats.chisquare(counts, n * np.array(chances)).pvalue > 1e-4


def test_times_that_are_almost_never_in_order_are_drawn_as_well():
    """With two lines, the step between the log times is a normal cut at zero."""
    values = {"q": 1, "p": 1, "mu": [3, 0], "Sigma": [[0.3, 0.1], [0.1, 0.2]]}
    first, second = np.log(mr.simulate("travel_time", seed=1, released=5000, **values).days).T
    sd = np.sqrt(0.3)
    assert stats.kstest(second - first, stats.truncnorm(3 / sd, np.inf, -3, sd).cdf).pvalue > 1e-4
    given = 3 - 0.2 / 0.3 * (second - first + 3), np.sqrt(0.3 - 0.2**2 / 0.3)
    assert stats.kstest((first - given[0]) / given[1], "norm").pvalue > 1e-4


def test_a_simulation_keeps_the_design_and_follows_its_seed():
    a, b, c = (
        mr.simulate("travel_time", seed=seed, like=DATA, **truth("cumulative", 3))
        for seed in (1, 1, 2)
    )
    assert a == b
    assert a != c
    assert (a.lines, a.fish) == (DATA.lines, DATA.fish)
    assert a.attributes.equals(DATA.attributes)
    assert a.removed.any()


def test_the_normal_functions_hold_far_into_the_tails():
    x = np.linspace(-30, 30, 601)
    below, above, _ = np.array([_normal.areas(one) for one in x]).T
    np.testing.assert_allclose([below, above], special.ndtr([x, -x]), rtol=1e-10)
    back = [_normal.quantile(*pair) for pair in special.ndtr([x, -x]).T]
    np.testing.assert_allclose(back, x, atol=1e-12)


def test_the_chance_of_order_on_five_lines():
    """Exchangeable times are in order once in 5!, and the paper's design is known to be 0.78."""
    sigma, points = 0.8 + 0.2 * np.eye(5), spread(4, 2**16)
    assert np.exp(_in_order.in_order(np.zeros(5), sigma, points)[0]) == pytest.approx(1 / 120, 1e-4)
    assert np.exp(_in_order.in_order(np.arange(5.0), sigma, points)[0]).round(2) == 0.78


def test_a_tiny_chance_of_order_is_never_understated():
    """The two steps pull against each other, and the first seldom leaves the second any room."""
    mu, points = np.array([1.0, -7.0, -3.0]), spread(2, 128)
    sigma = np.array([[1.0, 1, 0.9], [1, 9, 1], [0.9, 1, 1.05]])
    steps = np.diff(np.eye(3), axis=0)
    x = (np.arange(1500) + 0.5) / 1500
    cells = stats.multivariate_normal(steps @ mu, steps @ sigma @ steps.T).logpdf(
        np.stack(np.meshgrid(x, x), axis=-1)
    )
    expected = special.logsumexp(cells) - 2 * np.log(1500)
    assert expected < -30
    assert _in_order.in_order(mu, sigma, points)[0] > expected - 0.01


@pytest.mark.parametrize(("step", "size"), [(1, 128), (-1, 32), (-5, 128)])
def test_the_gradient_of_the_chance_of_order(step, size):
    x, points = np.append(step * np.arange(3.0), 0.3 * SHAPE), spread(2, size)

    def at(x):
        return _in_order.in_order(x[:3], x[3:].reshape(3, 3), points)

    numerical = [(at(x + d)[0] - at(x - d)[0])[0] / 2e-5 for d in 1e-5 * np.eye(12)]
    np.testing.assert_allclose(np.append(*at(x)[1:]), numerical, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        {"times": "normal"},
        {"times": "interval"},
        {"times": "cumulative", "ordered": False},
        {"times": "paper", "ordered": True, "priors": {"Sigma:precision": "Wishart()"}},
    ],
    ids=lambda arguments: arguments["times"],
)
def test_gradients_on_five_lines(arguments):
    data = mr.Passages(mr.datasets.load("salmon_design_simulated").days[:60])
    log_density = density_of("travel_time", data, **arguments)
    x, step = log_density.space.start(1), 1e-5
    moves = step * np.eye(len(x))
    numerical = [(log_density(x + d)[0] - log_density(x - d)[0]) / (2 * step) for d in moves]
    np.testing.assert_allclose(log_density(x)[1], numerical, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("times", ["cumulative", "interval"])
def test_the_quick_integral_for_many_draws_keeps_its_tolerance(times):
    data = mr.Passages(mr.datasets.load("salmon_design_simulated").days[:150])
    problem, rng = (
        problem_of("travel_time", data, times=times, q="~ 1", p="~ 1"),
        np.random.default_rng(1),
    )
    # About as far apart as posterior draws are.
    space = Space(problem.model, problem.starts, problem.latent)
    draws = space.constrain(space.centre + rng.normal(size=(20, space.size)))
    draws |= {"q": rng.normal(0.99, 0.001, 20), "p": rng.normal(0.8, 0.02, 20)}
    units = problem.units()
    quick = units.loglik(draws, slice(None))[1, units.pool]  # this draw is not a probe
    exact = mr.loglik(
        "travel_time", data, times=times, **{k: v[1] for k, v in draws.items() if k in VALUES}
    )
    assert quick.sum() == pytest.approx(exact, abs=Z * usual_tolerance(150) * np.sqrt(150))
