"""The three containers in the one form that the kernel reads, and back again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._codes import DOT, ONE, ZERO, as_text
from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._marked import Marked
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._marked_grid import Animals
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.kernels._cjs import MISSED, REMOVED, SEEN


@dataclass(frozen=True)
class Records:
    """Rows of animals, and what became of them.

    A cell of an m-array is a history that ends at the next capture. Cormack's columns give only
    the numbers marked, so they have no ``events``.

    Attributes
    ----------
    removal
        (intervals,): the share of recaptures not released, which simulations keep up.
    """

    data: Marked
    animals: Animals
    events: NDArray[np.int8] | None
    removal: Floats

    @property
    def at_risk(self) -> NDArray[np.bool_]:
        """The rows that could have been seen again. The others have probability one."""
        animals = self.animals
        t = np.arange(self.data.n_occasions)
        chances = ~animals.unsampled & (t > animals.first[:, None]) & (t <= animals.end[:, None])
        return chances.any(axis=1)

    @property
    def units(self) -> Ints:
        """The row of each animal, or each release, that is at risk."""
        return np.repeat(np.arange(len(self.animals.first)), self.animals.count * self.at_risk)

    @property
    def log_constant(self) -> float:
        """A table's multinomial coefficients. For Cormack's columns they are binomial."""
        data: Any = self.data
        if isinstance(data, Histories):
            return 0.0
        if isinstance(data, MArray):
            cells = np.concatenate([data._found, data._never[..., None]], axis=2)
        else:
            ended = data.last_seen[:-1], data.marked[:-1] + data.resighted[:-1] - data.lost[:-1]
            seen = data.resighted[1:], data.known_alive[:-1]
            cells = np.stack([np.column_stack([k, n - k]) for k, n in (ended, seen)])
        return float(gammaln(cells.sum(axis=-1) + 1).sum() - gammaln(cells + 1).sum())

    def releases(self, label: Ints) -> tuple[Ints, ...]:
        """Releases that could be seen again, pooled by their row's label and their occasion.

        Gives each pool's example row, its occasion, and how many were next seen at the end of
        each interval or never. For Cormack's columns only the totals are known.
        """
        data: Any = self.data
        n = data.n_occasions
        if self.events is None:
            total = data.marked + data.resighted - data.lost
            [t] = np.nonzero(total[: np.flatnonzero(~data._unsampled).max()])
            return np.zeros(len(t), np.int64), t, total[t, None]
        row, t = np.nonzero(self.events)
        following = np.where(np.append(row[1:] == row[:-1], False), np.roll(t, -1) - 1, n - 1)
        final = n - 1 - (~self.animals.unsampled)[:, ::-1].argmax(axis=1)
        keep = (self.events[row, t] == SEEN) & (t < np.broadcast_to(final, len(label))[row])
        row, t, following = row[keep], t[keep], following[keep]
        examples, pool = distinct_rows(np.column_stack([label[row], t]))
        table = np.zeros((len(examples), n), np.int64)
        np.add.at(table, (pool, following), self.animals.count[row])
        return row[examples], t[examples], table

    def tally(self, row: Ints, rows: int, trap: bool) -> tuple[Floats, Floats, Floats]:
        if self.events is not None:
            return _cjs.tally(self.events, self.animals.count, row, rows, trap)
        data: Any = self.data
        seen = data.resighted[None, 1:].astype(float)
        return seen, data.known_alive[:-1] - seen, data.last_seen[None, :-1].astype(float)

    def simulate(self, phi: Floats, p: Floats, row: Ints, rng: np.random.Generator) -> Marked:
        """New data of the same kind, from the same animals. ``row`` indexes ``phi`` and ``p``."""
        data = self.data
        if isinstance(data, MArray):
            return _simulate_marray(self, data, phi, p, row, rng)
        each = np.repeat(np.arange(len(row)), self.animals.count)
        events = self.draw(phi, p, row[each], self.animals.first[each], rng)
        if isinstance(data, Histories):
            never_released = (self.animals.end == self.animals.first) & (data.freq < 0)
            events[never_released[each]] = np.asarray(self.events)[each][never_released[each]]
        unsampled = np.broadcast_to(self.animals.unsampled, (len(row), data.n_occasions))[each]
        codes = np.where(events != MISSED, ONE, np.where(unsampled, DOT, ZERO)).astype(np.uint8)
        histories = Histories(
            as_text(codes),
            np.where((events == REMOVED).any(axis=1), -1, 1),
            attributes=self.animals.attributes.reindex(each),
            **data._time_arguments(),
        )
        return histories if isinstance(data, Histories) else histories.to_cormack()

    def draw(
        self,
        phi: Floats,
        p: Floats,
        row: Ints,
        first: Ints,
        rng: np.random.Generator,
    ) -> NDArray[np.int8]:
        uniform = rng.random((len(row), phi.shape[1]))
        return _cjs.simulate(phi, p, self.data.intervals, row, first, self.removal, uniform)


def records_of(data: Marked) -> Records:
    if isinstance(data, Histories):
        data._require_one_state()
        return from_histories(data)
    if isinstance(data, MArray):
        return _from_marray(data)
    assert isinstance(data, CormackSummary)
    first = np.flatnonzero(data.marked)
    animals = _followed_to_the_end(data, first, data.marked[first], pd.DataFrame(), data._origin)
    removal = np.minimum(data.lost / np.maximum(data.resighted, 1), 1)
    return Records(data, animals, None, removal[1:])


def _followed_to_the_end(
    data: Marked,
    first: Ints,
    count: Ints,
    attributes: pd.DataFrame,
    origin: Origin,
) -> Animals:
    end = np.full(len(first), data.n_occasions - 1)
    return Animals(data._timeline, first, end, count, data._unsampled[None], attributes, origin)


def from_histories(data: Histories) -> Records:
    """A capture in any state counts as a capture."""
    first, last, lost, count = data._first, data._last, data.freq < 0, np.abs(data.freq)
    events = data._seen.astype(np.int8)
    events[lost, last[lost]] = REMOVED
    t = np.arange(data.n_occasions)
    later = t > first[:, None]
    own = (data._codes == DOT) & later & ~data._unsampled
    unsampled = data._unsampled | own if own.any() else data._unsampled[None]
    end = np.where(lost, last, t[-1])
    animals = Animals(data._timeline, first, end, count, unsampled, data._attributes, data._origin)
    removed, caught = count @ ((events == REMOVED) & later), count @ (data._seen & later)
    return Records(data, animals, events, (removed / np.maximum(caught, 1))[1:])


def _from_marray(data: MArray) -> Records:
    n = data.n_occasions - 1
    table = np.concatenate([data._found, data._never[..., None]], axis=2)
    group, first, column = np.nonzero(table)
    events = np.zeros((len(first), n + 1), np.int8)
    events[np.arange(len(first)), first] = SEEN
    again = np.flatnonzero(column < n)
    events[again, column[again] + 1] = REMOVED
    attributes = data._groups.reindex(group).reset_index(drop=True)
    origin = data._origin.take(group * n + first)
    animals = _followed_to_the_end(data, first, table[group, first, column], attributes, origin)
    return Records(data, animals, events, np.ones(n))


def _simulate_marray(
    records: Records,
    data: MArray,
    phi: Floats,
    p: Floats,
    row: Ints,
    rng: np.random.Generator,
) -> MArray:
    """Conditional on the numbers released, as the likelihood is."""
    each = np.repeat(np.arange(len(row)), records.animals.count)
    events = records.draw(phi, p, row[each], records.animals.first[each], rng)
    release = np.repeat(np.arange(data._released.size), data._released.ravel())
    animal, column = np.nonzero(events[:, 1:] == REMOVED)
    table = np.zeros((data._released.size, data.n_occasions - 1), np.int64)
    np.add.at(table, (release[animal], column), 1)
    return data._remade(recaptures=table.reshape(data.recaptures.shape))._with(origin=Origin())
