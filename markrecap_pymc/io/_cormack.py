"""Tables of Cormack's columns: ``year, marked, resighted, last_seen, known_alive``."""

from typing import Any

import numpy as np

from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import label
from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._timeline import TIME_COLUMNS
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import Table, timing


def cormack_header(sheet: Sheet) -> int | None:
    return sheet.find(lambda row: {"marked", "resighted"} <= set(map(key, row)))


def read_cormack(
    sheet: Sheet, *, begin: float | None = None, intervals: Any = None, unsampled: Any = None
) -> CormackSummary:
    table = Table.of(sheet, cormack_header(sheet) or 0)
    years = table.take_times(table.require(TIME_COLUMNS, "year"))
    for i in np.flatnonzero(np.diff(years) <= 0):
        raise DataError(
            f"{table.origin.place(i + 1)}: {label(years[i + 1])} comes after {label(years[i])}. "
            "Give one row an occasion, in order of time."
        )
    dotted = np.array(table.columns[table.require({"resighted"}, "resighted")]) == "."
    dotted[0] = False  # nothing can be resighted then, and printed tables put a mark there
    names = ["marked", "resighted", "last_seen"]
    names += [name for name in ("known_alive", "lost") if table.find({key(name)})]
    void = {"resighted": dotted | (years == years[0]), "known_alive": years == years[-1]}
    columns: dict[str, Any] = {
        name: table.take_counts(table.require({key(name)}, name), void=void.get(name, False))
        for name in names
    }
    data = CormackSummary(
        **columns, unsampled=unsampled, _origin=table.origin, **timing(years, begin, intervals)
    )
    rest = table.rest()
    data = data._remade(
        unsampled=np.union1d(data.unsampled, data.occasions[dotted]),
        covariates=rest.set_axis(data.occasions) if rest.size else None,
    )
    return data._with(notes=tuple(table.notes))
