"""The multistate and stopover likelihoods against enumeration, CJS and each other."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import expit, softmax

import markrecap_pymc as mr
from markrecap_pymc.kernels import _hmm

from .conformance import cjs, multistate, stopover
from .support import density_of


def enumerated(history, states, phi, p, psi, lengths, lost=False):
    """A sum over every path of states. ``phi(k, t)`` and the rest are for the interval t."""
    seen = [t for t, mark in enumerate(history) if mark not in "0."]
    end, dead, total = seen[-1] if lost else len(history) - 1, len(states), 0.0
    for tail in product(range(dead + 1), repeat=end - seen[0]):
        chance = 1.0
        for t, (k, j) in enumerate(pairwise([states.index(history[seen[0]]), *tail]), seen[0]):
            survive = 0.0 if k == dead else phi(k, t) ** lengths[t]
            chance *= 1 - survive if j == dead else survive and survive * psi(k, j, t)
            detect = 0.0 if j == dead or history[t + 1] == "." else p(j, t)
            mark = history[t + 1]
            chance *= 1 - detect if mark in "0." else detect * (j == states.index(mark))
        total += chance
    return total


def rows_of(density, x):
    draws, problem = density.space.constrain(x), density.problem
    parts = [problem.quantity(name, draws) for name in problem.parameters]
    pairs = (zip(q.labels, q.values, strict=True) for q in parts + problem.coefficients(draws))
    return {label: value for pair in pairs for label, value in pair}


def test_the_general_kernel_equals_enumeration_and_has_its_gradient():
    rng = np.random.default_rng(1)
    transition, emission = rng.random((3, 4, 4)), rng.random((5, 4))
    length, start = rng.integers(0, 5, 40), rng.integers(0, 2, 40)
    step, emit = rng.integers(0, 3, length.sum()), rng.integers(2, 5, length.sum())
    forest, ends = _hmm.plant(start, length, step, emit)
    assert len(forest.parent) < length.sum()
    found = _hmm.forward(transition, emission, *forest)[ends]
    for i, at in enumerate(np.split(np.arange(length.sum()), np.cumsum(length)[:-1])):
        total = sum(
            emission[start[i], path[0]]
            * np.prod(transition[step[at], path[:-1], path[1:]] * emission[emit[at], path[1:]])
            for path in map(np.array, product(range(4), repeat=len(at) + 1))
        )
        assert found[i] == pytest.approx(np.log(total), abs=1e-12)

    count = np.bincount(ends, rng.normal(size=40), len(forest.parent))
    for size in (1, 1e-40, 1e40):  # the last two make it rescale
        tables = [transition * size, emission]
        value, *gradients = _hmm.forward_backward(*tables, *forest, count)
        assert value[0] == pytest.approx(count @ _hmm.forward(*tables, *forest))
        for table, gradient in zip(tables, gradients, strict=True):
            for at in np.ndindex(table.shape):
                before, sides = table[at], []
                for factor in (1 + 1e-5, 1 - 1e-5):
                    table[at] = before * factor
                    sides.append(count @ _hmm.forward(*tables, *forest))
                table[at] = before
                assert gradient[at] * before == pytest.approx(-np.diff(sides)[0] / 2e-5, abs=1e-6)


def test_loglik_equals_enumeration():
    rng, data = np.random.default_rng(2), multistate.DATA
    phi, p = rng.uniform(0.2, 0.9, (2, len(data.freq), 4, 4))
    psi = softmax(rng.normal(size=(len(data.freq), 4, 4, 4)), axis=2)
    p[:, 3] = 0
    expected = sum(
        abs(n)
        * np.log(
            enumerated(text, "ABCU", phi[i].item, p[i].item, psi[i].item, data.intervals, n < 0)
        )
        for i, (text, n) in enumerate(zip(data.histories, data.freq, strict=True))
    )
    found = mr.loglik("multistate", data, phi=phi, p=p, psi=psi, states="ABCU")
    assert found == pytest.approx(expected, rel=1e-12)


def test_the_sampled_likelihood_is_that_of_the_reported_rows():
    data = multistate.DATA
    density = density_of(
        "multistate",
        data,
        phi="~ state + mass",
        p="~ state:sex",
        psi="~ 0 + move + wind + mass",
        fixed={"psi[C, A]": 0.2, "psi[B, B]": 0.5},
    )
    x = density.space.start(1)
    rows, wind, times = rows_of(density, x), data.covariates["wind"].to_numpy(), data.occasions
    mean = np.average(data.attributes["mass"], weights=abs(data.freq))

    def moves(k, t, mass):
        """B's reference is A, as its staying is fixed."""
        held, reference = [({}, 0), ({1: 0.5}, 0), ({0: 0.2}, 2)][k]
        shift = rows["psi:wind"] * wind[t] + rows["psi:mass"] * mass
        free = [j for j in range(3) if j not in held]
        odds = [
            0 if j == reference else rows[f"psi:move[{'ABC'[k]}->{'ABC'[j]}]"] + shift for j in free
        ]
        return dict(zip(free, softmax(odds) * (1 - sum(held.values())), strict=True)) | held

    def one(text, n, sex, mass):
        def phi(k, t):
            own = rows.get(f"phi:state[{'ABC'[k]}]", 0)
            return expit(rows["phi:Intercept"] + own + rows["phi:mass"] * mass)

        def p(k, t):
            return rows[f"p[{'ABC'[k]}, {sex}]"]

        def psi(k, j, t):
            return moves(k, t, mass)[j]

        return abs(n) * np.log(enumerated(text, "ABC", phi, p, psi, data.intervals, n < 0))

    table = data.to_frame()[["ch", "freq", "sex", "mass"]]
    assert density(x, prior=False)[0] == pytest.approx(
        sum(one(*r) for r in table.values), rel=1e-11
    )
    for k, j, t in product(range(3), range(3), range(4)):
        row = f"psi[{'ABC'[k]}, {'ABC'[j]}, {times[t]:g}]"
        assert rows[row] == pytest.approx(moves(k, t, mean)[j])


