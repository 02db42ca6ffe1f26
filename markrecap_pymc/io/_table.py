"""A sheet with its header found: named columns of text, and their conversion to numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import as_number
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.io._numbers import SET_DECIMAL, read_numbers, ungrouped, whole_number
from markrecap_pymc.io._sheet import Sheet, key

BLANK = frozenset({"", ".", "-", "--", "\u2013", "\u2014"})
MISSING = BLANK | {"?", "na", "n/a", "#n/a", "nan", "nd", "null"}
_TOTALS = {"total", "totals", "sum", "grandtotal"}


@dataclass
class Table:
    """Columns of text. A reader takes the ones it knows; the rest become attributes."""

    columns: dict[str, list[str]]
    origin: Origin
    notes: list[str]
    sheet: Sheet
    _rewritten: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, sheet: Sheet, top: int, *, header: bool = True) -> "Table":
        """The table that starts at row ``top`` of the sheet."""
        notes = (
            [f"What is above {sheet.noun} {sheet.lines[top]} was taken as a title."] if top else []
        )
        rows, lines = sheet.rows[top + header :], sheet.lines[top + header :]
        if not rows:
            raise DataError(f"{sheet.source} has a header but no rows.")
        origin = Origin(sheet.source, np.array(lines), sheet.noun)
        names = list(sheet.rows[top]) if header else [""] * len(rows[0])
        if header and all(len(row) == len(names) + 1 and row[-1] for row in rows):
            if len({row[0] for row in rows}) < len(rows):
                raise DataError(f"{origin.place(0)}: the rows have one cell more than the header.")
            names.insert(0, "")  # R writes row names without a heading
        width = max((i + 1 for i, name in enumerate(names) if name), default=len(names))
        for i, row in enumerate(rows):
            if len(row) < width or any(row[len(names) :]):
                raise DataError(
                    f"{origin.place(i)} has {len(row)} cells, but {sheet.noun} {sheet.lines[top]} "
                    f"has {len(names)}. Look for a missing cell, a stray separator or a footnote."
                )
        last = zip(rows[-1], rows[max(len(rows) - 2, 0)], strict=False)
        if any(key(cell) in _TOTALS and (cell != above or len(rows) == 1) for cell, above in last):
            raise DataError(f"{origin.place(len(rows) - 1)} holds totals, not data. Remove it.")
        _limits.CELLS.check(len(rows) * len(names), sheet.source)
        columns: dict[str, list[str]] = {}
        for j, name in enumerate(names):
            cells = [row[j] if j < len(row) else "" for row in rows]
            if name in columns:
                raise DataError(f"{sheet.source} has two columns called {name!r}. Rename one.")
            if name or any(cells):
                columns[name or f"column {j + 1}"] = cells
        return cls(columns, origin, notes, sheet)

    def __len__(self) -> int:
        return 0 if self.origin.lines is None else len(self.origin.lines)

    def named(self, name: object) -> str:
        """The column that a user means by this name, whatever its case and punctuation."""
        found = name if isinstance(name, str) and name in self.columns else None
        found = found or self.find({key(str(name))})
        if found is None:
            raise SpecError(unknown("column", name, self.columns))
        return found

    def holds_text(self, name: str) -> bool:
        return any(
            cell.lower() not in MISSING and as_number(cell.replace(",", ".")) is None
            for cell in set(self.columns[name])
        )

    def rewrite(self, name: str, changes: dict[str, str]) -> None:
        self.columns[name] = [changes.get(cell, cell) for cell in self.columns[name]]
        self._rewritten.add(name)

    def find(self, keys: Collection[str]) -> str | None:
        """The column that goes by one of these names."""
        found = [name for name in self.columns if key(name) in keys]
        if len(found) > 1:
            raise DataError(
                f"{self.origin.source}: the columns {listing(found)} mean the same. Keep one."
            )
        return found[0] if found else None

    def require(self, keys: Collection[str], name: str) -> str:
        found = self.find(keys)
        if found is None:
            raise DataError(
                f"{self.origin.source} needs a column called {name}. "
                f"It has {listing(self.columns)}."
            )
        return found

    def take(self, name: str) -> list[str]:
        if name not in self.columns:
            raise SpecError(unknown("column", name, self.columns))
        return self.columns.pop(name)

    def take_counts(self, name: str, *, void: Any = False, blank: Any = False) -> Ints:
        """A missing value is zero in ``void`` rows, and a blank or a dash in ``blank`` rows too."""
        cells = self.take(name)
        void, blank = np.broadcast_to(void, len(cells)), np.broadcast_to(blank, len(cells))
        counts, parsed = np.zeros(len(cells), np.int64), {}
        for i, cell in enumerate(cells):
            if cell not in parsed:
                if (blank[i] and cell in BLANK) or (void[i] and cell.lower() in MISSING):
                    continue
                text = ungrouped(cell, self.sheet.decimal)
                if self.sheet.decimal:
                    text = text.removesuffix(f"{self.sheet.decimal}000")
                parsed[cell] = whole_number(text, f"column {name!r}", self.origin.place(i))
            counts[i] = parsed[cell]
        return counts

    def take_times(self, name: str) -> Floats:
        cells = self.take(name)
        times = [as_number(cell.replace(",", ".")) for cell in cells]
        if None in times:
            i = times.index(None)
            raise DataError(
                f"{self.origin.place(i)}: {name} is {cells[i]!r}. Label each row with a number, "
                "and remove totals and footnotes."
            )
        return np.array(times, float)

    def take_numbers(self, name: str) -> Floats:
        """Numbers with either decimal mark, and NaN for missing values."""
        if name not in self.columns:
            raise SpecError(unknown("column", name, self.columns))
        numbers = self._numbers(name)
        cells = self.take(name)
        for cell, number in numbers.items():
            if number is None:
                raise DataError(
                    f"{self.origin.place(cells.index(cell))}: {name} is {cell!r}. Write a number, "
                    "with no unit and no thousands separator."
                )
        return np.array([numbers.get(cell, np.nan) for cell in cells], float)

    def rest(self) -> pd.DataFrame:
        """The columns not yet taken, as numbers where every cell is one."""
        return pd.DataFrame({name: self._typed(name) for name in self.columns})

    def _typed(self, name: str) -> Any:
        frame, cells = self.sheet.frame, self.columns[name]
        if frame is not None and name in frame and name not in self._rewritten:
            column = frame[name]
            if isinstance(column.dtype, pd.CategoricalDtype) or (
                pd.api.types.is_numeric_dtype(column) and key(name) != "id"
            ):
                return column.array
        numbers = {} if key(name) == "id" else self._numbers(name)
        words = [cell for cell, number in numbers.items() if number is None]
        if key(name) != "id" and not words and not _are_codes(numbers):
            return np.array([numbers.get(cell, np.nan) for cell in cells], float)
        if words and 2 * len(words) < len(numbers):
            self.notes.append(
                f"{name} was read as text, because of {words[0]!r} "
                f"({self.origin.noun} {np.asarray(self.origin.lines)[cells.index(words[0])]})."
            )
        return pd.array([None if cell.lower() in MISSING else cell for cell in cells], "string")

    def _numbers(self, name: str) -> dict[str, float | None]:
        """The number, if any, of each distinct cell that is not missing."""
        cells = self.columns[name]
        known = [cell for cell in dict.fromkeys(cells) if cell.lower() not in MISSING]
        numbers, doubtful = read_numbers(known, self.sheet.decimal, self.sheet.separator)
        if doubtful is not None:
            raise DataError(
                f"{self.origin.place(cells.index(doubtful))}: {name} is {doubtful!r}, where the "
                f"mark may be for decimals or thousands. {SET_DECIMAL}"
            )
        return numbers


def _are_codes(cells: Collection[str]) -> bool:
    """Whether they are digits that would lose something as numbers, as 007 or a long tag would."""
    return all(map(str.isdigit, cells)) and any(
        len(cell) > 15 or (cell[0] == "0" and len(cell) > 1) for cell in cells
    )


@lru_cache(10_000)
def numbered(name: str) -> tuple[str, float] | None:
    """The stem and number of a column name such as ``year_1984``."""
    match = re.fullmatch(r"(\D*?)(-?\d{1,15}(?:\.\d+)?)", name)
    if not match:
        return None
    stem, number = match.group(1), float(match.group(2))
    return (key(stem), abs(number)) if stem else ("", number)


def timing(times: Floats, begin: Any, intervals: Any) -> dict[str, Any]:
    """A container's ``begin`` and ``intervals``: the user's where given, else the file's."""
    return {
        "begin": times[0] if begin is None else begin,
        "intervals": np.diff(times) if intervals is None else intervals,
    }
