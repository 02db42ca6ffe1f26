"""m-array tables: ``year, released`` and one column a recapture occasion."""

from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import Table, numbered, timing
from markrecap_pymc.io._triangle import NEVER, RELEASED, YEAR, squared, take_released, take_triangle


def marray_header(sheet: Sheet) -> int | None:
    def is_header(row: list[str]) -> bool:
        keys = set(map(key, row))
        return bool(keys & YEAR and keys & (RELEASED | NEVER) and any(map(numbered, row)))

    return sheet.find(is_header)


def read_marray(
    sheet: Sheet,
    *,
    begin: float | None = None,
    intervals: Any = None,
    unsampled: Any = None,
) -> MArray:
    top = marray_header(sheet) or 0
    table = Table.of(squared(sheet, top), top)
    years = table.take_times(table.require(YEAR, "year"))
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
    cells, dotted = take_triangle(table, columns, years)
    for i, j in np.argwhere((cells != 0) & (later <= years[:, None])):
        raise DataError(
            f"{table.origin.place(i)}: {cells[i, j]} animals released in {label(years[i])} are "
            f"recaptured in {label(later[j])}, which is not later. Check that the row's cells are "
            "under the right columns, and that these are not dead recoveries."
        )
    released = take_released(table, cells.sum(axis=1))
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


def _groups(rest: pd.DataFrame, years: Floats, table: Table) -> tuple[Ints, pd.DataFrame | None]:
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
