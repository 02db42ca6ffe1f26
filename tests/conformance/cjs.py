from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import markrecap_pymc as mr

from .cases import Case, Space


def _histories():
    rng = np.random.default_rng(5)
    base = mr.simulate("cjs", seed=5, phi=0.75, p=0.6, released=[25, 20, 20, 15, 6], occasions=5)
    n = base.n_animals
    texts = [
        h[:3] + "." + h[4] if h[3] == "0" and i % 7 == 0 else h
        for i, h in enumerate(base.histories)
    ]
    table = {"sex": rng.choice(["f", "m"], n), "mass": rng.normal(50, 5, n).round(1)}
    table |= {f"fat{year}": rng.normal(size=n).round(2) for year in (2001, 2002, 2004, 2005)}
    freq = rng.choice([1, 1, 2, 3, -1], n)
    rain = pd.DataFrame({"year": [2001, 2002, 2004, 2005, 2005.5], "rain": [3, 9, 4, 6, 5]})
    return mr.Histories(texts, freq, 2001, [1, 2, 1, 0.5], attributes=table, covariates=rain)


def _rows(data, rows, freq):
    return mr.Histories(
        np.array(data.histories)[rows].tolist(),
        freq,
        data.occasions[0],
        data.intervals,
        attributes=data.attributes.iloc[rows],
        covariates=data.covariates,
    )


def _case(name, thorough=False, **arguments):
    n = len(DATA.freq)
    each, order = (
        np.repeat(np.arange(n), np.abs(DATA.freq)),
        np.random.default_rng(0).permutation(n),
    )
    units = sum(
        abs(count)
        for text, count in zip(DATA.histories, DATA.freq, strict=True)
        if (text.count("1") > 1 if count < 0 else text.index("1") < 4)
    )
    written_out = _rows(DATA, each, np.sign(DATA.freq)[each])
    return Case(
        name, DATA, arguments, units, written_out, _rows(DATA, order, DATA.freq[order]), thorough
    )


DATA = _histories()
_RAIN = pd.DataFrame({"rain": [4, 9, 7, None, 5, 3, 8, 2, 5.5, 6, None, 6.5, 3.5, 2.5, 1, 1.5]})
CASES = [
    _case("constant"),
    _case(
        "cells",
        phi="~ sex:time",
        p="~ age",
        priors={"phi": "Beta(2, 3)", "phi[2002]": "LogitNormal(1, 0.7)"},
        fixed={"p[m, 2004]": 0.4},
    ),
    _case("regression", True, phi="~ sex * mass + rain + fat", p="~ trap + mass"),
    _case(
        "other_priors",
        phi="~ Time",
        p="~ sex",
        priors={"phi:Time": "StudentT(4, sigma=1)", "p[f]": "Uniform(0.2, 0.9)"},
    ),
    Case(
        "random",
        mr.datasets.load("stork").with_covariates(_RAIN),
        {"phi": "~ s(rain) + (1|time)"},
        849,
        thorough=True,
        refused=("bic", "mle"),
        slow=True,
    ),
    Case("marray", mr.datasets.load("dipper"), {"phi": "~ flood"}, 426, thorough=True),
    Case(
        "columns",
        mr.datasets.load("fulmar"),
        {"p": "~ time"},
        thorough=True,
        refused=("loo", "waic"),
    ),
]


def _history_space(name, first, dots, intervals):
    texts = [
        "0" * first + "1" + "".join(tail)
        for tail in product(*("." if t in dots else "01" for t in range(first + 1, 5)))
    ]
    truth = {"phi": [0.9, 0.6, 0.8, 0.7], "p": [0.3, 0.7, 0.5, 0.6]}
    outcomes = [mr.Histories([text], intervals=intervals) for text in texts]
    like = mr.Histories(texts[:1], [20_000], intervals=intervals)
    return Space(
        name, truth, outcomes, like, lambda d: [*map(Counter(d.histories).__getitem__, texts)]
    )


def _marray_space():
    tables = [np.outer([1, 0, 0], row) for row in np.eye(4, dtype=int)[:, :3]]
    return Space(
        "marray",
        {"phi": [0.9, 0.6, 0.8], "p": [0.3, 0.7, 0.5]},
        [mr.MArray(table, [1, 0, 0]) for table in tables],
        mr.MArray(np.zeros((3, 3)), [20_000, 0, 0]),
        lambda d: [*d.recaptures[0], d.released[0] - d.recaptures[0].sum()],
    )


SPACES = [
    _history_space("plain", 0, (), None),
    _history_space("late_with_a_gap", 1, (3,), [1, 0.5, 2, 1]),
    _marray_space(),
]
