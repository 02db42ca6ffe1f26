"""Distance's flat file, and a bare list of distances."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import as_number
from markrecap_pymc.data._transects import FLAT, Transects
from markrecap_pymc.data._units import MEASURES, stated_units, unit_name
from markrecap_pymc.io._rmark import rmark_header
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import Table

# A column's name in Distance, then the names that serve where no column has that one.
_NAMES = {
    "stratum": "regionlabel stratum region",
    "area": "area",
    "transect": "samplelabel transect transectid line lineid",
    "effort": "effort linelength transectlength length",
    "distance": "distance perpendiculardistance perpdistance perpdist distances dist",
    "distbegin": "distbegin",
    "distend": "distend",
    "size": "size clustersize groupsize",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_MAYBE_SIZE = {"n", "num", "number", "count", "counts", "freq", "animals", "individuals"}
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]|(.+)[ _.]([^ _.]+)\.?")


def _named(header: str) -> tuple[str, str | None]:
    """The key of a header such as ``Effort (km)`` or ``distance_m``, and its unit."""
    match = _WITH_UNIT.fullmatch(header)
    if match and (unit := unit_name(match[2] or match[4])):
        return key(match[1] or match[3]), unit
    return key(header), None


def _roles(row: list[str]) -> set[str | None]:
    return {_ROLES.get(_named(cell)[0]) for cell in row}


def _header(sheet: Sheet, rename: Mapping[str, str]) -> int | None:
    """Of a title that says "Distances" and a header below it, the one that names more columns."""
    roles = [_roles([rename.get(cell, cell) for cell in row]) for row in sheet.head]
    rows = [i for i, found in enumerate(roles) if found & {"distance", "distbegin"}]
    return max(rows, key=lambda i: (len(roles[i] - {None}), i), default=None)


def is_transects(sheet: Sheet) -> bool:
    top = _header(sheet, {})
    if top is None:
        # Capture histories can look like numbers too, but they are of one length.
        cells = [row[0] for row in sheet.rows]
        return _is_list(sheet) and "." in "".join(cells) and len(set(map(len, cells))) > 1
    row, roles = sheet.rows[top], _roles(sheet.rows[top])
    # A table of marked animals may have a distance among its covariates, and a length too.
    flat = {"effort", "transect"} <= roles or "distend" in roles
    flat |= bool({"effort", "samplelabel"} & {_named(cell)[0] for cell in row})
    bare = len(row) <= 2 or (len(row) == 3 and len(roles - {None}) > 1)
    return (flat or bare) and rmark_header(sheet) is None


def _is_list(sheet: Sheet) -> bool:
    return all(not any(row[1:]) and as_number(row[0]) is not None for row in sheet.rows)


def read_transects(
    sheet: Sheet,
    *,
    effort: float | None = None,
    area: float | None = None,
    repeats: str | float | None = None,
    units: Any = None,
    rename: Mapping[str, str] | None = None,
) -> Transects:
    table = _table(sheet, dict(rename or {}))
    names = {role: name for role in _NAMES if (name := _find(table, role))}
    units = _units(names, units)
    columns: dict[str, Any] = {"distance": _distances(table, names)}
    for role in ("stratum", "transect"):
        if role in names:
            columns[role] = [None if c in ("", "NA") else c for c in table.take(names[role])]
    for role, given in [("effort", effort), ("area", area), ("size", None)]:
        if role in names and given is not None:
            raise SpecError(f"{sheet.source} has a column {names[role]}, so leave {role}= out.")
        columns[role] = table.take_numbers(names[role]) if role in names else given
    _require_effort(table, names, effort)
    if repeats is not None:
        columns["effort"] = columns["effort"] * _repeats(table, repeats)
    if "size" not in names:
        _refuse_unclaimed_sizes(table)
    data = Transects(**columns, attributes=table.rest(), units=units, _origin=table.origin)
    occupied = np.bincount(data._transect, data._detected)[data._transect] > 0
    if (blank := np.flatnonzero(occupied & ~data._detected)).size:
        if "transect" not in names:
            raise DataError(
                f"{table.origin.place(blank[0])} has no distance. Supply it, or remove the row."
            )
        table.notes.append(
            "A row with no distance is no detection, though its transect has others: "
            f"{listing(map(table.origin.place, blank), 3, '; ')}."
        )
    return data._with(notes=tuple(table.notes))


def _table(sheet: Sheet, rename: dict[str, str]) -> Table:
    top = _header(sheet, rename)
    if top is None and _is_list(sheet):
        table = Table.of(sheet, 0, header=False)
        return replace(table, columns={"distance": table.take("column 1")})
    if top is None:
        raise DataError(
            f"{sheet.source} needs a column called distance, or distbegin and distend. Its first "
            f"row is: {listing(sheet.rows[0], 12)}. Name the column, or use "
            "rename={'its name': 'distance'}."
        )
    if len(sheet.rows[top]) == 1 and sheet.separator == ",":
        # In a single column, a comma is a decimal mark and not a separator.
        sheet = replace(sheet, rows=[[",".join(row)] for row in sheet.rows])
    table = Table.of(sheet, top)
    for name in rename:
        if name not in table.columns:
            raise SpecError(unknown("column in rename", name, table.columns))
    columns = {rename.get(name, name): cells for name, cells in table.columns.items()}
    if len(columns) < len(table.columns):
        raise SpecError(f"rename gives two columns one name. They are {listing(table.columns)}.")
    return replace(table, columns=columns)


def _find(table: Table, role: str) -> str | None:
    own, *others = _NAMES[role].split()
    for keys in ([own], others):
        found = [name for name in table.columns if _named(name)[0] in keys]
        if len(found) > 1:
            raise DataError(
                f"{table.origin.source}: the columns {listing(found)} mean the same. Keep one."
            )
        if found:
            if keys is others:
                table.notes.append(f"The column {found[0]} was taken as {FLAT[role]}.")
            return found[0]
    return None


def _units(names: Mapping[str, str], given: Any) -> dict[str, str]:
    units = stated_units({} if given is None else given)
    for role, name in names.items():
        measure, unit = "distance" if role.startswith("dist") else role, _named(name)[1]
        if unit and measure in MEASURES and units.setdefault(measure, unit) != unit:
            raise DataError(
                f"The column {name} is in {unit}, but {measure} is also said to be in "
                f"{units[measure]}. Correct the header or units=."
            )
    return units


def _distances(table: Table, names: Mapping[str, str]) -> Floats:
    found = {
        role: table.take_numbers(name) for role, name in names.items() if role.startswith("dist")
    }
    if ("distbegin" in found) != ("distend" in found):
        raise DataError(f"{table.origin.source} needs both distbegin and distend, or neither.")
    if "distbegin" not in found:
        return found["distance"]
    bins = np.column_stack([found["distbegin"], found["distend"]])
    if "distance" not in found:
        return bins
    if np.isnan(bins).all():
        return found["distance"]
    for row in np.flatnonzero(np.isnan(bins).all(axis=1) & ~np.isnan(found["distance"])):
        raise DataError(
            f"{table.origin.place(row)} has a distance but no distbegin and distend, which other "
            "rows have. Fill them in, or remove those two columns."
        )
    table.notes.append(f"distbegin and distend were used, and {names['distance']} was not.")
    return bins


def _require_effort(table: Table, names: Mapping[str, str], effort: Any) -> None:
    source = table.origin.source
    if "effort" in names and "transect" not in names:
        raise DataError(
            f"{source} has {names['effort']} but no Sample.Label, so its transects cannot be told "
            "apart. Add that column, with one label throughout if there was one transect."
        )
    if "effort" in names:
        return
    if effort is None:
        raise DataError(
            f"{source} has no column Effort. Give the length of the line, as in effort=1000 "
            "(--effort 1000)."
        )
    if isinstance(effort, bool) or not isinstance(effort, int | float | np.number):
        raise SpecError(f"effort is {effort!r}. Give the length of the line as one number.")
    if names.keys() & {"transect", "stratum"}:
        table.notes.append(f"Each transect was given the effort {effort:g}.")


def _repeats(table: Table, repeats: Any) -> Any:
    """How often each row's transect was walked."""
    if isinstance(repeats, str):
        values = table.take_numbers(repeats)
        for row in np.flatnonzero(~(values > 0)):
            raise DataError(
                f"{table.origin.place(row)}: {repeats} is {values[row]:g}. Give the number of "
                "visits to the transect."
            )
        return values
    if (
        isinstance(repeats, bool)
        or not isinstance(repeats, int | float | np.number)
        or repeats <= 0
    ):
        raise SpecError(f"repeats is {repeats!r}. Give the number of visits, or a column's name.")
    if overruled := table.find({"repeats"}):
        table.take(overruled)
    return repeats


def _refuse_unclaimed_sizes(table: Table) -> None:
    for name, cells in table.columns.items():
        if key(name) in _MAYBE_SIZE and any((as_number(cell) or 0) > 1 for cell in cells):
            raise DataError(
                f"{table.origin.source}: the column {name!r} may be the number of animals in each "
                f"cluster. If so, set rename={{{name!r}: 'size'}}. If it counts separate "
                "detections, give each a row. If it is neither, rename it to something else."
            )
