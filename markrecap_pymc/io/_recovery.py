"""Dead recoveries, from a table, a MARK matrix or live-dead histories."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc._labels import as_number, label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.io._inp import read_inp
from markrecap_pymc.io._recovery_mark import from_live_dead, is_matrix, read_matrix
from markrecap_pymc.io._rmark import read_rmark, rmark_header
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._source import Text
from markrecap_pymc.io._table import Table, numbered, timing
from markrecap_pymc.io._triangle import NEVER, RELEASED, YEAR, squared, take_released, take_triangle
from markrecap_pymc.io._wide import read_wide

_RINGED = {f"{n}{word}" for n in ("", "n", "number") for word in ("ringed", "banded")}
# Other names, and the m-array's name for each.
_RENAMED = {
    **dict.fromkeys(_RINGED, "released"),
    **dict.fromkeys(["yearringed", "yearbanded", "ringingyear", "bandingyear"], "year"),
    **dict.fromkeys(["neverrecovered", "notrecovered", "neverfound"], "never"),
}


def _header(sheet: Sheet) -> int | None:
    def is_header(row: list[str]) -> bool:
        keys = {_RENAMED.get(key(name), key(name)) for name in row}
        return bool(keys & YEAR and keys & (RELEASED | NEVER) and any(map(numbered, row)))

    return sheet.find(is_header)


def is_recovery(sheet: Sheet) -> bool:
    """By its words, or by columns that run on after the last release, as no m-array's do."""
    top = _header(sheet)
    if top is None:
        return False
    header = sheet.rows[top]
    if any(key(name) in _RENAMED for name in header):
        return True
    at = next(j for j, name in enumerate(header) if key(name) in YEAR)
    years = [as_number(row[at]) for row in sheet.rows[top + 1 :] if at < len(row)]
    columns = sorted(part[1] for name in header if (part := numbered(name)))
    known = [year for year in years if year is not None]
    return bool(known) and len(columns) > 1 and max(known) < columns[-2]


def read_recovery(
    source: Sheet | Text,
    *,
    ringed_as: str | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    covariate_names: Sequence[str] | None = None,
    freq: str | Literal[False] | None = None,
    pad: int | None = None,
    merge_labels: bool | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float | None = None,
    intervals: Any = None,
) -> Recoveries:
    given: dict[str, Any] = {
        "groups": groups,
        "covariate_names": covariate_names,
        "freq": freq,
        "rename": rename,
    }
    given |= {"pad": pad, "merge_labels": merge_labels}

    def only(form: str, *valid: str) -> dict[str, Any]:
        for name in (name for name in given if given[name] is not None and name not in valid):
            raise SpecError(f"{name}= does not apply to {form}, which {source.source} is.")
        return {name: given[name] for name in valid}

    when = {"begin": 1 if begin is None else begin, "intervals": intervals}
    if isinstance(source, Text) and is_matrix(source.text):
        data = read_matrix(source, when, **only("a recovery matrix", "groups"))
    elif isinstance(source, Text):
        options = only("a MARK file", "groups", "covariate_names")
        data = from_live_dead(read_inp(source.text, source.source, **options), when)
    elif (top := _header(source)) is not None:
        only("a table of recoveries")
        data = _read_table(source, top, begin, intervals)
    elif rmark_header(source) is None:
        options = only("a wide table", "freq", "rename", "merge_labels")
        data = from_live_dead(read_wide(source, **options), when)
    else:
        options = only("an RMark table", "freq", "rename", "merge_labels", "pad")
        data = from_live_dead(read_rmark(source, **options), when)
    return data if ringed_as is None else data._aged(ringed_as)


