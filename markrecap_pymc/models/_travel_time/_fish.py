"""Fish laid out for the likelihood kernel."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri, softmax
from scipy.stats import qmc

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.kernels import _passage
from markrecap_pymc.models._travel_time._form import Form, Values

_POINTS = 2048


class Fish:
    """The fish, sorted by pattern, so that the order of the data does not matter.

    One more follows them, at position ``n``: it has no times and no fate, so its weighted times are
    those of the population.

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
        weight = np.ones(len(entries))
        return [*map(wrap, (weight, entries, *self._tables, guide, self.form.settings(mode)))]

    def weigh(
        self, z: Floats, values: Values, entries: Ints, guide: Floats
    ) -> tuple[Floats, Floats]:
        """Each entry's log weight, and its times at the lines."""
        result = _passage.weigh(z, *values, *self.inputs(entries, guide, _passage.VALUES))
        return result[0], result[-1]

    def population(self, mu: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Weights, and the days to each line, of fish that stand for all those released."""
        z, entries = self._population
        any_fate = np.ones((1, self.m))
        logs, days = self.weigh(z, (any_fate, any_fate, mu, sigma), entries, np.ones((2, 1, 1)))
        return softmax(logs), days

    @cached_property
    def _population(self) -> tuple[Floats, Ints]:
        entries = np.column_stack([np.full(_POINTS, self.n), self.m * np.arange(_POINTS)])
        return ndtri(spread(self.m, _POINTS)).ravel(), entries

    def order_points(self, points: int | None = None) -> Floats:
        """For the chance that times are in order, which has no steps where a form drops it.

        Its error counts once for every fish, so by default there are more points for more fish.
        """
        steps = (self.m - self.form.logged) * self.form.has_constant
        points = points or 2 ** int(np.clip(np.ceil(np.log2(self.n / 4)), 8, 12))
        return spread(steps, points if steps > 1 else 1)


@cache
def spread(dimensions: int, points: int) -> Floats:
    """Points of a Sobol sequence in the unit cube, each at the middle of its stratum."""
    return (np.floor(qmc.Sobol(dimensions, rng=2008).random(points) * points) + 0.5) / points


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
