"""Fish laid out for the likelihood kernel."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, ndtri, softmax
from scipy.stats import qmc

from markrecap_pymc._errors import DataError
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.kernels import _passage
from markrecap_pymc.models._travel_time._form import Form, Values

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]


class Fish:
    """The fish, sorted by pattern, so that the order of the data does not matter.

    One more follows them, at position ``n``: it has no times and no fate, so its mean weight is the
    chance that times are in order, and its weighted times are those of the population.

    Attributes
    ----------
    source
        The row of the data at each position.
    missed
        (n + 1, m): the lines at which each has a score.
    entries
        Each of the n once, with its place in the vector of all their scores.
    """

    def __init__(self, data: Passages, row: Ints, form: Form) -> None:
        _require_room(data, form)
        self.data, self.row, self.form = data, row, form
        self.n, self.m = n, m = data.days.shape
        keys = np.column_stack([data._seen, data.removed, row, data.days])
        self.pool = distinct_rows(keys)[1]
        self.source = source = np.argsort(self.pool, kind="stable")
        days = np.vstack([data.days[source], np.full(m, np.nan)])
        self.missed = missed = np.isnan(days)
        examples, pattern = distinct_rows(missed)
        line, gaps = np.arange(m), missed[examples]
        following = np.minimum.accumulate(np.where(gaps, m, line)[:, ::-1], axis=1)[:, ::-1]
        order = np.argsort(following == m if form.by_reach else gaps, axis=1, kind="stable")
        facts = np.column_stack([row, data._last, ~data.removed])[source]
        self._tables = [
            np.ascontiguousarray(table)
            for table in (
                np.stack([days, form.normal(days)], axis=1),
                np.column_stack([pattern, np.vstack([facts, [0, 0, 0]])]),
                np.stack([order, np.where(following == m, -1, following)], axis=1),
            )
        ]
        sizes = missed[:n].sum(axis=1)
        self.n_scores = int(sizes.sum())
        self.entries = np.column_stack([np.arange(n), np.cumsum(sizes) - sizes])

    def inputs(
        self, entries: Ints, guide: Floats, mode: int, wrap: Callable[[Any], Any] = np.asarray
    ) -> list[Any]:
        """The kernel's arguments after the parameters."""
        weight = np.full(len(entries), 1 / max(len(entries), 1) if mode == _passage.MEAN else 1.0)
        return [*map(wrap, (weight, entries, *self._tables, guide, self.form.settings(mode)))]

    def weigh(self, z: Floats, values: Values, entries: Ints, guide: Floats) -> tuple[Floats, Floats]:
        """Each entry's log weight, and its times at the lines."""
        result = _passage.weigh(z, *values, *self.inputs(entries, guide, _passage.VALUES))
        return result[0], result[-1]

    def population(self, points: int) -> tuple[Floats, Ints]:
        """Evenly spread scores for the fish at position ``n``, and their entries."""
        entries = np.column_stack([np.full(points, self.n), self.m * np.arange(points)])
        return spread(self.m, points).flatten(), entries

    @property
    def constant_points(self) -> tuple[Floats, Ints]:
        """The sampler's points for the chance of order, whose error counts once for every fish."""
        points = 2 ** int(np.clip(np.ceil(np.log2(self.n / 4)), 7, 12))
        return self.population(points * self.form.has_constant)


@cache
def spread(dimensions: int, points: int) -> Floats:
    """Standard normal points from a Sobol sequence, each at the middle of its stratum."""
    unit = qmc.Sobol(dimensions, rng=2008).random(points) if points else np.zeros((0, dimensions))
    return ndtri((np.floor(unit * points) + 0.5) / max(points, 1))


def make_guide(mu: Floats, sigma: Floats) -> Floats:
    """Roughly how the time between two detections is shared among reaches; see the kernel."""
    m = len(mu)
    guide = np.ones((2, m, m))
    for j, k in zip(*np.triu_indices(m, 1), strict=True):
        contrast = np.zeros(m)
        contrast[j], contrast[j + 1 : k + 1] = 1, -softmax(mu[j + 1 : k + 1])
        guide[:, j, k] = mu[j] - logsumexp(mu[j + 1 : k + 1]), np.sqrt(contrast @ sigma @ contrast)
    return guide


def _require_room(data: Passages, form: Form) -> None:
    days, lines = data.days, data.lines
    for apart in range(1 if form.by_reach else 2, len(lines)):
        same = days[:, apart:] == days[:, :-apart]
        if not form.by_reach:
            same &= np.isnan(days[:, apart - 1 : -1])
        for i, j in np.argwhere(same)[:1]:
            raise DataError(
                f"{data._place(i)} has the same time, {days[i, j]:g} days, at lines {lines[j]} and "
                f"{lines[j + apart]}, which leaves none for the way between. Give finer times."
            )
