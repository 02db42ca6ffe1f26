"""What tables of releases have in common, whether the animals are met again alive or dead."""

from dataclasses import replace

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc.data._timeline import TIME_COLUMNS
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import BLANK, Table, numbered

YEAR = {*TIME_COLUMNS, "releaseyear", "yearofrelease", "yearreleased", "cohort"}
RELEASED = {"released", "releases", "numberreleased", "nreleased", "r", "ri"}
NEVER = {"never", "neverseen", "neverseenagain", "neverrecaptured", "notseen", "notrecaptured"}


def squared(sheet: Sheet, top: int, *, diagonal: bool = False) -> Sheet:
    """Put back the blanks below the diagonal, which leave no trace between spaces.

    With ``diagonal``, the column of a row's own year may be filled.
    """
    header = sheet.rows[top]
    times = [(j, part[1]) for j, name in enumerate(header) if (part := numbered(name))]
    year = next((j for j, name in enumerate(header) if key(name) in YEAR), None)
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


def take_triangle(
    table: Table, columns: dict[str, float], years: Floats
) -> tuple[Ints, list[float]]:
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


def take_released(table: Table, recaptured: Ints) -> Ints:
    never = table.find(NEVER)
    if never is None:
        return table.take_counts(table.require(RELEASED, "released"))
    total = recaptured + table.take_counts(never)
    name = table.find(RELEASED)
    released = table.take_counts(name) if name else total
    for i in np.flatnonzero(released != total):
        raise DataError(
            f"{table.origin.place(i)}: {released[i]} are released, but those recaptured and those "
            f"never seen again come to {total[i]}. Check the row for a typo."
        )
    return released