@pytest.mark.parametrize("formulas", [{}, {"phi": "~ sex * mass + rain + fat", "p": "~ age"}])
def test_one_state_is_cjs(formulas):
    ours, theirs = (density_of(family, cjs.DATA, **formulas) for family in ("multistate", "cjs"))
    x = theirs.space.start(0)
    assert ours.problem.reported == ["phi", "p"]
    assert rows_of(theirs, x).items() <= rows_of(ours, x).items()
    assert ours(x)[0] == pytest.approx(theirs(x)[0], rel=1e-12)
    np.testing.assert_allclose(ours(x)[1], theirs(x)[1], rtol=1e-9)


def test_stopover_is_the_constrained_three_state_model_and_a_cjs_model():
    like = mr.Histories(["100000", "010000", "001000", "000100", "000010"], [40] * 5)
    data = mr.simulate("stopover", seed=1, like=like, phi=0.8, p=0.5, transience=0.3)
    texts = [text.replace("1", "N").replace("N", "I", 1) for text in data.histories]
    fixed = {"phi[I]": 1, "phi[T]": 0, "p[I]": 0, "psi[I, I]": 0, "psi[N, N]": 1}
    models = [
        (density_of("stopover", data), ["phi", "p", "transience"]),
        (
            density_of("multistate", mr.Histories(texts), unobservable="T", fixed=fixed),
            ["phi[N]", "p[N]", "psi[I, T]"],
        ),
    ]
    for density, names in models:
        assert density.space.size == 3
        x = np.array([0.9, -0.4, -1.1])
        phi, p, transience = (rows_of(density, x)[name] for name in names)
        first = np.array([text.index("1") for text in data.histories])
        survival = np.where(np.arange(5) == first[:, None], 1 - transience, phi)
        expected = mr.loglik("cjs", data, phi=survival, p=p)
        assert density(x, prior=False)[0] == pytest.approx(expected, rel=1e-12)
        found = mr.loglik("stopover", data, phi=phi, p=p, transience=transience)
        assert found == pytest.approx(expected, rel=1e-12)
    assert models[0][0](x)[0] == pytest.approx(models[1][0](x)[0], rel=1e-12)


def test_a_long_interval_is_days_without_ringing():
    data = stopover.DATA
    filled = data._with_gaps_filled()
    assert filled.n_occasions > data.n_occasions
    one, other = density_of("stopover", data), density_of("stopover", filled)
    x = one.space.start(0)
    assert one(x)[0] == pytest.approx(other(x)[0], rel=1e-12)


def test_500_occasions_do_not_underflow():
    psi = [[0.5, 0.5], [0.5, 0.5]]
    gap, always, never = "A" + "0" * 498 + "B", "AB" * 250, "A" + "0" * 499
    expected = {
        gap: 499 * np.log(0.2) + 498 * np.log(0.1) + np.log(0.5 * 0.9),
        always: 499 * np.log(0.2 * 0.5 * 0.9),
        never: np.log(0.8 / (1 - 0.2 * 0.1)),
    }
    for text, value in expected.items():
        found = mr.loglik("multistate", mr.Histories([text]), phi=0.2, p=0.9, psi=psi, states="AB")
        assert found == pytest.approx(value, rel=1e-12)
    density = density_of("multistate", mr.Histories(list(expected)))
    x = np.log(np.array([1 / 4, 1 / 4, 9, 9, 1, 1]))
    value, gradient = density(x, prior=False)
    assert value == pytest.approx(sum(expected.values()), rel=1e-12)
    sides = [[density(x + s * move, prior=False)[0] for move in np.eye(6)] for s in (1e-5, -1e-5)]
    np.testing.assert_allclose(gradient, np.subtract(*sides) / 2e-5, rtol=1e-6, atol=1e-5)
