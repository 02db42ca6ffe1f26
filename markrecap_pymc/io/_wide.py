"""Wide tables: one column an occasion, with or without a header."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._dates import is_date, parse_dates
from markrecap_pymc.io._rmark import histories_from
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._table import MISSING, Table, numbered, timing

_BLANKS = {"zero": "0", "unsampled": "."}
_SPELLINGS = {"true": "1", "false": "0"}
_DIGIT = re.compile(r"(\d)(?:[.,]0+(?:[eE][-+]?0+)?|[eE][-+]?0+)")


def read_wide(
    sheet: Sheet,
    *,
    columns: Sequence[str] | None = None,
    missing: str | None = None,
    freq: str | Literal[False] | None = None,
    date_order: str | None = None,
    merge_labels: bool | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float | None = None,
    intervals: Any = None,
) -> Histories:
    if missing is not None and missing not in _BLANKS:
        raise SpecError(unknown("value of missing", missing, _BLANKS))
    top, header = _layout(sheet)
    table = Table.of(sheet, top, header=header)
    if header:
        _refuse_history_as_header(list(table.columns), sheet.source)
    if columns is not None:
        names = [table.named(name) for name in columns]
    else:
        names = _occasion_columns(table) if header else _all_columns(table)
    if len(names) < 2 or all(_mark(c) is None for n in names for c in table.columns[n][:50]):
        raise DataError(
            f"{sheet.source}: no capture histories were found. Put them in a column called ch, "
            "or give each occasion a column with a numbered name such as y1981, or list the "
            f"occasions' columns with columns= (--columns). For other data, name the format with "
            f"kind= (--kind). Found: {listing(table.columns)}."
        )
    times = _times(names, table, date_order) if header else np.arange(1.0, len(names) + 1)
    table.notes.append(f"The {len(names)} columns from {names[0]} to {names[-1]} are occasions.")
    _limits.OCCASIONS.check(len(names), sheet.source)
    marks = [_marks(table, name, missing) for name in names]
    texts = list(map("".join, zip(*marks, strict=True)))
    return histories_from(table, texts, freq, rename, timing(times, begin, intervals), merge_labels)


def looks_wide(sheet: Sheet) -> bool:
    """Whether some row could be a history, or a header of occasions."""
    return any(_is_header(row) or row.count("0") + row.count("1") > 1 for row in sheet.head)


@lru_cache(10_000)
def _mark(cell: str) -> str | None:
    """The character that a cell stands for: empty if it is missing, None if it is no code."""
    if cell != "." and cell.lower() in MISSING:
        return ""
    if digit := _DIGIT.fullmatch(cell):
        return digit.group(1)
    return cell if len(cell) == 1 else _SPELLINGS.get(cell.lower())


def _is_data(row: list[str]) -> bool:
    return sum(_mark(cell) in ("0", "1") for cell in row) >= 2 or all(
        _mark(cell) is not None for cell in row
    )


def _layout(sheet: Sheet) -> tuple[int, bool]:
    """The row at which the table starts, and whether that row is a header."""
    if sheet.frame is not None:
        return 0, sheet.lines[0] == 0
    # Only a preamble is much narrower than the data and holds words as well.
    first = sheet.find(
        lambda row: (
            (_is_data(row) or _is_header(row))
            and (sheet.is_full(row) or None not in map(_mark, row) or _is_ragged_data(row))
            and (_is_data(row) or len(row) <= max(map(len, sheet.rows[-5:])) + 1)
        )
    )
    if first is None:
        return 0, True
    if _is_header(sheet.rows[first]):
        return first, True
    width = sum(map(bool, sheet.rows[first]))
    above = sheet.rows[first - 1] if first else []
    if len(list(filter(None, above))) < max(2, width - 1):
        return first, False
    return first - 1, True


def _is_ragged_data(row: list[str]) -> bool:
    return 2 * sum(_mark(cell) in ("0", "1") for cell in row) >= sum(map(bool, row))


def _is_header(row: list[str]) -> bool:
    """Whether a row has freq, or numbers occasions as 1, 2, 3 or y1, y2 do and no history would."""
    if "freq" in map(str.lower, row):
        return True
    parts = [part for cell in row if (part := numbered(cell))]
    for stem in {stem for stem, _ in parts}:
        numbers = [number for other, number in parts if other == stem]
        labelled = bool(stem) or min(numbers) > 9
        enough = len(numbers) >= 2 if labelled else len(numbers) >= 3 and numbers == sorted(numbers)
        if (
            enough
            and len(set(numbers)) == len(numbers)
            and 2 * len(parts) >= sum(map(bool, row)) - 4
        ):
            return True
    return False


def _refuse_history_as_header(names: list[str], source: str) -> None:
    """pandas and R name columns 0, 0.1, 1, 0.2 when they take a first history for the header."""
    seen: Counter[str] = Counter()
    for name in names:
        mark, _, repeat = name.removeprefix("X").partition(".")
        if len(mark) != 1 or repeat != str(seen[mark] or ""):
            return
        seen[mark] += 1
    if len(seen) < len(names):
        raise DataError(
            f"The columns of {source} are called {listing(names, 6)}, so its first history has "
            "probably been taken for a header. Read the original file with no header."
        )


def _all_columns(table: Table) -> list[str]:
    # A blank column is a margin beside a file's table, but an occasion inside it or in an array.
    used = [int(name.removeprefix("column ")) for name in table.columns]
    frame = table.sheet.frame
    span = range(used[0], used[-1] + 1) if frame is None else range(1, frame.shape[1] + 1)
    names = [f"column {j}" for j in span]
    table.columns = {name: table.columns.get(name) or [""] * len(table) for name in names}
    for name in names[1:]:
        cells = table.columns[name]
        if name == names[-1] and len(cells) >= 10 and "0" not in cells and "." not in cells:
            raise DataError(
                f"{table.origin.source}: the last column has no zeros, so it may hold counts and "
                "not an occasion. Add a header that numbers the occasions and calls counts freq."
            )
    return names


def _occasion_columns(table: Table) -> list[str]:
    """The columns whose names differ only by a number, and which hold single characters."""
    series: dict[str, list[str]] = {}
    if len(dates := [name for name in table.columns if _is_day(name)]) > 1:
        return dates
    for name in table.columns:
        if (part := numbered(name)) and not name.startswith("column "):
            series.setdefault(part[0], []).append(name)
    series = {stem: names for stem, names in series.items() if len(names) > 1}
    if "" in series:
        found = [series[""]]
    else:
        found = [
            names
            for names in series.values()
            if len(series) == 1
            or all(_mark(cell) is not None for name in names for cell in set(table.columns[name]))
        ]
    if len(found) > 1:
        raise DataError(
            f"{table.origin.source}: the occasions could be the columns from "
            f"{' or from '.join(names[0] for names in found)}. List them with columns= (--columns)."
        )
    names = found[0] if found else []
    order = list(table.columns)
    for name in order[order.index(names[0]) : order.index(names[-1])] if names else []:
        if name not in names and not any(name in others for others in series.values()):
            raise DataError(
                f"{table.origin.source}: the column {name!r} lies among the occasions but is not "
                "named like them. Rename it, or list the occasions with columns= (--columns)."
            )
    numbers = sorted((part[1], name) for name in names if (part := numbered(name)))
    # Years in full, or a run of numbers, leave no doubt about the order. 98, 99, 00 do.
    if numbers and (numbers[0][0] >= 1000 or numbers[-1][0] - numbers[0][0] < len(numbers)):
        return [name for _, name in numbers]
    return names


def _is_day(name: str) -> bool:
    return is_date(name.removeprefix("X"))  # R puts an X before a name that starts with a digit


def _times(names: list[str], table: Table, date_order: str | None) -> Any:
    parts = [numbered(name) for name in names]
    if all(map(_is_day, names)):
        cells, header = (
            [n.removeprefix("X") for n in names],
            Origin(table.origin.source, None, "occasion"),
        )
        dates = parse_dates(cells, "the heading", header, date_order, local=True, notes=table.notes)
        times = (dates - dates[0]) / np.timedelta64(1, "D") + 1
        table.notes.append(f"Day 1 is {dates[0].astype('M8[D]')}, and survival is per day.")
    elif None in parts or len({part[0] for part in parts if part}) > 1:
        return np.arange(1.0, len(names) + 1)
    else:
        times = np.array([part[1] for part in parts if part])
    for i in np.flatnonzero(np.diff(times) <= 0):
        raise DataError(
            f"{table.origin.source}: the column {names[i + 1]!r} comes after {names[i]!r}. "
            "Put the occasions in order of time, with years written in full."
        )
    return times


def _marks(table: Table, name: str, missing: str | None) -> list[str]:
    cells = table.take(name)
    marks = {}
    for cell in dict.fromkeys(cells):
        mark = _mark(cell)
        where = f"{table.origin.place(cells.index(cell))}, column {name!r}"
        if mark is None:
            raise DataError(
                f"{where}: the value is {cell!r}, but an occasion takes one character, such as 0 "
                "or 1. If this column is no occasion, name it in a header or use columns=. "
                "If these are not histories, name the format with kind=."
            )
        if not mark and missing is None:
            raise DataError(
                f"{where}: the value is {repr(cell) if cell else 'blank'}. Set missing='zero' if "
                "that means not seen, or missing='unsampled' if nobody looked (--missing)."
            )
        marks[cell] = mark or _BLANKS[str(missing)]
    return list(map(marks.__getitem__, cells))
