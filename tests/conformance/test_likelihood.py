"""Every family's likelihood is a distribution, with the right gradient and simulator."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import markrecap_pymc as mr
from markrecap_pymc.inference._space import split
from markrecap_pymc.kernels._evaluate import evaluate

from ..support import density_of
from .cases import collect


def each(attribute, keep=lambda item: True):
    """A family's tests go to one worker, so that only one compiles and fits each case."""
    pairs = [(family, item) for family, item in collect(attribute) if keep(item)]
    slow = [pytest.mark.slow]
    marked = [
        pytest.param(f, item, marks=[pytest.mark.xdist_group(f), *slow * getattr(item, "slow", 0)])
        for f, item in pairs
    ]
    return pytest.mark.parametrize(
        ("family", "case"), marked, ids=[f"{family}-{item.name}" for family, item in pairs]
    )


def probabilities(family, space):
    return np.exp([mr.loglik(family, outcome, **space.truth) for outcome in space.outcomes])


def points(density, n=3):
    return [density.space.start(seed) for seed in range(n)]


@each("SPACES")
def test_probabilities_sum_to_one(family, case):
    assert probabilities(family, case).sum() == pytest.approx(1, abs=1e-12)


@each("SPACES")
def test_simulator_matches_likelihood(family, case):
    counts = np.array(case.count(mr.simulate(family, seed=1, like=case.like, **case.truth)))
    assert stats.chisquare(counts, counts.sum() * probabilities(family, case)).pvalue > 1e-4


@each("SPACES")
def test_a_seed_repeats_a_simulation(family, case):
    a, b, c = (mr.simulate(family, seed=seed, like=case.like, **case.truth) for seed in (1, 1, 2))
    assert a == b
    assert a != c
    assert "These data are simulated." in repr(a)


@each("CASES")
@pytest.mark.parametrize("prior", [True, False])
def test_gradient_matches_finite_differences(family, case, prior):
    density = density_of(family, case.data, **case.arguments)
    assert density.callback is not None
    step = 1e-5
    for x in points(density):
        numerical = [
            (density(x + move, prior=prior)[0] - density(x - move, prior=prior)[0]) / (2 * step)
            for move in step * np.eye(len(x))
        ]
        np.testing.assert_allclose(density(x, prior=prior)[1], numerical, rtol=1e-6, atol=1e-6)


@each("CASES")
def test_the_sampled_density_is_the_built_models(family, case):
    density = density_of(family, case.data, **case.arguments)
    model = mr.build(family, case.data, **case.arguments)
    outputs = [model.logp(), model.dlogp(), model.observedlogp]
    for x in points(density, 2):
        point = dict(zip(model.value_vars, split(x, density.space.shapes), strict=True))
        logp, gradient, loglik = evaluate(outputs, point)
        assert density(x)[0] == pytest.approx(logp, rel=1e-11)
        assert density(x, prior=False)[0] == pytest.approx(loglik, rel=1e-11)
        np.testing.assert_allclose(density(x)[1], gradient, rtol=1e-8, atol=1e-9)


@each("CASES", lambda case: case.written_out is not None or case.shuffled is not None)
def test_counts_equal_repeated_rows_and_order_does_not_matter(family, case):
    twins = [data for data in (case.data, case.written_out, case.shuffled) if data is not None]
    one, *others = (density_of(family, data, **case.arguments) for data in twins)
    for x, other in product(points(one), others):
        assert one(x)[0] == pytest.approx(other(x)[0], rel=1e-12)
        for name, value in one.space.constrain(x).items():
            np.testing.assert_allclose(other.space.constrain(x)[name], value, rtol=1e-10)
