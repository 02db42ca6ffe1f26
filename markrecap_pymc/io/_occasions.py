"""From the dates or numbers in a capture log to occasions."""

import calendar
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc._labels import as_number, label
from markrecap_pymc.io._dates import is_date, month_number, parse_dates
from markrecap_pymc.io._sheet import key
from markrecap_pymc.io._table import MISSING, Table, numbered

DATE_PARTS = (
    {"year", "yr", "annee", "an", "jahr", "ano", "anno", "jaar"},
    {"month", "mo", "mon", "mois", "monat", "mes", "mese", "maand"},
    {"day", "dy", "jour", "tag", "dia", "giorno", "dag"},
)
_DAYS = {"day": 1, "week": 7}

type Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class Clock:
    """When each capture was.

    Attributes
    ----------
    time
        The time of its occasion.
    moment
        Anything that orders the captures within an occasion.
    step
        The time between occasions, or None if only the times in the log are occasions.
    name
        How a time is spelled in a note.
    """

    time: Floats
    moment: NDArray[Any]
    step: float | None = 1
    name: Callable[[float], str] = label


def take_dates(table: Table, names: Sequence[str], order: str | None) -> Dates:
    """From one column, or from three that hold the year, the month and the day."""
    if len(names) not in (1, 3):
        raise SpecError(f"date names {listing(names)}. Give one column, or year, month and day.")
    parts = [next((n for n in names if key(n) in keys), "") for keys in DATE_PARTS]
    if len(names) == 1:
        cells = table.take(names[0])
    else:
        names, order = (parts, "ymd") if all(parts) else (names, order)
        columns = [map(_part(table.columns[n]).__getitem__, table.take(n)) for n in names]
        cells = list(map("/".join, zip(*columns, strict=True)))
    name = "/".join(names)
    dates = parse_dates(cells, name, table.origin, order, local=True, notes=table.notes)
    for i in np.flatnonzero(np.isnat(dates)):
        raise DataError(f"{table.origin.place(i)}: {name} is missing. Add it, or remove the row.")
    return dates


def _part(cells: list[str]) -> dict[str, str]:
    return {cell: str(month_number(cell) or re.sub(r"[.,]0+$", "", cell)) for cell in set(cells)}


def years_of(dates: Dates, start: int | None, notes: list[str]) -> Ints:
    """The year of each date, where a year opens in month ``start`` and is named by its opening."""
    if start is not None and start not in range(1, 13):
        raise SpecError(f"year_start is {start!r}. Give a month from 1 to 12.")
    months = dates.astype("M8[M]").astype(np.int64)
    if start is None and (quiet := _month_between_seasons(months)):
        raise DataError(
            "Captures run from December into January, so calendar years would cut each field "
            f"season in two. Set year_start={quiet} (--year-start) to start years in "
            f"{calendar.month_name[quiet]}, or year_start=1 for calendar years."
        )
    if start and start > 1:
        notes.append(f"Each year starts in {calendar.month_name[int(start)]} of its label.")
    return (months - (int(start or 1) - 1)) // 12 + 1970


def _month_between_seasons(months: Ints) -> int | None:
    """A month without captures, if the field season spans the new year."""
    used = np.bincount(months % 12, minlength=12) > 0
    if used.all() or not (used[0] and used[11]):
        return None
    empty = np.flatnonzero(~used)
    return int(empty[len(empty) // 2]) + 1


def from_dates(dates: Dates, period: Any, year_start: int | None, notes: list[str]) -> Clock:
    days = dates.astype("M8[D]")
    first = days.min()
    if period is None:
        if len(np.unique(dates.astype("M8[Y]"))) < 3:
            raise DataError(
                f"The captures run from {first} to {days.max()}. Say how long an occasion is, "
                "with period='day', 'week', 'month', 'year' or a number of days (--period)."
            )
        notes.append("Each year is one occasion. For shorter ones, set period=.")
    if period in (None, "year"):
        return Clock(years_of(dates, year_start, notes).astype(float), dates)
    if period == "month":
        months = dates.astype("M8[M]")
        start = months.min()
        notes.append(f"Occasion 1 is {start}, and survival is by the month.")
        return Clock(
            (months - start).astype(float) + 1,
            dates,
            1,
            lambda t: str(start + np.timedelta64(int(t - 1), "M")),
        )
    width = days_in(period)
    length = "day" if width == 1 else f"{width} days"
    notes.append(f"Occasion 1 starts on {first}, and survival is per {length}.")
    time = ((days - first).astype(np.int64) // width + 1).astype(float)
    return Clock(time, dates, 1, lambda t: str(first + np.timedelta64(int(t - 1) * width, "D")))


def days_in(period: Any) -> int:
    width = _DAYS.get(period) or as_number(str(period).removesuffix("days"))
    if width is None or not 1 <= width <= 1e6 or width != int(width):
        raise SpecError(
            f"period is {period!r}. Give 'day', 'week', 'month', 'year' or a whole number of "
            "days. With season=, it is 'day', 'week' or a number."
        )
    return int(width)


def holds_dates(cells: list[str]) -> bool:
    return any(map(is_date, cells[:100]))


def from_days(dates: Dates, notes: list[str]) -> Clock:
    """Each distinct day is an occasion."""
    days = dates.astype("M8[D]")
    notes.append(f"Each date is an occasion. Day 1 is {days.min()}, and survival is per day.")
    return Clock((days - days.min()).astype(float) + 1, dates, None)


def from_numbers(table: Table, name: str, period: Any) -> Clock:
    """From a column of years or of numbered occasions, such as ``3`` or ``S3``."""
    cells = table.take(name)
    parts = {cell: numbered(cell.replace(",", ".")) for cell in dict.fromkeys(cells)}
    stem = (parts[cells[0]] or ("",))[0]
    for cell, part in parts.items():
        if part is None or part[0] != stem or abs(part[1]) > 1e9:
            remedy = "Add it, or remove the row" if cell.lower() in MISSING else "Use numbers"
            raise DataError(
                f"{table.origin.place(cells.index(cell))}: {name} is {cell!r}, which does not "
                f"place the capture in time. {remedy}."
            )
    numbers = pd.Series(cells).map({cell: part[1] for cell, part in parts.items() if part})
    time = numbers.to_numpy(float)
    if period in (None, "day") or (period == "year" and time.min() > 1000):
        return Clock(time, time, 1 if (time == np.round(time)).all() else None)
    if period in ("year", "month"):
        raise SpecError(f"period={period!r} needs dates, but {name} holds {cells[0]!r}.")
    width = days_in(period)
    table.notes.append(f"Each occasion is {width} units of {name}, from {label(time.min())}.")
    return Clock((time - time.min()) // width + 1, time)
