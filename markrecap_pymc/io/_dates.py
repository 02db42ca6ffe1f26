"""A column of dates or timestamps.

General date parsers decide cell by cell, so that 03/04 and 13/04 get different orders without a
word. Here one order must fit the whole column, and the user is asked if two do.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.io._table import MISSING

ORDERS = ("dmy", "mdy", "ymd")
# In English, French, German and Spanish. Three letters or more of a name will do.
_MONTHS = (
    "january janvier januar enero",
    "february fevrier februar febrero",
    "march mars marz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_CLOCK = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_FIELD = r"([0-9]{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_DAY = re.compile(rf"{_FIELD}[-/., ]{{1,3}}{_FIELD}[-/., ]{{1,3}}{_FIELD}\.?")
_PACKED = re.compile(r"((?:1[89]|20)\d\d)(\d\d)(\d\d)|(\d\d?)([A-Za-z]{3})(\d{4}|\d\d)", re.ASCII)


class _Stamp(NamedTuple):
    day: str
    seconds: float
    offset: float | None


def is_date(cell: str) -> bool:
    """Whether a cell is a date or a timestamp in some order of day, month and year."""
    stamp = _stamp(cell)
    return stamp is not None and bool(_readings(stamp.day))


def parse_dates(
    cells: Sequence[str],
    name: str,
    origin: Origin,
    order: str | None = None,
    *,
    local: bool = False,
    notes: list[str] | None = None,
) -> NDArray[np.datetime64]:
    """The times to the microsecond, with NaT for missing values.

    Parameters
    ----------
    order
        The reader's ``date_order`` option.
    local
        Whether to keep the time on the clock. Otherwise times with a zone are moved to UTC.
    notes
        Gains what was inferred.
    """
    if order is not None and order not in ORDERS:
        raise SpecError(unknown("date_order", order, ORDERS))
    codes, distinct = pd.factorize(np.array(cells, object))

    def quote(k: int) -> str:
        return f"{origin.place(int(np.argmax(codes == k)))}: {name} is {distinct[k]!r}"

    stamps: dict[int, _Stamp] = {}
    readings: dict[str, dict[str, date]] = {}
    places: dict[str, int] = {}
    for k, cell in enumerate(distinct):
        if cell.lower() in MISSING:
            continue
        stamp = _stamp(cell)
        if stamp and stamp.day not in readings:
            readings[stamp.day], places[stamp.day] = _readings(stamp.day), k
        if not stamp or not readings[stamp.day]:
            hint = "Write it as 2014-05-07 or 2014-05-07 13:30."
            if re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", cell):
                hint = "If that is a spreadsheet's day number, format the column as dates there."
            raise DataError(f"{quote(k)}, which is not a date. {hint}")
        stamps[k] = stamp
    try:
        days, said = _settle(readings, order)
    except _UnsettledError as error:
        raise DataError(f"{quote(places[error.args[0]])}, {error.args[1]}") from None
    if notes is not None:
        notes.extend(note for note in (f"In {name}, {text}" for text in said) if note not in notes)
    bare = [k for k, stamp in stamps.items() if stamp.offset is None]
    if not local and bare and any(stamp.offset for stamp in stamps.values()):
        raise DataError(f"{quote(bare[0])}, with no time zone, but others have one. Add it.")
    epoch = date(1970, 1, 1)
    starts = {text: (day - epoch).days * 86400 for text, day in days.items()}
    times = np.full(len(distinct), "NaT", "datetime64[us]")
    times.view(np.int64)[list(stamps)] = [
        starts[day] * 10**6 + round((seconds - (0 if local else offset or 0)) * 1e6)
        for day, seconds, offset in stamps.values()
    ]
    return times[codes]


def month_number(word: str) -> int | None:
    """1 for ``Jan``, ``January`` or ``janv.``."""
    word = unicodedata.normalize("NFKD", word.lower()).encode("ascii", "ignore").decode()
    word = word.rstrip(".")
    found = [i + 1 for i, names in enumerate(_MONTHS) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _stamp(cell: str) -> _Stamp | None:
    if len(cell) > 60:
        return None
    clock = _CLOCK.search(cell)
    if clock is None:
        return _Stamp(cell, 0, None)
    hours, minutes, rest, half, zone = clock.groups()
    hour, second = int(hours), float(rest.replace(",", ".")) if rest else 0
    if hour > (12 if half else 23) or int(minutes) > 59 or second >= 61:
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    offset = None
    if zone:
        digits = zone[1:].replace(":", "").ljust(4, "0") if zone[0] in "+-" else "0000"
        offset = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if zone[0] == "-" else 1)
    return _Stamp(cell[: clock.start()], hour * 3600 + int(minutes) * 60 + second, offset)


def _readings(text: str) -> dict[str, date]:
    """The day under each order that makes it one; under "" if the spelling leaves no choice."""
    match = _PACKED.fullmatch(text) or _DAY.fullmatch(_WEEKDAY.sub("", text))
    fields = [field for field in match.groups() if field] if match else []
    if not fields:
        return {}
    named = not all(field.isdigit() for field in fields)
    if len(fields[0]) == 4 and fields[0].isdigit():
        orders = {"": "ymd"}
    elif named:
        orders = {"": "dmy" if fields[0].isdigit() else "mdy"}
    else:
        orders = {order: order for order in ORDERS}
    days = {name: _day(*(fields[order.index(c)] for c in "ymd")) for name, order in orders.items()}
    return {name: day for name, day in days.items() if day}


def _day(year: str, month: str, day: str) -> date | None:
    if not year.isdigit() or len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year)
    if len(year) == 2:
        full += 2000 if full + 2000 <= date.today().year else 1900
    try:
        return date(full, int(month) if month.isdigit() else month_number(month) or 0, int(day))
    except ValueError:
        return None


class _UnsettledError(Exception):
    """The text of a day, and what is wrong with it."""


def _settle(
    readings: dict[str, dict[str, date]], order: str | None
) -> tuple[dict[str, date], list[str]]:
    """The day that each text means, and what was inferred."""
    sure = {text: options[""] for text, options in readings.items() if "" in options}
    open_ = {text: options for text, options in readings.items() if "" not in options}
    orders = [order] if order else list(ORDERS)
    for text, options in open_.items():
        if not options.keys() & orders:
            cause = f"date_order={order!r}" if order else f"the dates above it ({orders[0]})"
            raise _UnsettledError(text, f"which does not fit {cause}. Use one order throughout.")
        orders = [name for name in orders if name in options]
    for text, options in open_.items():
        if len({options[name] for name in orders}) > 1:
            choices = " or ".join(f"date_order={o!r} for {options[o]:%d %B %Y}" for o in orders)
            raise _UnsettledError(
                text, f"and no date in the column shows the order. Set {choices} (--date-order)."
            )
    swappable = [text for text, day in sure.items() if day.day != day.month]
    if open_ and swappable and not order and all(day.day <= 12 for day in sure.values()):
        raise _UnsettledError(
            swappable[0],
            f"but others are written like {next(iter(open_))!r}. A spreadsheet does that when it "
            "swaps day and month wherever it can. Check these dates, and if they are right, set "
            f"date_order={orders[0]!r} (--date-order).",
        )
    days = sure | {text: options[orders[0]] for text, options in open_.items()}
    said = []
    if open_ and not order and len(orders) == 1:
        words = {"d": "day", "m": "month", "y": "year"}
        said.append(f"dates were read as {', '.join(words[c] for c in orders[0])}.")
    if short := [day.year for text, day in days.items() if str(day.year) not in text]:
        said.append(f"two-digit years were read as {min(short)} to {max(short)}.")
    return days, said
