"""Histories with states as routes through the hidden Markov tables.

A capture reveals the state, so a history falls into independent *legs*, each from a release to
the next capture or to the end. Legs that are alike are the cells of the multistate m-array.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._codes import DOT, ZERO, as_text
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.kernels import _hmm, _multistate
from markrecap_pymc.kernels._cjs import REMOVED
from markrecap_pymc.models._cjs._records import Records, from_histories

# The transition matrices by step, and the detection probabilities by look.
type Tables = tuple[Any, Any]


def state_names(value: Any, argument: str) -> list[str]:
    """States as a user gives them: a list, or their characters in one string."""
    names = [str(name) for name in (value if np.iterable(value) else [value])]
    if len(set(names)) < len(names) or not all(re.fullmatch("[1-9A-Za-z]", x) for x in names):
        raise SpecError(
            f"{argument} is {value!r}. A state is one letter or a digit from 1 to 9, as in "
            f"{argument}=['C'], and each is given once."
        )
    return names


@dataclass(frozen=True)
class Sightings:
    """The data. ``events`` is 0, or the state counted from 1, negative for a loss on capture."""

    data: Histories
    states: tuple[str, ...]
    records: Records
    events: NDArray[np.int8]

    @classmethod
    def of(cls, data: Histories, states: Sequence[str]) -> "Sightings":
        records, number = from_histories(data), np.zeros(256, np.int8)
        number[[ord(state) for state in states]] = np.arange(1, len(states) + 1)
        events = number[data._codes]
        events[records.events == REMOVED] *= -1
        return cls(data, tuple(states), records, events)

    def marked(self, row: Ints) -> Ints:
        """For each history: its ``row``, and the occasion and state in which it begins."""
        first = self.records.animals.first
        return np.column_stack([row, first, np.abs(self.events[np.arange(len(row)), first]) - 1])

    def final(self, row: Ints) -> Ints:
        """The last occasion on which the animals of each row were looked for."""
        sampled = ~self.records.animals.unsampled
        final = np.zeros(row.max() + 1, np.int64)
        final[row] = sampled.shape[1] - 1 - sampled[:, ::-1].argmax(axis=1)
        return final


@dataclass(frozen=True)
class Legs:
    """``release`` is as `next_capture` takes it. ``found`` is the state at ``end``, or -1."""

    history: Ints
    release: Ints
    end: Ints
    found: Ints

    @classmethod
    def of(cls, events: NDArray[np.int8], row: Ints, final: Ints) -> "Legs":
        history, t = np.nonzero(events)
        code = events[history, t].astype(np.int64)
        again = np.append(history[1:] == history[:-1], False)
        release = np.column_stack([row[history], t, code - 1, ~np.roll(again, 1)])
        end = np.where(again, np.roll(t, -1), final[row[history]])
        found = np.where(again, np.abs(np.roll(code, -1)) - 1, -1)
        keep = (code > 0) & (t < end)
        return cls(history[keep], release[keep], end[keep], found[keep])

    def forest(self, steps: Ints, looks: Ints, states: int) -> tuple[_hmm.Forest, Ints]:
        """The forest over the tables of `_multistate`, and the node at which each leg ends."""
        row, start, state, new = self.release.T
        length = self.end - start
        leg = np.repeat(np.arange(len(row)), length)
        depth = np.arange(len(leg)) - (np.cumsum(length) - length)[leg]
        r, t, found = row[leg], start[leg] + depth, self.found[leg]
        event = np.where(found < 0, states, np.where(t + 1 == self.end[leg], found, states + 1))
        emit = states + looks[r, t] * (states + 2) + event
        return _hmm.plant(state, length, steps[r, new[leg] * (depth == 0), t], emit)


@dataclass(frozen=True)
class Routes:
    """The data, with each history's ``row`` of ``steps`` and ``looks``."""

    sightings: Sightings
    row: Ints
    steps: Ints
    looks: Ints

    @cached_property
    def final(self) -> Ints:
        return self.sightings.final(self.row)

    @cached_property
    def legs(self) -> Legs:
        return Legs.of(self.sightings.events, self.row, self.final)

    @property
    def weight(self) -> Ints:
        """How many animals took each leg."""
        return self.sightings.records.animals.count[self.legs.history]

    def forest(self, legs: Legs) -> tuple[_hmm.Forest, Ints]:
        return legs.forest(self.steps, self.looks, len(self.sightings.states))

    def leg_loglik(self, tables: Tables) -> Floats:
        forest, node = self.forest(self.legs)
        return _hmm.forward(tables[0], _multistate.emission(tables[1]), *forest)[node]

    def simulate(self, tables: Tables, rng: np.random.Generator) -> Histories:
        """New histories of the same animals, marked when and where they were."""
        sightings = self.sightings
        data, records = sightings.data, sightings.records
        each = np.repeat(np.arange(len(self.row)), records.animals.count)
        uniform = rng.random((len(each), data.n_occasions - 1, 2))
        design = self.steps, self.looks, sightings.marked(self.row)[each], records.removal
        events = _multistate.simulate(*tables, *design, uniform)
        never_released = ((data._first == data._last) & (data.freq < 0))[each]
        events[never_released] = sightings.events[each][never_released]
        codes = np.array([ZERO, *map(ord, sightings.states)], np.uint8)[np.abs(events)]
        codes[data._codes[each] == DOT] = DOT
        return Histories(
            as_text(codes),
            np.where((events < 0).any(axis=1), -1, 1),
            attributes=data._attributes.reindex(each),
            **data._time_arguments(),
        )
