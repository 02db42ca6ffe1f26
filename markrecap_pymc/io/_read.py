"""Choosing a reader."""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc._labels import as_number
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._timeline import TIME_COLUMNS
from markrecap_pymc.io._formats import TABLES
from markrecap_pymc.io._headed import uncommented
from markrecap_pymc.io._inp import looks_like_inp, read_inp
from markrecap_pymc.io._recovery_mark import is_matrix
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._source import SOURCE_OPTIONS, Text, open_source
from markrecap_pymc.io._split import from_text
from markrecap_pymc.io._table import Table
from markrecap_pymc.io._wide import looks_wide

READERS: dict[str, Callable[..., Container]] = {"inp": read_inp} | {
    kind: reader for kind, (reader, _) in TABLES.items()
}


def options_of(reader: Callable[..., Container]) -> list[str]:
    parameters = inspect.signature(reader).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name[0] != "_"]


READ_OPTIONS = frozenset({"kind", *SOURCE_OPTIONS}.union(*map(options_of, READERS.values())))


@contextmanager
def _uncollected() -> Iterator[None]:
    """The collector would walk millions of rows again and again, and find no cycle among them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_uncollected()
def read(path: Any, kind: str | None = None, **options: Any) -> Any:
    """Read a field file, a DataFrame or an array into a container.

    Parameters
    ----------
    path
        A text file, an Excel workbook, an R data file, a DataFrame or an array. The format is
        told from the contents, not the extension.
    kind
        The format, where the contents do not show it: ``"inp"``, ``"rmark"``, ``"headed"``,
        ``"wide"``, ``"log"``, ``"marray"``, ``"cormack"``, ``"recovery"``, ``"passages"``,
        ``"transects"``, ``"counts"`` or ``"observations"``.
    **options
        ``sheet`` for a workbook and ``object`` for an R file; ``groups`` and ``covariate_names``
        for a MARK file; ``id``, ``date`` and ``period`` for a log of captures; ``begin`` and
        ``intervals`` for the occasions. The rest are in ``docs/data.md``.

    Returns
    -------
    Container
        Print it to see what was read and what was inferred.
    """
    if kind is not None and kind not in READERS:
        raise SpecError(unknown("kind", kind, READERS))
    opening = {name: options.pop(name, None) for name in SOURCE_OPTIONS}
    decimal = opening["decimal"]
    if decimal not in (None, ".", ","):
        raise SpecError(unknown("decimal mark", decimal, ["'.'", "','"]))
    found, notes = open_source(path, opening, lambda sheet: _holds_data(sheet, kind))
    if isinstance(found, Sheet):
        if kind == "inp":
            raise SpecError(f"Only a text file can be of kind 'inp', and {found.source} is none.")
        data = _read_sheet(replace(found, decimal=decimal), kind, options)
    elif is_matrix(found.text) or (kind == "recovery" and _is_inp(found.text, found.source)):
        if kind not in (None, "recovery"):
            raise DataError(f"{found.source} is a matrix of dead recoveries, not of kind {kind!r}.")
        data = _call("recovery", options, found)
    elif kind == "inp" or (kind is None and _is_inp(found.text, found.source)):
        if decimal == ",":
            raise SpecError("A MARK file has decimal points. Leave decimal= out.")
        data = _call("inp", options, found.text, found.source)
    else:
        text = uncommented(found.text, found.source)
        data = _read_sheet(replace(from_text(text, found.source), decimal=decimal), kind, options)
    return data._with(notes=(*notes, *data.notes))


def read_covariates(path: str | PathLike[str]) -> pd.DataFrame:
    """A table of covariates of time, with a column called year, time or occasion.

    A table of bare numbers has one row an occasion, and its columns are V1, V2, ... as in R.
    """

    def header(sheet: Sheet) -> int | None:
        return sheet.find(lambda row: {*map(key, row)} & {*TIME_COLUMNS})

    found, _ = open_source(path, {}, lambda s: header(s) is not None and not _holds_data(s))
    sheet = from_text(found.text, found.source) if isinstance(found, Text) else found
    if all(as_number(cell.replace(",", ".")) is not None for cell in sheet.rows[0]):
        frame = Table.of(sheet, 0, header=False).rest()
        frame = frame.rename(columns=lambda name: name.replace("column ", "V"))
        first = pd.to_numeric(frame["V1"], errors="coerce")
        if len(frame) > 1 and first.between(1800, 2200).all() and (first.diff()[1:] == 1).all():
            return frame.set_index("V1")
        return frame
    table = Table.of(sheet, header(sheet) or 0)
    times = table.take_times(table.require(TIME_COLUMNS, "year"))
    if not table.columns:
        raise DataError(f"{sheet.source} has times but no covariates.")
    return table.rest().set_axis(times)


def _holds_data(sheet: Sheet, kind: str | None = None) -> int:
    """2 for data of the kind that was asked for, 1 for other data, and 0 for anything else."""
    tests = {name: recognizes for name, (_, recognizes) in TABLES.items()} | {"wide": looks_wide}
    fits = [name for name, recognizes in tests.items() if recognizes(sheet)]
    return bool(fits) + (kind in fits)


def _is_inp(text: str, source: str) -> bool:
    if looks_like_inp(text):
        return True
    headed = any(key(word) == "ch" for word in text[:2000].replace(";", " ").split())
    return source.lower().endswith(".inp") and ";" in text and not headed


def _read_sheet(sheet: Sheet, kind: str | None, options: dict[str, Any]) -> Container:
    if kind is not None:
        return _call(kind, options, sheet)
    kind = _kind_of(sheet, {name for name, value in options.items() if value is not None})
    return _call(kind, options, sheet)


def _kind_of(sheet: Sheet, given: set[str]) -> str:
    """The first format that the sheet fits, unless the options belong to another."""
    fits = [kind for kind, (_, recognizes) in TABLES.items() if recognizes(sheet)]
    takers = [kind for kind in TABLES if given <= set(options_of(READERS[kind]))]
    for kind in fits[:-1]:  # the last takes any sheet
        if kind in takers:
            return kind
    if "log" in takers and given & {"id", "date", "occasion"}:
        return "log"
    if len(takers) == 1 and (len(fits) == 1 or "columns" in given):
        return takers[0]
    return fits[0]


def _call(kind: str, options: dict[str, Any], *source: Any) -> Container:
    valid = options_of(READERS[kind])
    for name in options:
        if name not in valid:
            raise SpecError(unknown(f"option for {kind} data", name, [*valid, *SOURCE_OPTIONS]))
    given = {name: value for name, value in options.items() if value is not None}
    return READERS[kind](*source, **given)
