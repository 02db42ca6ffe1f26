"""m-array tables: ``year, released`` and one column a recapture occasion."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.data._timeline import TIME_COLUMNS
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import BLANK, Table, numbered, timing

_YEAR = {*TIME_COLUMNS, "releaseyear", "yearofrelease", "yearreleased", "cohort"}
_RELEASED = {"released", "releases", "numberreleased", "nreleased", "r", "ri"}
_NEVER = {"never", "neverseen", "neverseenagain", "neverrecaptured", "notseen", "notrecaptured"}


def marray_header(sheet: Sheet) -> int | None:
    def is_header(row: list[str]) -> bool:
        keys = set(map(key, row))
        return bool(keys & _YEAR and keys & (_RELEASED | _NEVER) and any(map(numbered, row)))

    return sheet.find(is_header)


def read_marray(
    sheet: Sheet,
    *,
    begin: float | None = None,
    intervals: Any = None,
    unsampled: Any = None,
    _sure: bool = True,
) -> MArray:
    top = marray_header(sheet) or 0
    table = Table.of(_squared(sheet, top), top)
    years = table.take_times(table.require(_YEAR, "year"))
    columns = {name: part[1] for name in table.columns if (part := numbered(name))}
    columns = dict(sorted(columns.items(), key=lambda item: item[1]))
    later = np.array(list(columns.values()))
    if not columns or (np.diff(later) == 0).any():
        raise DataError(
            f"{sheet.source}: an m-array needs one column for each recapture occasion, named by "
            f"its time. It has {listing(table.columns)}."
        )
    times = np.union1d(years.min(), later)
    for i in np.flatnonzero(~np.isin(years, times)):
        raise DataError(
            f"{table.origin.place(i)}: the release of {label(years[i])} is not among the columns "
            f"({listing(columns)}). Label rows and columns in the same way."
        )
    if not _sure and years.max() < times[-2:][0]:
        raise DataError(
            f"{sheet.source} has releases to {label(years.max())} and columns to "
            f"{label(times[-1])}, as a table of dead recoveries does. If these are live "
            "recaptures, set kind='marray' (--kind marray)."
        )
    cells, dotted = _recaptures(table, columns, years)
    for i, j in np.argwhere((cells != 0) & (later <= years[:, None])):
        raise DataError(
            f"{table.origin.place(i)}: {cells[i, j]} animals released in {label(years[i])} are "
            f"recaptured in {label(later[j])}, which is not later. Check that the row's cells are "
            "under the right columns, and that these are not dead recoveries."
        )
    released = _released(table, cells.sum(axis=1))
    rest = table.rest()
    group, groups = _groups(rest, years, table)
    shape = (group.max() + 1, len(times))
    _limits.OCCASIONS.check(len(times), sheet.source)
    _limits.CELLS.check(shape[0] * len(times) ** 2, f"The m-array in {sheet.source}")
    at = (group, np.searchsorted(times, years))
    totals, lines = np.zeros(shape), np.zeros(shape, np.int64)
    recaptures = np.zeros((*shape, len(times) - 1))
    totals[at], lines[at], recaptures[at] = (
        released,
        np.array(sheet.lines[top + 1 :]),
        cells[:, later > times[0]],
    )
    pick = 0 if groups is None else slice(None)
    data = MArray(
        recaptures[pick, :-1],
        totals[pick, :-1],
        groups=groups,
        unsampled=unsampled,
        _origin=Origin(sheet.source, lines[:, :-1].ravel(), table.origin.noun),
        **timing(times, begin, intervals),
    )
    if groups is None and rest.size:
        data = data.with_covariates(rest.set_axis(data.occasions[at[1]]))
    if dotted:
        gaps = np.union1d(data.unsampled, data.occasions[np.isin(times, dotted)])
        data = data._remade(unsampled=gaps)
    return data._with(notes=tuple(table.notes))


def _squared(sheet: Sheet, top: int, *, diagonal: bool = False) -> Sheet:
    """Put back the blanks below the diagonal, which leave no trace between spaces.

    With ``diagonal``, the column of a row's own year may be filled.
    """
    header = sheet.rows[top]
    times = [(j, part[1]) for j, name in enumerate(header) if (part := numbered(name))]
    year = next((j for j, name in enumerate(header) if key(name) in _YEAR), None)
    if sheet.separator != " " or not times or year is None:
        return sheet
    rows = sheet.rows[: top + 1]
    for row in sheet.rows[top + 1 :]:
        release = numbered(row[year]) if year < len(row) else None
        blanks = sum(time <= release[1] for _, time in times) if release else 0
        blanks -= diagonal and blanks > 0 and len(row) + blanks == len(header) + 1
        fits = len(row) + blanks == len(header)
        rows.append(row[: times[0][0]] + [""] * blanks + row[times[0][0] :] if fits else row)
    return replace(sheet, rows=rows)


def _recaptures(
    table: Table, columns: dict[str, float], years: NDArray[np.float64]
) -> tuple[NDArray[np.int64], list[float]]:
    """The counts, and the times whose columns hold only dots."""
    cells, dotted = [], []
    for name, time in columns.items():
        possible = set(np.array(table.columns[name])[years < time].tolist())
        if possible == {"."}:
            dotted.append(time)
        elif possible and possible <= BLANK:
            raise DataError(
                f"{table.origin.source}: the column {name!r} is empty. Fill it with 0 if nothing "
                "was caught then, or with '.' if nobody looked."
            )
        cells.append(table.take_counts(name, void=years >= time, blank=True))
    return np.stack(cells, axis=1), dotted


def _released(table: Table, recaptured: NDArray[np.int64]) -> NDArray[np.int64]:
    never = table.find(_NEVER)
    if never is None:
        return table.take_counts(table.require(_RELEASED, "released"))
    total = recaptured + table.take_counts(never)
    name = table.find(_RELEASED)
    released = table.take_counts(name) if name else total
    for i in np.flatnonzero(released != total):
        raise DataError(
            f"{table.origin.place(i)}: {released[i]} are released, but those recaptured and those "
            f"never seen again come to {total[i]}. Check the row for a typo."
        )
    return released


def _groups(
    rest: pd.DataFrame, years: NDArray[np.float64], table: Table
) -> tuple[NDArray[np.int64], pd.DataFrame | None]:
    """Where years repeat, the spare columns must tell the groups apart."""
    group = np.zeros(len(years), np.int64)
    one_label = all(rest[name].nunique() == 1 and rest[name].dtype != float for name in rest)
    grouped = bool(rest.size) and (len(set(years)) < len(years) or one_label)
    if grouped:
        factors = [name for name in rest if rest[name].dtype != float] or list(rest)
        if spare := [name for name in rest if name not in factors]:
            table.notes.append(f"The columns {listing(spare)} were not used.")
        rest = rest[factors]
        group = rest.groupby(factors, sort=False, dropna=False).ngroup().to_numpy()
    for i in np.flatnonzero(pd.DataFrame({"group": group, "year": years}).duplicated()):
        raise DataError(
            f"{table.origin.place(i)}: there is already a release of {label(years[i])}. "
            "Remove one, or add a column that names each row's group."
        )
    return group, rest.drop_duplicates() if grouped else None
