"""What a family hands to cross-validation and to predictive checks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws


@dataclass(frozen=True)
class Discrepancy:
    """A statistic of the data and of simulated data, for each draw.

    ``residuals`` is a labelled table of roughly standard normal values, if there is one.
    """

    name: str
    observed: Floats
    replicated: Floats
    residuals: pd.DataFrame | None = None


# From draws, a generator, a group or None, and whether the draws are the prior's.
type Checker = Callable[[Draws, np.random.Generator, str | None, bool], Discrepancy]


@dataclass(frozen=True)
class Units:
    """What cross-validation leaves out, pooled where the likelihood is the same.

    Attributes
    ----------
    name
        Such as ``"animal"``.
    places, count, pool
        For each row of the data that holds units: words for it, how many, and which pool.
    loglik
        From draws and a slice of the pools, the log likelihood of one unit as (draws, pools).
    """

    name: str
    places: Callable[[int], str]
    count: Ints
    pool: Ints
    loglik: Callable[[Draws, slice], Floats]


@dataclass(frozen=True)
class CountTable:
    """The table that a predictive check looks at, with NaN where a count cannot be.

    ``replicates`` gives, for each draw, the expected table and a simulated one.
    """

    name: str
    observed: pd.DataFrame
    replicates: Callable[[Draws, np.random.Generator], Iterator[tuple[Floats, Floats]]]

    def freeman_tukey(self, draws: Draws, rng: np.random.Generator, prior: bool) -> Discrepancy:
        table = self.observed.to_numpy()
        cells = ~np.isnan(table)

        def distance(seen: Floats, expected: Floats) -> float:
            return float(((np.sqrt(seen) - np.sqrt(expected))[cells] ** 2).sum())

        # Any data are far from nearly every draw of a vague prior, which is no fault of the prior.
        # So a prior check measures from what the prior expects on average.
        size = len(next(iter(draws.values())))
        centre = sum(one for one, _ in self.replicates(draws, rng)) / size if prior else None
        mean, pairs = np.zeros(table.shape), []
        for expected, simulated in self.replicates(draws, rng):
            mean += expected / size
            origin = expected if centre is None else np.asarray(centre)
            pairs.append([distance(table, origin), distance(simulated, origin)])
        deviates = np.sqrt(self.observed) + np.sqrt(self.observed + 1) - np.sqrt(4 * mean + 1)
        observed, replicated = np.array(pairs).T
        return Discrepancy(f"Freeman-Tukey on {self.name}", observed, replicated, deviates)


def telling_rows(parameters: Sequence[Parameter]) -> Ints:
    """Of the rows that differ only by continuous covariates, a spread of a few will do."""
    kind = distinct_rows(np.hstack([q.index for q in parameters]))[1]
    slopes = [q.matrix.z.reshape(len(kind), -1) for q in parameters]
    few = 3 * (1 + sum(q.matrix.z.shape[2] for q in parameters))
    rows = [pick(z, axis=0) for z in slopes for pick in (np.argmin, np.argmax)]
    for alike in pd.Series(kind).groupby(kind).indices.values():
        rows.append(alike[np.linspace(0, len(alike) - 1, few).astype(int)])
    return np.unique(np.concatenate(rows))
