"""Outcomes are continuous, so ``test_travel_time_likelihood.py`` stands in for SPACES."""

import numpy as np

import markrecap_pymc as mr

from .cases import Case

N = 50


def _rows(data, rows):
    return mr.Passages(
        data.days[rows],
        data.lines,
        fish=np.array(data.fish)[rows],
        removed=data.removed[rows],
        attributes=data.attributes.iloc[rows],
    )


def _passages():
    rng = np.random.default_rng(6)
    table = {"stock": rng.choice(["hatchery", "wild"], N), "mass": rng.normal(20, 3, N).round(1)}
    truth = {"q": 0.98, "p": 0.85, "mu": [1, 1.7, 2.3], "Sigma": 0.15 + 0.05 * np.eye(3)}
    days = mr.simulate("travel_time", seed=6, released=N, **truth).days
    removed = (np.arange(N) % 9 == 0) & ~np.isnan(days).all(axis=1)
    return mr.Passages(days, ["weir", "dam", "sea"], removed=removed, attributes=table)


def _case(name, thorough=False, **arguments):
    shuffled = _rows(DATA, np.random.default_rng(0).permutation(N))
    # There is no column of counts, so the data are written out already.
    return Case(name, DATA, arguments, N, DATA, shuffled, thorough, refused=("mle",))


DATA = _passages()
CASES = [
    _case("cumulative", True, q="~ stock + mass", fixed={"p[sea]": 0.85}),
    _case(
        "interval",
        times="interval",
        survival="reach",
        p="~ 1",
        priors={"Sigma:precision": "Wishart(4, 2)", "mu[dam]": "Normal(1, 1)"},
    ),
]
SPACES = []
