"""The grid of marked animals: rows of animals that the model cannot tell apart, by time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._timeline import DECIMALS, Timeline
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, Variable, column_values, distinct_rows
from markrecap_pymc.design._keys import key_parts
from markrecap_pymc.design._limits import check_places
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.design._walk import Walk

SINCE_MARKING = ("age", "Age", "cohort", "Cohort")
BUILT_IN = ("time", "Time", *SINCE_MARKING)


@dataclass(frozen=True)
class Animals:
    """What is known of some rows of animals, apart from their recaptures.

    Attributes
    ----------
    first, end
        (rows,): the occasion of marking, and the last on which it could have been seen.
    unsampled
        (rows or 1, occasions): when it was not looked for.
    """

    timeline: Timeline
    first: Ints
    end: Ints
    count: Ints
    unsampled: NDArray[np.bool_]
    attributes: pd.DataFrame
    origin: Origin


def names_in_keys(keys: Iterable[str], animals: Animals) -> list[str]:
    """Every word in the keys that may name a variable, or the group of which it is a level."""
    parts = {part for key in keys for part in key_parts(key)}
    groups = animals.attributes.select_dtypes("category")
    named = [part.partition("=")[0].strip() for part in sorted(parts) if "=" in part]
    return named + [name for name in groups if parts & set(groups[name].cat.categories)]


class Profiles:
    """Animals pooled by all that the formulas and keys mention.

    ``row`` gives each input row's profile. Profiles are sorted, so the order of the input
    does not matter.
    """

    def __init__(
        self,
        animals: Animals,
        formulas: Iterable[Formula],
        keys: Iterable[str] = (),
        own: Sequence[str] = (),
        always: Sequence[str] = (),
    ) -> None:
        """``own`` names the variables that the family supplies, and ``always`` those it needs."""
        self._animals, self.timeline = animals, animals.timeline
        formulas = list(formulas)
        self._series = _series(animals)
        sources = {
            "built in": [*BUILT_IN, *own],
            "a column of the data": list(dict.fromkeys([*animals.attributes, *self._series])),
            "a covariate of time": list(self.timeline.covariates),
        }
        known = [name for names in sources.values() for name in names]
        used = [name for formula in formulas for name in formula.names]
        for name in used:
            if name not in known:
                raise SpecError(unknown("variable in a formula", name, known))
        self.names = {*used, *(name for name in names_in_keys(keys, animals) if name in known)}
        self.names |= set(always)
        for name in sorted(self.names):
            if known.count(name) > 1:
                meanings = " and ".join(kind for kind, names in sources.items() if name in names)
                raise SpecError(
                    f"{name!r} is both {meanings}. Rename the column; for a file, use "
                    f"rename={{{name!r}: 'new_name'}} (--rename)."
                )
        self._covariates = {name: Walk(name, c) for name, c in self.timeline.covariates.items()}
        self._factors = {
            e.names[0] for f in formulas for e in f.expressions.values() if e.factor_of_name
        }
        columns = [name for name in sources["a column of the data"] if name in self.names]
        values = {name: self._individual(name) for name in columns}
        # Where a covariate changes with time, when it is needed depends on the time of marking.
        self.by_cohort = bool(self.names & set(SINCE_MARKING))
        apart = self.by_cohort or any(v.array.shape[1] > 1 for v in values.values())
        table: list[NDArray[Any]] = [v.array for v in values.values()] + [
            animals.first[:, None] * apart
        ]
        if len(animals.unsampled) > 1:
            table.append(animals.unsampled[:, animals.unsampled.any(axis=0)])
        examples, self.row = distinct_rows(np.hstack(table))
        check_places(len(examples), len(self.timeline.times) - 1)
        self._values = {name: Values(v.array[examples], v.levels) for name, v in values.items()}
        self.unsampled = animals.unsampled[examples if len(animals.unsampled) > 1 else [0]]
        self.weight = np.bincount(self.row, animals.count)
        # An animal lost at its first capture is never at risk.
        start = np.where(animals.end > animals.first, animals.first, len(self.timeline.times) - 1)
        self.first = pd.Series(start).groupby(self.row).min().to_numpy()

    def _individual(self, name: str) -> Values:
        """(rows, 1), or (rows, occasions) for a covariate that changes with time."""
        animals = self._animals
        if name in animals.attributes:
            values = column_values(animals.attributes[name])
            return Values(values.array[:, None], values.levels)
        columns = {t: animals.attributes[column] for t, column in self._series[name].items()}
        parts = {t: column for t, column in columns.items() if column.notna().any()}
        factors = [c for c in parts.values() if isinstance(c.dtype, pd.CategoricalDtype)]
        if 0 < len(factors) < len(parts):
            raise DataError(
                f"The column {factors[0].name} holds text "
                f"({listing(factors[0].cat.categories, 5)}), but other columns of {name} hold "
                "numbers. Correct the cell that is not a number."
            )
        levels = tuple(sorted({level for c in factors for level in c.cat.categories})) or None
        t = np.arange(len(self.timeline.times))
        array = np.full((len(animals.first), len(t)), np.nan)
        for at, column in parts.items():
            array[:, at] = column_values(
                column.cat.set_categories(levels) if levels else column
            ).array
        array[t < animals.first[:, None]] = np.nan
        # The likelihood needs nothing after a loss on capture, but a simulated animal may live on.
        lost = animals.end[:, None] < t[-1]
        carried = pd.DataFrame(array).ffill(axis=1).to_numpy()
        return Values(np.where(lost & (t >= animals.end[:, None]), carried, array), levels)

    def grid(
        self,
        interval: Ints,
        *,
        at_end: bool,
        own: Mapping[str, Variable] | None = None,
        unsampled_is_zero: bool = False,
    ) -> Grid:
        """A grid whose slots are these intervals, labelled by their starts or by their ends."""
        times, at = self.timeline.times, interval + at_end
        now, marked = times[None, at], times[self.first][:, None]
        variables = {name: self._variable(name, at) for name in self._values} | dict(own or {})
        if self.by_cohort:
            age = np.round(now - marked, DECIMALS)
            variables["cohort"] = Variable.of(marked, "cohort", factor=True)
            variables["Cohort"] = Variable.of(np.round(marked - times[0], DECIMALS), "cohort")
            variables["age"] = Variable.of(age, "age", factor=True)
            variables["Age"] = Variable.of(age, "age")
        variables["time"] = Variable.of(now, "time", factor=True)
        variables["Time"] = Variable.of(np.round(now - now.min(), DECIMALS), "time")
        for name in self.names & set(self.timeline.covariates):
            variables[name] = self._covariates[name].at(times[at])
        # Nothing is learnt of the intervals after the last sampled occasion.
        last = np.flatnonzero(~self.unsampled.all(axis=0)).max(initial=0)
        live = (interval >= self.first[:, None]) & (at_end | (interval < last))
        zero = self.unsampled[:, at] & unsampled_is_zero

        def place(name: str, row: int, slot: int) -> str:
            when = f"occasion {label(times[at[slot]])}"
            if name not in self._values:
                given = self.timeline.covariates[name].dropna().index if name in self.names else []
                return f"On {when} (covariates are given for {listing(map(label, given), 8)})"
            animals = self._animals
            animal = np.argmax((self.row == row) & (animals.end > animals.first))
            varying = self._values[name].array.shape[1] > 1
            return animals.origin.place(int(animal)) + (f", {when}" if varying else "")

        return Grid(variables, live, zero, self.weight, place)

    def _variable(self, name: str, at: Ints) -> Variable:
        values = self._values[name]
        known = values.array[~np.isnan(values.array)]
        grouping = bool(values.levels) or name in self._factors or np.isin(known, (0, 1)).all()
        array = values.array[:, at] if values.array.shape[1] > 1 else values.array
        return Variable(
            Values(array, values.levels), name if grouping else None, bool(values.levels)
        )


def _series(animals: Animals) -> dict[str, dict[int, str]]:
    """Columns such as ``x1991`` and ``x1992``, by their stem and occasion."""
    found: dict[str, dict[int, str]] = {}
    labels = sorted(enumerate(animals.timeline.labels), key=lambda pair: -len(pair[1]))
    for column in animals.attributes:
        for t, time in labels:
            stem = column.removesuffix(time)
            if stem and stem != column and not stem[-1].isdigit():
                found.setdefault(stem.rstrip("_. "), {})[t] = column
                break
    return {stem: at for stem, at in found.items() if stem not in animals.attributes}
