"""RMark tables: a column ``ch``, an optional ``freq``, and attributes."""

import re
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data import _limits
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._spellings import settle_spellings
from markrecap_pymc.io._table import Table

_HISTORY = {"ch", "history", "capturehistory", "encounterhistory"}
_HISTORY_LIKE = re.compile(r"'?(?=.*[\d.])[\w.+]+")
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
_FREQ = {"freq", "frequency"}
_MAYBE_FREQ = {"n", "nb", "num", "number", "count", "counts", "eff", "effectif", "s", "animals"}


def rmark_header(sheet: Sheet) -> int | None:
    """The row that names the column of histories. A title or a country code CH does not."""

    def heads_histories(i: int, j: int) -> bool:
        below = sheet.rows[i + 1 : i + 20]
        shift = int(bool(below) and len(below[0]) == len(sheet.rows[i]) + 1)  # R's row names
        cells = [cell for row in below for cell in row[j : j + 1 + shift]]
        return any(map(_HISTORY_LIKE.fullmatch, cells))

    named = [(i, j) for i, row in enumerate(sheet.head) for j in _naming(row)]
    width = len(sheet.rows[-1])
    found = [i for i, j in named if sheet.is_full(sheet.rows[i]) and heads_histories(i, j)]
    found = [i for i in found if len(sheet.rows[i]) in (width, width - 1)] or found
    if found:
        return max(found[:20], key=lambda i: not _naming(sheet.rows[i + 1]))
    return 0 if _naming(sheet.rows[0]) and sheet.is_full(sheet.rows[0]) else None


def _naming(row: list[str]) -> list[int]:
    return [j for j, cell in enumerate(row) if key(cell) in _HISTORY]


def read_rmark(
    sheet: Sheet,
    *,
    freq: str | Literal[False] | None = None,
    pad: int | None = None,
    merge_labels: bool | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float = 1,
    intervals: Any = None,
) -> Histories:
    table = Table.of(sheet, rmark_header(sheet) or 0)
    texts = history_texts(table, table.require(_HISTORY, "ch"), pad)
    timing = {"begin": begin, "intervals": intervals}
    return histories_from(table, texts, freq, rename, timing, merge_labels)


def history_texts(table: Table, name: str, pad: int | None) -> list[str]:
    """A column of whole histories, checked for what a spreadsheet does to them."""
    cells = table.take(name)
    # An apostrophe is how a spreadsheet user protects leading zeros.
    texts = {cell: cell.removeprefix("'") for cell in dict.fromkeys(cells)}
    for cell in texts:
        if "+" in cell and _ROUNDED.fullmatch(cell):
            raise DataError(
                f"{table.origin.place(cells.index(cell))}: the history {cell} was stored as a "
                "number, and has lost digits. Export it again from the original, as text."
            )
    if pad is not None:
        if not isinstance(pad, int) or not 2 <= pad <= _limits.OCCASIONS.most:
            raise SpecError(f"pad is {pad!r}. Give the number of occasions.")
        _limits.HISTORY_CELLS.check(pad * len(cells), table.origin.source or "The table")
        texts = {cell: text.rjust(pad, "0") if text else text for cell, text in texts.items()}
    longest = max(map(len, texts.values()))
    if all(text.isdigit() and text[0] != "0" for text in texts.values()):
        for cell, text in texts.items():
            if len(text) < longest:
                raise DataError(
                    f"{table.origin.place(cells.index(cell))}: the history {text} is shorter than "
                    "others and none starts with 0, so a spreadsheet has probably dropped the "
                    f"leading zeros. Restore them with pad={longest} (--pad), the number of "
                    "occasions."
                )
    return [texts[cell] for cell in cells]


def histories_from(
    table: Table,
    texts: list[str],
    freq: str | Literal[False] | None,
    rename: Mapping[str, str] | None,
    timing: dict[str, Any],
    merge_labels: bool | None = None,
) -> Histories:
    """Histories with the counts and attributes that are left in the table."""
    if freq is None:
        freq = table.find(_FREQ)
        for name in table.columns if freq is None else ():
            if key(name) in _MAYBE_FREQ and all(
                cell.lstrip("-").isdigit() for cell in table.columns[name]
            ):
                raise DataError(
                    f"{table.origin.source}: the column {name!r} may be the number of animals "
                    f"with each history. If so, set freq={name!r} (--freq {name}). If each row "
                    "is one animal, set freq=False (--freq none)."
                )
    counts = table.take_counts(table.named(freq)) if freq else None
    settle_spellings(table, list(table.columns), merge_labels, usual=False)
    attributes = renamed(table.rest(), rename)
    data = Histories(texts, counts, attributes=attributes, _origin=table.origin, **timing)
    return data._with(notes=(*table.notes, *data.notes))


def renamed(attributes: pd.DataFrame, rename: Mapping[str, str] | None) -> pd.DataFrame:
    if not isinstance(rename, Mapping | None):
        raise SpecError(f"rename is {rename!r}. Write it as {{'age': 'age_class'}}.")
    for name in rename or {}:
        if name not in attributes:
            raise SpecError(unknown("column in rename", name, attributes))
    return attributes.rename(columns=dict(rename or {}))
