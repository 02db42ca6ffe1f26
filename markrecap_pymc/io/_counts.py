"""Tables of yearly population estimates: ``year, estimate, se``."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.data._timeline import TIME_COLUMNS
from markrecap_pymc.io._log_header import is_log
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import MISSING, Table, numbered

_YEAR = {*TIME_COLUMNS, "yr"}
_ESTIMATE = {"estimate", "est", "count", "n", "nhat", "abundance", "population", "populationsize"}
_SE = {"se", "stderr", "stderror", "standarderror"}
_SPECIES = {"species", "sp", "spp", "taxon"}
# Tables of animals, releases or detections also have years and counts.
_OTHER_TABLES = {"ch", "released", "marked", "distance", "distbegin"}
# A column with one of these words in its name may well state the error, and is no covariate.
_ERROR = {*_SE, "error", "sd", "stdev", "cv", "var", "variance", "lcl", "ucl", "lower", "upper"}


def is_counts(sheet: Sheet) -> bool:
    top = _header(sheet)
    if top is None:
        return False
    keys, occasions = set(map(key, sheet.rows[top])), [*filter(numbered, sheet.rows[top])]
    if keys & _OTHER_TABLES:
        return False
    return bool(keys & _SE or (keys & _ESTIMATE and len(occasions) < 3 and not is_log(sheet)))


def _header(sheet: Sheet) -> int | None:
    return sheet.find(lambda row: set(map(key, row)) & _YEAR and sum(map(bool, row)) > 1)


def read_counts(
    sheet: Sheet,
    *,
    species: str | None = None,
    estimate: str | None = None,
    se: str | Literal[False] | None = None,
) -> Counts:
    """``estimate`` and ``se`` name columns. With ``se=False`` the model estimates the error."""
    table = _one_species(Table.of(sheet, _header(sheet) or 0), species)
    years = table.take_times(table.require(_YEAR, "year"))
    name = table.find(_ESTIMATE) if estimate is None else table.named(estimate)
    if name is None:
        raise DataError(
            f"{sheet.source} needs a column called estimate. It has {listing(table.columns)}; if "
            "one of them holds the estimates, name it with estimate=, and its errors with se=."
        )
    sizes = table.take_numbers(name)
    column = _error_column(table, se)
    errors = None if column is None else table.take_numbers(column)
    rest = table.rest().set_axis(years)
    # The years are checked first, so that a repeated one is not blamed on the covariates.
    data = Counts(years, sizes, errors, _origin=table.origin)
    return (data.with_covariates(rest) if rest.size else data)._with(notes=tuple(table.notes))


def _error_column(table: Table, se: object) -> str | None:
    if se is False:
        if name := table.find(_SE):
            table.take(name)
            table.notes.append(f"The column {name!r} was left out, as se=False asks.")
        return None
    if name := table.find(_SE) if se is None else table.named(se):
        return name
    for name in table.columns:
        if _ERROR & {key(name), *re.split(r"[\W_]+", name.casefold())}:
            raise DataError(
                f"{table.origin.source} has no column called se, but has {name!r}. If that is the "
                f"standard error, give se={name!r}. If it is a CV, a variance or a limit, add a "
                "column se from it. To have the model estimate the error, give se=False."
            )
    return None


def _one_species(table: Table, species: object) -> Table:
    sheet, name = table.sheet, table.find(_SPECIES)
    if name is None:
        if species is not None:
            raise SpecError(f"species= is given, but {sheet.source} has no column called species.")
        return table
    cells = table.take(name)
    names = list(dict.fromkeys(cells))
    for blank in [cell for cell in names if cell.lower() in MISSING and len(names) > 1]:
        raise DataError(
            f"{table.origin.place(cells.index(blank))}: {name} is blank. Name it on every row."
        )
    folded = {cell.casefold(): cell for cell in sorted(names, reverse=True)}
    known = listing(sorted(folded.values()))
    if species is None and len(folded) > 1:
        raise DataError(
            f"{sheet.source} holds {len(folded)} species ({known}). "
            f"Choose one, as in species={names[0]!r}."
        )
    chosen = (names[0] if species is None else str(species)).casefold()
    if chosen not in folded:
        raise SpecError(unknown("species", species, names))
    rows = [i for i, cell in enumerate(cells) if cell.casefold() == chosen]
    if len(folded) > 1:
        table.notes.append(f"Only the species {folded[chosen]} was read, of {known}.")
    # Covariates of a DataFrame keep their types, so it is cut down with the text.
    frame = None if sheet.frame is None else sheet.frame.iloc[rows]
    return Table(
        {column: [values[i] for i in rows] for column, values in table.columns.items()},
        table.origin.take(np.array(rows)),
        table.notes,
        replace(sheet, frame=frame),
    )
