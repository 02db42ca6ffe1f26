"""Recognizing a capture log, and the columns that say who was caught and when."""

import re
from collections.abc import Sequence

from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc.io._occasions import DATE_PARTS
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import Table, numbered

_ANIMAL = "(?:animal|individual|individu|indiv|ind|bird|ring|band|tag|pit|pittag|mark|bague)"
_ID = re.compile(rf"id|(?:id)?{_ANIMAL}(?:id|no|nr|num|number|code)?")
_DATES = {"date", "capturedate", "dateofcapture", "datetime", "timestamp", "datum", "fecha"}
_OCCASIONS = {"occasion", "occ", "session", "visit", "time", "period"}
_DAYS = {"day", "doy", "dayofyear", "julian", "julianday", "yday"}
_TIMES = _DATES | _OCCASIONS | _DAYS | DATE_PARTS[0]


def log_header(sheet: Sheet, id: str | None = None) -> int | None:
    def is_header(row: list[str]) -> bool:
        keys = set(map(key, row))
        if id is not None:
            return key(str(id)) in keys and len(keys - {""}) > 1
        return bool(keys & _TIMES) and any(map(_ID.fullmatch, keys))

    top = sheet.find(lambda row: is_header(row) and len(row) >= sheet.breadth - 1)
    top = sheet.find(is_header) if top is None else top
    return top if top is not None or id is None else sheet.first_full()


def is_log(sheet: Sheet) -> bool:
    """Whether it has marks and times, and no numbered columns that could be occasions."""
    top = log_header(sheet)
    if top is None:
        return False
    rows = sheet.rows[top + 1 : top + 50]
    stems = [
        part[0]
        for j, name in enumerate(sheet.rows[top])
        if (part := numbered(name)) and any(row[j : j + 1] in (["0"], ["1"]) for row in rows)
    ]
    return len(set(stems)) == len(stems)


def usual_id(table: Table) -> str:
    names = [name for name in table.columns if _ID.fullmatch(key(name))]
    if all(any(key(name) in keys for name in table.columns) for keys in DATE_PARTS[:2]):
        names = [name for name in names if key(name) != "tag"] or names  # German for day
    if len(names) != 1:
        raise DataError(
            f"{table.origin.source}: name the column that holds each animal's mark with id= "
            f"(--id). It could be one of: {listing(names or table.columns)}."
        )
    return names[0]


def time_columns(
    table: Table, date: str | Sequence[str] | None, occasion: str | None, season: str | None
) -> tuple[list[str], bool]:
    """The columns that time the captures, and whether they are dates rather than occasions."""
    if date is not None and occasion is not None:
        raise SpecError("Give date or occasion, not both.")
    if occasion is not None:
        return [table.named(occasion)], False
    if date is not None:
        given = list(date) if isinstance(date, list | tuple) else [str(date)]
        if len(given) == 1 and given[0] not in table.columns:
            given = str(date).split(",") if isinstance(date, str) else given
        return [table.named(name) for name in given], True

    def having(keys: set[str]) -> list[str]:
        return [name for name in table.columns if key(name) in keys]

    parts = [having(keys) for keys in DATE_PARTS]
    dates = [[name] for name in having(_DATES)]
    if not dates and all(len(part) == 1 for part in parts):
        dates = [[part[0] for part in parts]]
    # Beside a date, a column called time is the hour.
    numbers = having(_OCCASIONS - {"time"} if dates else _OCCASIONS)
    if not dates:
        numbers += having(_DAYS) + parts[0]
    numbers = [name for name in numbers if season is None or key(name) != key(str(season))]
    if len(dates) + len(numbers) != 1:
        found = [", ".join(names) for names in dates] + numbers or list(table.columns)
        raise DataError(
            f"{table.origin.source}: say when each capture was, with date= or occasion= (--date, "
            f"--occasion). It could be one of: {listing(found, separator='; ')}."
        )
    return (dates[0], True) if dates else (numbers, False)
