"""What the CJS model predicts for its data: the family's side of checks and criteria."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.kernels._cjs import MISSED, SEEN
from markrecap_pymc.models._cjs._observed import pool
from markrecap_pymc.models._cjs._records import Records
from markrecap_pymc.models._predictive import CountTable, Units, telling_rows

type Pairs = Iterator[tuple[Floats, Floats]]


@dataclass(frozen=True)
class Fates:
    """``row`` is each record's row in the grids of ``phi`` and ``p``."""

    records: Records
    row: Ints
    phi: Parameter
    p: Parameter

    def on_grid(self, draws: Draws, rows: Any = slice(None)) -> Pairs:
        return zip(self.phi.on_grid(draws, rows), self.p.on_grid(draws, rows), strict=True)

    def units(self) -> Units:
        records, lengths = self.records, self.records.data.intervals
        if records.events is None:
            raise SpecError(
                "Cormack's columns do not say what became of any one animal or release, so there "
                "is nothing to leave out. Compare by evidence, DIC or BIC, or fit the histories."
            )
        [kept] = np.nonzero(records.at_risk)
        trap = self.p.index.shape[1] > len(lengths)
        rows, which, *tallies = pool(records.events[kept], self.row[kept], trap)

        def loglik(draws: Draws, part: slice) -> Floats:
            own = [tally[part] for tally in tallies]
            pairs = self.on_grid(draws, rows[part])
            return np.array([_cjs.loglik(phi, p, lengths, *own)[0] for phi, p in pairs])

        name = "animal" if isinstance(records.data, Histories) else "release"
        origin = records.animals.origin.take(kept)
        return Units(name, origin.place, records.animals.count[kept], which, loglik)

    def counts(self, by: str | None) -> CountTable:
        """The m-array, given who was released. With ``by``, one for each group."""
        records, data = self.records, self.records.data
        animals, n = records.animals, data.n_occasions
        group, groups = grouping(animals.attributes, by, animals.origin)
        if records.events is None:
            return self._columns()
        row, release, table = records.releases(distinct_rows(np.column_stack([group, self.row]))[1])
        examples, line = distinct_rows(np.column_stack([group[row], release]))
        released = table.sum(axis=1)

        def total(cells: NDArray[Any]) -> Floats:
            cell = line[:, None] * n + np.arange(n)
            return np.bincount(cell.ravel(), cells.ravel(), len(examples) * n).reshape(-1, n)

        def replicates(draws: Draws, rng: np.random.Generator) -> Pairs:
            for phi, p in self.on_grid(draws, self.row[row]):
                cells = _cjs.next_capture(phi, p, data.intervals, release)
                yield total(released[:, None] * cells), total(rng.multinomial(released, cells))

        times = np.array(data._timeline.labels, object)
        labels = times[release[examples]]
        if groups is not None:
            labels = np.array(groups, object)[group[row][examples]] + ", " + labels
        possible = (np.arange(n) >= release[examples, None]) & ~np.append(
            data._unsampled[1:], False
        )
        observed = pd.DataFrame(
            np.where(possible, total(table), np.nan),
            pd.Index(labels, name="released"),
            pd.Index([*times[1:], "never"], name="next seen"),
        )
        return CountTable("the m-array", observed, replicates)

    def _columns(self) -> CountTable:
        records = self.records
        data: Any = records.data
        first = np.repeat(records.animals.first, records.animals.count)

        def expected(phi: Floats, p: Floats) -> Floats:
            seen, released, alive = np.zeros(len(data.marked)), 1.0 * data.marked, 0.0
            for t, survive in enumerate(phi**data.intervals):
                alive = (alive + data.marked[t]) * survive
                seen[t + 1] = alive * p[t]
                alive -= seen[t + 1] * records.removal[t]
                released[t + 1] += seen[t + 1] * (1 - records.removal[t])
            return np.column_stack(
                [seen, released * np.append(_cjs.chi(phi, p, data.intervals), 1)]
            )

        def replicates(draws: Draws, rng: np.random.Generator) -> Pairs:
            for phi, p in self.on_grid(draws):
                events = records.draw(phi, p, np.zeros(len(first), np.int64), first, rng)
                caught = events != MISSED
                final = (caught[:, ::-1].cumsum(axis=1)[:, ::-1] == 1) & (events == SEEN)
                columns = [caught.sum(axis=0) - data.marked, final.sum(axis=0)]
                yield expected(phi[0], p[0]), np.column_stack(columns).astype(float)

        observed = np.column_stack([data.resighted, data.last_seen]).astype(float)
        observed[0, 0] = observed[data._unsampled] = np.nan
        index = pd.Index(data._timeline.labels, name="occasion")
        frame = pd.DataFrame(observed, index, ["resighted", "last seen"])
        return CountTable("Cormack's columns", frame, replicates)

    def signature(self, draws: Draws) -> Floats:
        """For a release on each occasion, the log chances of its first three possible recaptures.

        Every later cell of the m-array follows from those of later releases.
        """
        lengths = self.records.data.intervals
        rows = telling_rows([self.phi, self.p])
        detection = self.p.index[rows].reshape(len(rows), -1, len(lengths))
        seen = self.p.held_or(1, detection) > 0
        live = self.phi.cells.grid.live[rows]
        marked = np.zeros(self.phi.index.shape, bool)
        animals = self.records.animals
        at_risk = self.records.at_risk
        marked[self.row[at_risk], animals.first[at_risk]] = True
        caught = np.pad(seen.any(axis=1)[:, :-1], ((0, 0), (1, 0))) | marked[rows]
        row, release = np.nonzero(live & caught)
        values, keep = [], None
        for phi, p in self.on_grid(draws, rows[row]):
            cells = _cjs.next_capture(phi, p, lengths, release)[:, :-1]
            if keep is None:
                keep = (cells > 1e-250) & ((cells > 0).cumsum(axis=1) <= 3)
            values.append(np.log(cells[keep]))
        return np.array(values)
