"""When tagged fish passed a series of listening lines."""

from collections import Counter
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin, floats, read_only, tidy_table
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._histories import Histories, _describe_column

# In a written table, what marks a column as a line's.
DAYS_PREFIX = "days_"


class Passages(Container):
    """One row a released fish, and one column a listening line.

    Parameters
    ----------
    days
        The time from release to each line, or NaN where the fish was not detected. A fish that was
        never detected is a row of NaN, and must be there.
    lines
        Their names, in the order in which fish pass them. By default the columns of a DataFrame,
        or else 1, 2, ...
    fish
        A name for each; by default its row number.
    removed
        True for a fish that was taken out at its last detection.
    attributes
        Groups and individual covariates, one row a fish.
    """

    def __init__(
        self,
        days: Any,
        lines: Any = None,
        *,
        fish: Any = None,
        removed: Any = None,
        attributes: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        self._origin = _origin or Origin()
        if isinstance(days, pd.DataFrame):
            if lines is None and not isinstance(days.columns, pd.RangeIndex):
                lines = days.columns
            days = days.astype(object).where(days.notna(), np.nan)
        self._days = read_only(floats(days, "days"))
        if self._days.ndim != 2 or not len(self._days) or self._days.shape[1] < 2:
            raise DataError(
                f"days has the shape {self._days.shape}. It needs a row for each fish, and a "
                "column for each of at least 2 lines."
            )
        n, m = self._days.shape
        self._lines, self._fish = _names(lines, m, "lines"), _names(fish, n, "fish")
        flags = floats(np.zeros(n) if removed is None else removed, "removed")
        if flags.shape != (n,) or not np.isin(flags, (0, 1)).all():
            raise DataError(f"removed must be True or False for each of the {n} fish.")
        self._removed = read_only(flags == 1)
        table = tidy_table({} if attributes is None else attributes, "attributes")
        if table.columns.size and len(table) != n:
            raise DataError(f"attributes has {len(table)} rows, but there are {n} fish.")
        self._attributes = table.reset_index(drop=True).reindex(range(n))
        self._require_order()

    def _require_order(self) -> None:
        days, lines = self._days, self._lines
        for i, j in np.argwhere((days <= 0) | np.isinf(days))[:1]:
            raise DataError(
                f"{self._place(i)} reaches line {lines[j]} {days[i, j]:g} days after its release. "
                "A travel time must be above zero: correct it, give times of day, or leave it "
                "blank if the fish was not detected."
            )
        early = days < np.fmax.accumulate(days, axis=1)
        for i, j in np.argwhere(early)[:1]:
            k, others = np.nanargmax(days[i, :j]), early.any(axis=1).sum() - 1
            raise DataError(
                f"{self._place(i)} is at line {lines[j]} after {days[i, j]:.6g} days, before it is "
                f"at line {lines[k]} ({days[i, k]:.6g} days)"
                + (f"; {others:,} more fish are out of order" if others else "")
                + f". Fish must pass the lines in the order {listing(lines)}: correct or remove "
                "the false detection, or give the right order with lines=."
            )
        for i in np.flatnonzero(self._removed & (self._last == 0)):
            raise DataError(
                f"{self._place(i)} is marked as removed, but was never detected. "
                "Give the time at the line where it was taken out."
            )

    @property
    def days(self) -> Floats:
        """(fish, lines): the time since release, or NaN where the fish was not detected."""
        return self._days

    @property
    def lines(self) -> list[str]:
        return list(self._lines)

    @property
    def fish(self) -> list[str]:
        return list(self._fish)

    @property
    def removed(self) -> NDArray[np.bool_]:
        """Whether each fish was taken out at its last detection."""
        return self._removed

    @property
    def attributes(self) -> pd.DataFrame:
        """A copy of the groups and individual covariates, one row a fish."""
        return self._attributes.copy()

    @property
    def histories(self) -> list[str]:
        """One character a line, such as ``"101"``. The release is not among them."""
        return ["".join(row) for row in np.where(self._seen, "1", "0").tolist()]

    @property
    def n_animals(self) -> int:
        return len(self._days)

    def to_frame(self) -> pd.DataFrame:
        """``fish``, a column such as ``days_dam`` for each line, ``removed`` and the attributes."""
        days = pd.DataFrame(self._days, columns=[DAYS_PREFIX + line for line in self._lines])
        days.insert(0, "fish", pd.Categorical(self._fish))
        return pd.concat([days.assign(removed=self._removed * 1), self._attributes], axis=1)

    def to_histories(self) -> Histories:
        """Without the times. The release is occasion 0, and a removal is a loss on capture."""
        texts, freq = [f"1{text}" for text in self.histories], np.where(self._removed, -1, 1)
        return Histories(texts, freq, 0, attributes=self._attributes, _origin=self._origin)

    def write(self, path: str | PathLike[str]) -> None:
        """Write `to_frame` as a CSV file."""
        write_csv(path, self.to_frame())

    @property
    def _seen(self) -> NDArray[np.bool_]:
        return ~np.isnan(self._days)

    @property
    def _last(self) -> Ints:
        """How many lines there are up to each fish's last detection."""
        return (self._seen * np.arange(1, len(self._lines) + 1)).max(axis=1)

    def _place(self, i: int | np.integer) -> str:
        return f"{self._origin.place(i)}: fish {self._fish[i]}"

    def _observations(self) -> Self:
        return self._with(attributes=pd.DataFrame())

    def _arguments(self) -> dict[str, Any]:
        return {
            "days": pd.DataFrame(self._days, columns=self.lines),
            "fish": self.fish,
            "removed": self._removed,
            "attributes": self._attributes,
        }

    def _description(self) -> list[str]:
        lines = [f"Passages: {self.n_animals:,} fish, {len(self._lines)} lines{self._from_source}"]
        removed = np.bincount(self._last[self._removed], minlength=len(self._lines) + 1)[1:]
        for name, days, taken in zip(self._lines, self._days.T, removed, strict=True):
            seen = days[~np.isnan(days)]
            median = f", after a median of {np.median(seen):.3g} days" if seen.size else ""
            lines.append(
                f"Line {name}: {seen.size:,} detected{median}"
                + f"; {taken:,} removed" * int(taken > 0)
            )
        lines.append(f"Never detected: {(self._last == 0).sum():,}")
        each = np.ones(self.n_animals, np.int64)
        return lines + [f"{k}: {_describe_column(v, each)}" for k, v in self._attributes.items()]


def _names(given: Any, n: int, what: str) -> tuple[str, ...]:
    if given is None:
        return tuple(map(str, range(1, n + 1)))
    if np.ndim(given) != 1 or len(given) != n:
        raise DataError(f"{what} must be a list of {n} names, to match days.")
    names = tuple((label(v) if isinstance(v, float) else str(v)).strip() for v in given)
    for name, count in Counter(names).items():
        if count > 1 or not name:
            fault = f"the name {name!r} {count} times" if name else "a blank name"
            raise DataError(f"{what} has {fault}. Give each a name of its own.")
    return names
