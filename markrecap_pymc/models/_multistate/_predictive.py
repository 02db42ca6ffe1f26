"""What a model of routes predicts for its data: the family's side of checks and criteria."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.kernels import _hmm, _multistate
from markrecap_pymc.models._multistate._routes import Legs, Routes, Tables
from markrecap_pymc.models._predictive import CountTable, Units


@dataclass(frozen=True)
class Fates:
    """``tables`` gives each draw's in turn."""

    routes: Routes
    tables: Callable[[Draws], Iterator[Tables]]

    def _cells(self, tables: Tables, releases: Ints) -> Floats:
        return _multistate.next_capture(*tables, self.routes.steps, self.routes.looks, releases)

    def units(self) -> Units:
        routes, records = self.routes, self.routes.sightings.records
        [kept] = np.nonzero(records.at_risk)
        events, row = routes.sightings.events[kept], routes.row[kept]
        examples, pool = distinct_rows(np.column_stack([row, events]))

        def loglik(draws: Draws, part: slice) -> Floats:
            legs = Legs.of(events[examples[part]], row[examples[part]], routes.final)
            forest, ends = routes.forest(legs)
            nodes = (
                _hmm.forward(matrices, _multistate.emission(p), *forest)
                for matrices, p in self.tables(draws)
            )
            return np.array([np.bincount(legs.history, one[ends]) for one in nodes])

        origin = records.animals.origin.take(kept)
        return Units("animal", origin.place, records.animals.count[kept], pool, loglik)

    def counts(self, by: str | None, new_apart: bool) -> CountTable:
        """The multistate m-array, given who was released. With ``by``, one for each group."""
        routes, legs, data = self.routes, self.routes.legs, self.routes.sightings.data
        states, n = routes.sightings.states, data.n_occasions - 1
        group, groups = grouping(data._attributes, by, data._origin)
        kinds = np.column_stack([group[legs.history], legs.release * [1, 1, 1, new_apart]])
        examples, pool = distinct_rows(kinds)
        kinds, width = kinds[examples], n * len(states) + 1
        releases = np.ascontiguousarray(kinds[:, 1:])
        table = np.zeros((len(releases), width), np.int64)
        column = np.where(legs.found < 0, -1, (legs.end - 1) * len(states) + legs.found)
        np.add.at(table, (pool, column), routes.weight)
        released = table.sum(axis=1)
        shown, line = distinct_rows(np.delete(kinds, 1, axis=1))
        cell = (line[:, None] * width + np.arange(width)).ravel()

        def total(cells: NDArray[Any]) -> Floats:
            return np.bincount(cell, cells.ravel(), len(shown) * width).reshape(-1, width)

        def replicates(draws: Draws, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
            for tables in self.tables(draws):
                cells = self._cells(tables, releases)
                yield total(released[:, None] * cells), total(rng.multinomial(released, cells))

        times = data._timeline.labels
        names = [f" {state}" for state in states] if len(states) > 1 else [""]
        labels = [
            (f"{groups[g]}, " if groups else "") + times[t] + names[k] + " new" * new
            for g, _, t, k, new in kinds[shown]
        ]
        sampled = (np.arange(n) >= kinds[shown, 2, None]) & ~data._unsampled[1:]
        possible = sampled[..., None] & np.isin(states, data.states)
        possible = np.column_stack([possible.reshape(len(shown), -1), np.ones(len(shown), bool)])
        observed = pd.DataFrame(
            np.where(possible, total(table), np.nan),
            pd.Index(labels, name="released"),
            pd.Index([*(t + name for t in times[1:] for name in names), "never"], name="next seen"),
        )
        return CountTable("the m-array", observed, replicates)

    def signature(self, draws: Draws, rows: Ints) -> Floats:
        """For each release that the design allows, the log chances of its early recaptures.

        A hidden Markov chain of K states is fixed by its first 2K steps, and what comes later
        follows from later releases.
        """
        sightings, values = self.routes.sightings, []
        states = len(sightings.states)
        marked = sightings.marked(self.routes.row)[sightings.records.at_risk]
        marked = np.unique(marked[np.isin(marked[:, 0], rows)], axis=0)
        releases = np.column_stack([marked, np.ones(len(marked), np.int64)])
        for i, tables in enumerate(self.tables(draws)):
            if i == 0:
                releases = self._with_later_releases(tables, releases)
            cells = self._cells(tables, releases)[:, :-1]
            if i == 0:
                chances = (cells > 0).reshape(len(cells), -1, states).any(axis=2)
                early = np.repeat(chances.cumsum(axis=1) <= 2 * states + 1, states, axis=1)
                keep = np.flatnonzero(early & (cells > 1e-250))
                # Cells that are equal at a point of no special kind are equal everywhere.
                keep = keep[np.unique(cells.ravel()[keep], return_index=True)[1]]
            values.append(np.log(cells.ravel()[keep]))
        return np.array(values)

    def _with_later_releases(self, tables: Tables, first: Ints) -> Ints:
        states, n = len(self.routes.sightings.states), self.routes.looks.shape[1]
        # An animal may have to be seen on its way, where a state cannot be missed.
        cells = self._cells((tables[0], tables[1] / 2), first)[:, : (n - 1) * states]
        origin, column = np.nonzero(cells)
        later = np.column_stack(
            [first[origin, 0], column // states + 1, column % states, 0 * column]
        )
        return np.vstack([first, later[distinct_rows(later)[0]]])
