"""The kernel that takes many animals at a time, against the one that takes them in turn."""

import numpy as np
import pytest

import markrecap_pymc as mr
from markrecap_pymc.kernels import _elementary
from markrecap_pymc.models._cjs import _blocks

from .support import density_of


def animals():
    rng = np.random.default_rng(2)
    base = mr.simulate("cjs", seed=2, phi=0.8, p=0.6, released=[400, 150, 40, 30, 5], occasions=5)
    n = base.n_animals
    texts = [
        h[:3] + "." + h[4] if h[3] == "0" and i % 7 == 0 else h
        for i, h in enumerate(base.histories)
    ]
    table = {"sex": rng.choice(["f", "m"], n), "mass": rng.normal(50, 5, n).round(2)}
    table |= {f"fat{t}": rng.normal(size=n).round(2) for t in (1, 2, 4, 5, 5.5)}
    return mr.Histories(texts, rng.choice([1, 1, 3, -1], n), 1, [1, 2, 1, 0.5], attributes=table)


@pytest.mark.parametrize(
    "arguments",
    [
        {"phi": "~ mass"},
        {"p": "~ sex * mass + time"},
        {"phi": "~ age + fat + mass", "p": "~ fat", "fixed": {"p[m, 4]": 0.4, "phi[time=2]": 0.9}},
    ],
    ids=["phi", "p", "both"],
)
def test_the_two_kernels_agree(arguments, monkeypatch):
    data = animals()
    blocked = density_of("cjs", data, **arguments)
    problem = blocked.problem
    assert _blocks.lay_out(problem.records, problem.grid_rows, *problem.parameters.values())
    points = [blocked.space.start(seed) * 3 for seed in range(3)]
    ours = [blocked(x) for x in points]
    monkeypatch.setattr(_blocks, "FEWEST_ROWS", np.inf)
    plain = density_of("cjs", data, **arguments)
    for x, (value, gradient) in zip(points, ours, strict=True):
        assert value == pytest.approx(plain(x)[0], rel=1e-11)
        np.testing.assert_allclose(gradient, plain(x)[1], rtol=1e-8, atol=1e-9)
    x, moves = points[0], 1e-5 * np.eye(len(points[0]))
    numerical = [(blocked(x + move)[0] - blocked(x - move)[0]) / 2e-5 for move in moves]
    np.testing.assert_allclose(ours[0][1], numerical, rtol=1e-5, atol=1e-5)


def test_exp_and_log_are_numpys():
    def applied(function, values):
        out = np.array(values, float)
        function(out, len(out))
        return out

    x = np.append(np.linspace(-700, 700, 10_001), np.linspace(-2, 2, 10_001))
    # Rounding x / log(2) costs a relative error in proportion to x.
    assert (abs(applied(_elementary.exp, x) / np.exp(x) - 1) < 5e-16 * (1 + abs(x))).all()
    chance = np.exp(-abs(x))
    np.testing.assert_allclose(applied(_elementary.log, chance), np.log(chance), rtol=1e-15)
    ends = applied(_elementary.exp, [np.nan, -np.inf, np.inf] * 20)
    np.testing.assert_allclose(ends, np.exp([np.nan, -700, 700] * 20), rtol=1e-12)
    ends = applied(_elementary.log, [np.nan, 0, 1] * 20)
    np.testing.assert_array_equal(ends, [np.nan, -np.inf, 0] * 20)
