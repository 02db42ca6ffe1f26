from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import markrecap_pymc as mr

from .cases import Case, Space

PSI = [[0.6, 0.3, 0.1], [0.2, 0.7, 0.1], [0.1, 0.3, 0.6]]


def field_like(base, seed):
    """With all that field data have: gaps, losses, counts, covariates and a short season."""
    rng, n = np.random.default_rng(seed), base.n_animals
    year = rng.choice([2001, 2002, 2003], n)
    texts = [
        h[:-1] + "." if y == 2002 else h[:2] + "." + h[3:] if h[2] == "0" and i % 7 == 0 else h
        for i, (h, y) in enumerate(zip(base.histories, year, strict=True))
    ]
    table = {
        "sex": rng.choice(["f", "m"], n),
        "mass": rng.choice([44.0, 50.5, 53.0], n),
        "season": year,
    }
    wind = pd.DataFrame({"time": base.occasions, "wind": [3, 9, 4, 6, 5]})
    freq = rng.choice([1, 1, 2, 3, -1], n)
    return mr.Histories(texts, freq, 1, base.intervals, attributes=table, covariates=wind)


def case(data, name, thorough=False, refused=(), **arguments):
    def rows(at, freq):
        texts, table = np.array(data.histories)[at].tolist(), data.attributes.iloc[at]
        return mr.Histories(
            texts, freq, 1, data.intervals, attributes=table, covariates=data.covariates
        )

    n = len(data.freq)
    each, order = np.repeat(np.arange(n), abs(data.freq)), np.random.default_rng(0).permutation(n)
    units = sum(
        abs(count)
        for text, count in zip(data.histories, data.freq, strict=True)
        if (text.strip("0.") if count < 0 else text.lstrip("0.").rstrip("."))[1:]
    )
    twins = rows(each, np.sign(data.freq)[each]), rows(order, data.freq[order])
    return Case(name, data, arguments, units, *twins, thorough, refused)


def space(name, truth, start, states, dots=(), intervals=None):
    tails = product(*("." if t in dots else "0" + states for t in range(len(start), 4)))
    texts = [start + "".join(tail) for tail in tails]
    outcomes = [mr.Histories([text], intervals=intervals) for text in texts]
    like = mr.Histories(texts[:1], [20_000], intervals=intervals)
    return Space(
        name, truth, outcomes, like, lambda d: [*map(Counter(d.histories).__getitem__, texts)]
    )


_TRUTH = {"phi": [0.7, 0.8, 0.9], "p": [0.7, 0.5, 0.6], "psi": PSI}
DATA = field_like(
    mr.simulate("multistate", seed=5, released=8, occasions=5, intervals=[1, 2, 1, 0.5], **_TRUTH),
    5,
)
CASES = [
    case(DATA, "states", priors={"psi[A]": "Dirichlet(4, 2, 1)"}, fixed={"psi[C, A]": 0.05}),
    case(
        DATA,
        "regression",
        True,
        phi="~ state + mass",
        p="~ sex + age",
        psi="~ 0 + move + wind + mass",
        unobservable="U",
        fixed={"psi[to=U]": 0, "psi[A, U]": 0.1, "psi[U, B]": 1},
    ),
    case(DATA, "pooled", refused=("bic", "mle"), p="~ 1", by="season"),
]

_BY_TIME = {
    "phi": [[0.9, 0.6, 0.8], [0.7, 0.8, 0.9]],
    "p": [[0.3, 0.7, 0.5], [0.6, 0.4, 0.5]],
    "psi": [[[0.6, 0.5, 0.8], [0.4, 0.5, 0.2]], [[0.3, 0.4, 0.5], [0.7, 0.6, 0.5]]],
    "states": "AB",
}
SPACES = [
    space("by_time", _BY_TIME, "B", "AB"),
    space("gap", _TRUTH | {"states": "ABC"}, "A", "ABC", (2,), [0.5, 2, 1]),
    space("unobservable", _TRUTH | {"p": [0.7, 0, 0.6], "states": "ABC"}, "0A", "AC"),
]
