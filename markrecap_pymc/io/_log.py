"""Capture logs: one row a capture, binned into occasions."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._codes import DOT, ZERO, as_text
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._log_columns import at_marking, take_ids, take_removals, take_states
from markrecap_pymc.io._log_header import log_header, time_columns, usual_id
from markrecap_pymc.io._occasions import (
    Clock,
    days_in,
    from_dates,
    from_days,
    from_numbers,
    holds_dates,
    take_dates,
    years_of,
)
from markrecap_pymc.io._rmark import renamed
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._spellings import settle_spellings
from markrecap_pymc.io._table import MISSING, Table, timing

type _Ints = Ints


def read_log(
    sheet: Sheet,
    *,
    id: str | None = None,
    date: str | Sequence[str] | None = None,
    occasion: str | None = None,
    period: str | int | None = None,
    date_order: str | None = None,
    year_start: int | None = None,
    season: str | None = None,
    state: str | Literal[False] | None = None,
    removed: str | None = None,
    missing: str | None = None,
    merge_labels: bool | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float | None = None,
    intervals: Any = None,
) -> Histories:
    if missing not in (None, "zero", "unsampled"):
        raise SpecError(unknown("value of missing", missing, ["zero", "unsampled"]))
    table = Table.of(sheet, log_header(sheet, id) or 0)
    id_name = usual_id(table) if id is None else table.named(id)
    animal, marks = take_ids(table, id_name, merge_labels)
    if id is None and len(marks) == len(table):
        raise DataError(
            f"{sheet.source} looks like a log with one row a capture, but no {id_name} appears "
            "twice. Name the column of marks with id= (--id), or the occasions of a table with "
            "one row an animal with columns= (--columns)."
        )
    names, dated = time_columns(table, date, occasion, season)
    seasons = None
    if season is None:
        clock = _clock(table, names, dated, period, date_order, year_start)
    else:
        clock, seasons = _seasons(table, names, season, period, date_order, year_start)
    times = _occasions(clock, sheet.source)
    at = np.searchsorted(times, clock.time)
    unit = animal
    if seasons is not None:
        unit = pd.factorize(animal * len(seasons.categories) + seasons.codes)[0]
        if again := unit.max() + 1 - len(marks):
            table.notes.append(f"An animal back in a later season counts as new: {again:,} do.")
    size = int(unit.max()) + 1
    _limits.HISTORY_CELLS.check(size * len(times), sheet.source)
    grid = size > 1 and len(table) == size * len(np.unique(at))
    code = take_states(table, state, merge_labels, grid=grid)
    caught = (code != ZERO) & (code != DOT)
    rows = np.lexsort((clock.moment, unit))
    codes = _blank(size, at, times, clock, missing, seasons, unit, table)
    codes[unit[~caught], at[~caught]] = code[~caught]
    rows = rows[caught[rows]]
    for i in np.flatnonzero(np.bincount(unit[rows], minlength=size)[unit] == 0):
        raise DataError(
            f"{table.origin.place(i)}: {id_name} {marks[animal[i]]} is never caught. Only animals "
            "that were caught at least once belong in the data: remove its rows."
        )
    kept = _first_in_each_occasion(rows, unit * len(times) + at, code, table.notes)
    codes[unit[kept], at[kept]] = code[kept]
    freq = np.ones(size) if removed is None else _losses(table, removed, rows, unit, clock)
    settle_spellings(table, list(table.columns), merge_labels, usual=True)
    attributes = renamed(at_marking(table, unit[rows], rows), rename)
    first = rows[np.diff(unit[rows], prepend=-1) > 0]
    own = {"id": pd.Categorical.from_codes(animal[first], pd.Index(marks, dtype=object))}
    own |= {} if seasons is None else {"season": seasons[first]}
    for name in own.keys() & set(attributes):
        attributes = attributes.rename(columns={name: f"{name}_column"})
        table.notes.append(f"The file's own column {name!r} is now called {name}_column.")
    data = Histories(
        as_text(codes),
        freq,
        attributes=pd.concat([pd.DataFrame(own), attributes], axis=1),
        _origin=table.origin.take(first),
        **timing(times, begin, intervals),
    )
    summary = f"{len(rows):,} captures, by {id_name!r} and {listing(map(repr, names))}."
    return data._with(notes=(summary, *table.notes))


def _clock(
    table: Table, names: list[str], dated: bool, period: Any, order: Any, year_start: Any
) -> Clock:
    cells = table.columns[names[0]]
    years = all(len(cell) == 4 and cell.isdigit() for cell in cells[:100])
    if len(names) == 1 and not holds_dates(cells) and (years or not dated):
        if year_start not in (None, 1):
            raise SpecError(f"year_start needs dates, but {names[0]} holds {cells[0]!r}.")
        return from_numbers(table, names[0], period)
    dates = take_dates(table, names, order)
    if not dated and period is None:
        return from_days(dates, table.notes)
    return from_dates(dates, period, year_start, table.notes)


def _seasons(
    table: Table, names: list[str], season: str, period: Any, order: Any, year_start: Any
) -> tuple[Clock, pd.Categorical]:
    """Occasions counted from each season's first capture, and each capture's season."""
    width = days_in(period or "day")
    dated = len(names) > 1 or holds_dates(table.columns[names[0]])
    moment: NDArray[Any]
    if dated:
        moment = take_dates(table, names, order)
        day = moment.astype("M8[D]").astype(float)
    else:
        moment = day = from_numbers(table, names[0], None).time
    by_year = season not in table.columns and str(season).lower() == "year"
    if dated and (season in names or (by_year and not table.find({"year"}))):
        labels = (
            years_of(np.asarray(moment, "M8[us]"), year_start, table.notes).astype(str).tolist()
        )
    else:
        name = table.named(season)
        labels = table.take(name)
        for cell in dict.fromkeys(labels):
            if cell.lower() in MISSING:
                raise DataError(f"{table.origin.place(labels.index(cell))}: {name} is missing.")
    seasons = pd.Categorical(labels, sorted(set(labels), key=lambda text: (len(text), text)))
    start = pd.Series(day).groupby(seasons.codes).transform("min").to_numpy()
    length = "Days" if width == 1 else f"Periods of {width} days"
    table.notes.append(f"{length} are counted from each season's first capture to its last.")
    return Clock((day - start) // width + 1, moment), seasons


def _occasions(clock: Clock, source: str) -> Floats:
    used = np.unique(clock.time)
    span = f"{source}, from {clock.name(used[0])} to {clock.name(used[-1])},"
    if len(used) < 2:
        raise DataError(f"{span} has only one occasion. Survival needs 2: use a shorter period.")
    if clock.step is None:
        _limits.OCCASIONS.check(len(used), span)
        return used
    _limits.OCCASIONS.check(used[-1] - used[0] + 1, span)
    return np.arange(used[0], used[-1] + 1)


def _blank(
    size: int,
    at: _Ints,
    times: Floats,
    clock: Clock,
    missing: str | None,
    seasons: pd.Categorical | None,
    unit: _Ints,
    table: Table,
) -> NDArray[np.uint8]:
    """Histories without their captures: 0 where someone looked, and a dot elsewhere."""
    season = np.zeros(len(at), np.int64) if seasons is None else seasons.codes
    active = np.zeros((season.max() + 1, len(times)), bool)
    active[season, at] = True
    within = np.logical_or.accumulate(active[:, ::-1], axis=1)[:, ::-1]
    # A ringing station often catches nothing in a day; a study seldom does in a year.
    looked = missing == "zero" or (missing is None and seasons is not None)
    if missing is None and (empty := within & ~active).any():
        which = listing(map(clock.name, times[empty[0]]), 12)
        table.notes.append(
            f"{empty.sum():,} occasions within seasons have no capture, and were taken as "
            "sampled. If nobody looked then, set missing='unsampled'."
            if looked
            else f"Nothing was caught in {which}, so these were taken as unsampled. If someone "
            "did look, set missing='zero'."
        )
    own = np.zeros(size, np.int64)
    own[unit] = season
    return np.where(within if looked else active, ZERO, DOT).astype(np.uint8)[own]


def _first_in_each_occasion(
    rows: _Ints, cell: _Ints, code: NDArray[np.uint8], notes: list[str]
) -> _Ints:
    repeat = np.diff(cell[rows], prepend=-1) == 0
    if repeat.any():
        notes.append(f"{repeat.sum():,} captures repeat an animal within an occasion.")
    if moved := np.count_nonzero(repeat[1:] & (code[rows][1:] != code[rows][:-1])):
        notes.append(f"The state changes within an occasion {moved:,} times; the first is kept.")
    return rows[~repeat]


def _losses(table: Table, removed: str, rows: _Ints, unit: _Ints, clock: Clock) -> _Ints:
    lost = take_removals(table, table.named(removed))[rows]
    last = rows[np.diff(unit[rows], append=-1) != 0]
    for i in rows[lost & (clock.time[rows] < clock.time[last][unit[rows]])]:
        raise DataError(
            f"{table.origin.place(i)}: this animal is removed in {label(clock.time[i])}, but is "
            f"caught again ({table.origin.place(last[unit[i]])}). Check its mark and dates."
        )
    return np.where(np.bincount(unit[rows], lost) > 0, -1, 1)