def _read_table(sheet: Sheet, top: int, begin: float | None, intervals: Any) -> Recoveries:
    header = [_RENAMED.get(key(name), name) for name in sheet.rows[top]]
    sheet = replace(sheet, rows=[*sheet.rows[:top], header, *sheet.rows[top + 1 :]])
    table = Table.of(squared(sheet, top, diagonal=True), top)
    years = table.take_times(table.require(YEAR, "year"))
    labelled = {name: part[1] for name in table.columns if (part := numbered(name))}
    names = sorted(labelled, key=labelled.__getitem__)
    times = _times(np.array([labelled[name] for name in names]), years, table, intervals)
    for i in np.flatnonzero(~np.isin(years, times[:-1])):
        raise DataError(
            f"{table.origin.place(i)}: the ringing of {label(years[i])} has no year of recovery "
            f"among the columns ({listing(names)}). Label rows and columns in the same way."
        )
    cells, dotted = take_triangle(table, dict(zip(names, times[1:], strict=True)), years)
    if dotted:
        raise DataError(
            f"{sheet.source}: the year that ends in {label(dotted[0])} has only dots. If no "
            "reports were taken then, write zeros, and fix r at 0 for that year."
        )
    released, rest = take_released(table, cells.sum(axis=1)), table.rest()
    age = None
    if "ringed_as" in rest and rest["ringed_as"].nunique(dropna=False) == 1:
        age = str(rest.pop("ringed_as").iloc[0]).lower()
    of_time = [name for name in rest if _varies_with_year_alone(rest[name], years)]
    group, groups = _groups(rest.drop(columns=of_time), years, table)
    at = group, np.searchsorted(times, years)
    shape = group.max() + 1, at[1].max() + 1
    _limits.CELLS.check(np.prod(shape, dtype=float) * len(names), sheet.source)
    totals, lines, found = (
        np.zeros(shape),
        np.zeros(shape, np.int64),
        np.zeros((*shape, len(names))),
    )
    totals[at], lines[at], found[at] = released, sheet.lines[top + 1 :], cells
    pick = 0 if groups is None else slice(None)
    origin = Origin(sheet.source, lines.ravel(), table.origin.noun)
    when = timing(times, begin, intervals)
    data = Recoveries(
        found[pick], totals[pick], ringed_as=age, groups=groups, _origin=origin, **when
    )
    if of_time:
        covariates = rest[of_time].set_axis(data.occasions[at[1]])
        data = data.with_covariates(covariates[~covariates.index.duplicated()])
    note = "Read as dead recoveries. If they are live recaptures, set kind='marray'."
    return data._with(notes=(*table.notes, note))


def _times(columns: Floats, years: Floats, table: Table, intervals: Any) -> Floats:
    """The limits of the years of recovery, whose columns are labelled by their starts or ends."""
    source, steps = table.origin.source, np.diff(columns)
    if not columns.size or (steps == 0).any() or columns[0] < years.min():
        raise DataError(
            f"{source}: a table of recoveries needs one column for each year of recovery, named by "
            f"its time, from the first ringing on. It has {listing(table.columns)}."
        )
    by_start = columns[0] == years.min()
    if by_start and (steps != 1).any() and intervals is None:
        raise DataError(
            f"{source}: the column after {label(columns[np.argmax(steps != 1)])} is not the next "
            "year. Add the missing column, or give the length of each with intervals=."
        )
    return np.append(columns, columns[-1] + 1) if by_start else np.append(years.min(), columns)


def _varies_with_year_alone(column: pd.Series, years: Floats) -> bool:
    one_each = column.groupby(years).nunique(dropna=False).max() == 1
    return bool(one_each and column.nunique() > 1 and pd.api.types.is_numeric_dtype(column))


def _groups(rest: pd.DataFrame, years: Floats, table: Table) -> tuple[Ints, Any]:
    group = np.zeros(len(years), np.int64)
    if rest.size:
        group = (
            rest.groupby(list(rest), sort=False, dropna=False, observed=True).ngroup().to_numpy()
        )
    for i in np.flatnonzero(pd.DataFrame({"group": group, "year": years}).duplicated()):
        raise DataError(
            f"{table.origin.place(i)}: there is already a ringing of {label(years[i])}. "
            "Remove one, or add a column that names each row's group."
        )
    return group, rest.drop_duplicates() if rest.size else None
