"""The recovery model of one data set."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.design import _variables
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._jointly import declare_sum_lean, summed
from markrecap_pymc.design._marked_grid import Animals, Profiles
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.kernels import _recovery
from markrecap_pymc.kernels._ops import recovery_pooled
from markrecap_pymc.models._predictive import CountTable, Units, telling_rows
from markrecap_pymc.models._problem import Problem
from markrecap_pymc.models._recovery._derived import recovery_rate
from markrecap_pymc.models._recovery._given import fates, redrawn
from markrecap_pymc.models._recovery._kinds import lay_out
from markrecap_pymc.models._recovery._observed import observe
from markrecap_pymc.models._recovery._ordered import Ordered
from markrecap_pymc.models._recovery._structure import settle
from markrecap_pymc.models._survival import average_survival


class RecoveryProblem(Problem):
    """A batch is the animals of one group that were ringed together."""

    def __init__(self, data: Recoveries, spec: Spec) -> None:
        super().__init__(data, spec)
        aged, formulas = settle(data, spec)
        [self._batches] = np.nonzero(data._released.ravel())
        self._fates, self._lengths = fates(data)[self._batches], data.intervals
        self._animals = animals = _animals(aged, self._batches)
        keys = [*spec.priors, *spec.fixed, *spec.init]
        profiles = Profiles(animals, formulas.values(), keys, always=["cohort", "ringed_as"])
        self._row, self._first = profiles.row, profiles.first.astype(np.int64)
        self._tally = np.zeros((len(self._first), self._fates.shape[1]))
        np.add.at(self._tally, self._row, self._fates)

        t = np.arange(len(self._lengths))
        grid = profiles.grid(t, at_end=False)
        age = grid.variables["ringed_as"]
        first_year = (age.values.array == age.find("young")) & (t == self._first[:, None])
        found = self._tally[:, :-1]
        outlived = found[:, ::-1].cumsum(axis=1)[:, ::-1]
        grids = {
            "phi1": replace(grid, live=grid.live & first_year, information=outlived / 5),
            "phi": replace(grid, live=grid.live & ~first_year, information=outlived / 5),
            "r": replace(grid, information=found),
        }
        self.parameters = {
            n: Parameter(n, formula, grids[n], spec) for n, formula in formulas.items()
        }
        ordered = spec.options.get("ordered", False)
        if not isinstance(ordered, bool):
            raise SpecError(f"ordered is {ordered!r}. It must be True or False.")
        self._ordered = (
            Ordered(self.parameters["phi1"], self.parameters["phi"]) if ordered else None
        )
        self._require_possible()

    def _require_possible(self) -> None:
        *survival, r = (q.held_or(0.9) for q in self.parameters.values())
        cells = _recovery.cells(np.sum(survival, axis=0), r, self._lengths**0, self._first)
        labels = self.data._timeline.labels
        for row, year in np.argwhere((cells == 0) & (self._tally > 0)):
            fate = (
                f"found dead in the year from {labels[year]}" if year < len(r.T) else "never found"
            )
            raise SpecError(
                f"The fixed values rule out the {self._tally[row, year]:.0f} animals ringed in "
                f"{labels[self._first[row]]} and {fate}. Change them, or correct the data."
            )

    def declare(self) -> None:
        given = self._ordered.declare() if self._ordered else ()
        *survival, r = (q.declare(own) for q, own in zip_longest(self.parameters.values(), given))
        # Each survival is zero where the other applies.
        phi = sum(survival[1:], survival[0])
        batch, fate = np.nonzero(self._fates)
        each = np.repeat(np.arange(len(batch)), self._fates[batch, fate])
        observe(phi, r, self._lengths, self._first, self._row[batch][each], fate[each])

    def declare_lean(self) -> Any:
        parameters = list(self.parameters.values())
        matrices, known = lay_out(parameters, self._lengths, self._first, self._tally)
        if self._ordered:
            pairs = zip(parameters, self._ordered.declare_lean(), strict=False)
            links = [_variables.times(q.to_values, values) for q, values in pairs]
            logits = summed(matrices, [*links, parameters[-1].declare_link_lean()])
        else:
            logits = declare_sum_lean(parameters, matrices)
        return recovery_pooled(logits, *map(_variables.data, known))[0].sum()

    @property
    def starts(self) -> dict[str, _variables.Start]:
        return super().starts | (self._ordered.starts if self._ordered else {})

    @property
    def formulas(self) -> list[str]:
        ages = " and ".join(self._animals.attributes["ringed_as"].cat.categories)
        return [*super().formulas, f"ringed as {ages}", *["phi1 < phi"] * bool(self._ordered)]

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        *survival, r = self.parameters.values()
        names = [parameter.name.replace("phi", "f") for parameter in survival]
        pairs = zip(names, survival, strict=True)
        return {name: partial(recovery_rate, name, phi, r, self._lengths) for name, phi in pairs}

    def priors_in_words(self) -> list[str]:
        restricted = "These were restricted so that every phi1 is below every phi."
        return [*super().priors_in_words(), *[restricted] * bool(self._ordered)]

    def refusal(self, piece: str) -> str | None:
        if piece == "mle" and self._ordered:
            return (
                "ordered= is a prior, and maximum likelihood takes none. Leave it out, or use fit."
            )
        return super().refusal(piece)

    def average_survival(self, draws: Draws, start: float | None, end: float | None) -> Quantity:
        return average_survival(self.parameters["phi"], self.data._timeline, draws, start, end)

    @property
    def log_constant(self) -> float:
        return float(gammaln(self._fates.sum(axis=1) + 1).sum() - gammaln(self._fates + 1).sum())

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return self.data.n_animals, self.data.n_animals

    @property
    def grid_rows(self) -> Ints:
        return self._row

    def _cells(self, draws: Draws, rows: Ints) -> Iterator[Floats]:
        tables = (parameter.on_grid(draws, rows) for parameter in self.parameters.values())
        for *survival, r in zip(*tables, strict=True):
            yield _recovery.cells(np.sum(survival, axis=0), r, self._lengths, self._first[rows])

    def units(self) -> Units:
        batch, fate = np.nonzero(self._fates)
        examples, pool = distinct_rows(np.column_stack([self._row[batch], fate]))

        def loglik(draws: Draws, part: slice) -> Floats:
            rows, at = np.unique(self._row[batch[examples[part]]], return_inverse=True)
            return np.log([cells[at, fate[examples[part]]] for cells in self._cells(draws, rows)])

        place = self._animals.origin.take(batch).place
        return Units("animal", place, self._fates[batch, fate], pool, loglik)

    def counts(self, by: str | None) -> CountTable:
        """Young and adults are always kept apart, since their tables are unlike."""
        animals = self._animals
        both = animals.attributes["ringed_as"].nunique() > 1
        names = [*["ringed_as"] * both, *([by] if isinstance(by, str) else by or [])]
        group, groups = grouping(animals.attributes, list(dict.fromkeys(names)), animals.origin)
        examples, line = distinct_rows(np.column_stack([group, animals.first]))

        def total(cells: NDArray[Any]) -> Floats:
            table = np.zeros((len(examples), cells.shape[1]))
            np.add.at(table, line, cells)
            return table

        def replicates(draws: Draws, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
            for cells in self._cells(draws, self._row):
                drawn = rng.multinomial(animals.count, cells / cells.sum(axis=1, keepdims=True))
                yield total(animals.count[:, None] * cells), total(drawn)

        times, first = np.array(self.data._timeline.labels, object), animals.first[examples]
        labels = times[first]
        if groups is not None:
            labels = np.array(groups, object)[group[examples]] + ", " + labels
        observed = pd.DataFrame(
            np.where(np.arange(len(times)) >= first[:, None], total(self._fates), np.nan),
            pd.Index(labels, name="ringed"),
            pd.Index([*times[:-1], "never"], name="found dead in the year from"),
        )
        return CountTable("the table of recoveries", observed, replicates)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Recoveries]:
        table = np.ones(fates(self.data).shape)
        for cells in self._cells(draws, self._row):
            table[self._batches] = cells
            yield redrawn(self.data, table, rng)

    def signature(self, draws: Draws) -> Floats:
        """The log chance of each cell that can be filled. Never being found follows from them."""
        rows = telling_rows(list(self.parameters.values()))
        cells = np.array([one[:, :-1] for one in self._cells(draws, rows)])
        return np.log(cells[:, cells[0] > 1e-250])


def _animals(data: Recoveries, batches: Ints) -> Animals:
    group, first = np.divmod(batches, data._released.shape[1])
    attributes = data._groups.reindex(group).reset_index(drop=True)
    ages = np.where(np.asarray(data._young)[group], "young", "adult")
    attributes["ringed_as"] = pd.Categorical(ages, ["young", "adult"]).remove_unused_categories()
    end, count = np.full(len(first), data.n_occasions), data._released.ravel()[batches]
    origin = data._origin.take(batches)
    return Animals(data._timeline, first, end, count, data._unsampled[None], attributes, origin)
