"""Recognizing a table of passages, and turning its times into days since release."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.io._dates import is_date, parse_dates
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import MISSING, Table

_WHEN = "(?:datetime|date|timestamp|time|days?)"
ID = re.compile(r"id|(?:fish|tag|pit|pittag|transmitter|animal)(?:id|no|number|code)?")
SITE = re.compile(r"(?:detection)?(?:site|line|station|array|location)(?:id|name|code)?")
TIME = re.compile(rf"(?:first)?(?:detection|detected|arrival|passage|travel)?{_WHEN}(?:utc)?")
RELEASE = re.compile(rf"release[ds]?(?:at)?{_WHEN}?(?:utc)?|{_WHEN}(?:of)?released?")
REMOVED = re.compile(r"removed|removal|censored")
# Dates in a fish's life that are not passages.
BEFORE_RELEASE = re.compile(rf"(?:tag|tagged|tagging|activation|activated|capture|surgery){_WHEN}?")
_CODE = re.compile(r"[012](?:[.,]0)?")
DAYS = re.compile(r"days[_ ](.+)", re.IGNORECASE)


def matching(names: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    return [name for name in names if pattern.fullmatch(key(name))]


def column(table: Table, given: Any, pattern: re.Pattern[str], option: str) -> str | None:
    """The column that an option names, or else the one with a usual name. False means none."""
    if given is not None:
        return None if given is False else table.named(given)
    found = matching(list(table.columns), pattern)
    if len(found) > 1:
        raise DataError(
            f"{table.origin.source}: say which of {listing(found)} is meant, with {option}=."
        )
    return found[0] if found else None


def atlas_top(sheet: Sheet) -> int | None:
    """Where the rows of an ATLAS file begin. They have no header, and dates in two fixed places."""
    top = sheet.find(lambda row: len(row) > 6 and (is_date(row[3]) or is_date(row[4])))
    rows = [] if top is None else sheet.rows[top : top + 3]
    fits = any(
        len(r) > 6 and not any(r[8:]) and is_date(r[3]) and is_date(r[4]) and _CODE.fullmatch(r[6])
        for r in rows
    )
    return top if fits else None


def header(sheet: Sheet, named: Sequence[str] = ()) -> int:
    """The first row of the table's width that has a usual name, or one of those given."""
    keys, width = set(map(key, named)), len(sheet.rows[-1]) - 1

    def is_header(row: list[str]) -> bool:
        usual = matching(row, ID) or matching(row, RELEASE) or any(map(DAYS.fullmatch, row))
        return (
            len(row) >= width and sum(map(bool, row)) > 1 and bool(usual or keys & {*map(key, row)})
        )

    top = sheet.find(is_header)
    return sheet.first_full() if top is None else top


def is_passages(sheet: Sheet) -> bool:
    """Only what cannot be capture histories or a capture log; for the rest, kind= must say."""
    if atlas_top(sheet) is not None:
        return True
    top = header(sheet)
    names, rows = sheet.rows[top], sheet.rows[top + 1 : top + 500]
    cells = {name: [row[j] for row in rows if j < len(row)] for j, name in enumerate(names)}
    dated = [name for name in names if holds_dates(cells[name])]
    released, ids = bool({*matching(names, RELEASE)} & {*dated}), matching(names, ID)
    if sites := matching(names, SITE):
        in_days = any(key(name).endswith("days") for name in matching(names, TIME))
        released |= any(RELEASE.fullmatch(key(cell)) for cell in set(cells[sites[0]]))
        if ids and matching(names, TIME) and (released or in_days):
            return True
    if released and len(dated) > 2:
        return True
    others = [name for name in names if name not in matching(names, REMOVED)]
    if "ch" in map(key, names) or (
        sum({*cells[name]} - MISSING == {"0", "1"} for name in others) > 1
        and "removed" not in names
    ):
        return False
    if sum(bool(DAYS.fullmatch(name)) for name in names) > 1:
        return True
    gappy = [
        name
        for name, own in cells.items()
        if any(cell.lower() in MISSING for cell in own)
        and any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", cell) for cell in own)
    ]
    return len(gappy) > 1 and bool(ids) and not dated and len({*cells[ids[0]]}) == len(rows)


def holds_dates(cells: Sequence[str]) -> bool:
    known = [cell for cell in cells if cell.lower() not in MISSING][:9]
    return 2 * sum(map(is_date, known)) > len(known)


@dataclass(frozen=True)
class Clock:
    """Times as days from an arbitrary origin: one row a column of the table."""

    days: Floats
    dated: bool

    @classmethod
    def take(cls, table: Table, names: Sequence[str], order: str | None) -> "Clock":
        """All dates are read together, so that one order of day and month holds for them all."""
        if not any(holds_dates(table.columns[name]) for name in names):
            return cls(np.array([table.take_numbers(name) for name in names]), False)
        cells = [cell for name in names for cell in table.take(name)]
        origin = table.origin.take(np.tile(np.arange(len(table)), len(names)))
        stamps = parse_dates(cells, "the time", origin, order, notes=table.notes)
        first = stamps[~np.isnat(stamps)].min().astype("datetime64[D]")
        return cls(((stamps - first) / np.timedelta64(1, "D")).reshape(len(names), -1), True)


def release_column(table: Table, release: Any, times: Sequence[str]) -> str | None:
    """The column to subtract from the times, or None if they are days since release already.

    One date for every fish is made into such a column.
    """
    dated = any(holds_dates(table.columns[name]) for name in times)
    if release not in (None, False) and is_date(str(release)):
        table.columns["release="] = [str(release)] * len(table)
        return "release="
    if release is None:
        found = matching(list(table.columns), RELEASE)
        usable = [name for name in found if holds_dates(table.columns[name]) == dated]
        usable = [name for name in usable if dated or not table.holds_text(name)]
        if not usable or (not dated and all("days" in key(name) for name in times)):
            return None
        # A number could as well be a release group, or a covariate beside times since release.
        if len(usable) > 1 or not dated:
            raise DataError(
                f"{table.origin.source}: is {usable[0]!r} when each fish was released? If so, set "
                f"release={usable[0]!r}. If times count from release, set release=False."
            )
        return usable[0]
    return column(table, release, RELEASE, "release")


def require_release(release: Floats, origin: Origin, fish: Any) -> None:
    for i in np.flatnonzero(np.isnan(release)):
        raise DataError(
            f"{origin.place(i)}: fish {fish[i]} has no time of release. Give it in a column called "
            "release, or name that column or one date for all with release=."
        )


def line_names(lines: Any) -> list[str] | None:
    if lines is None:
        return None
    names = lines.split(",") if isinstance(lines, str) else lines
    if np.ndim(names) != 1 or len(names) < 2 or len({*map(str, names)}) < len(names):
        raise SpecError(f"lines is {lines!r}. Name at least 2, once each, in the order passed.")
    return [str(name).strip() for name in names]


def with_release_day(attributes: pd.DataFrame, release: Floats) -> pd.DataFrame:
    """Where fish were released at different times, that is a covariate: days since the first."""
    if "release_day" in attributes or not np.ptp(release):
        return attributes
    return attributes.assign(release_day=release - release.min())
