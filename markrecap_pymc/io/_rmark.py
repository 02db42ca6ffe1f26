"""RMark tables: a column ``ch``, an optional ``freq``, and attributes."""

from collections.abc import Mapping
from typing import Any, Literal

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._table import Table

_HISTORY = {"ch", "history", "capturehistory", "encounterhistory"}
_FREQ = {"freq", "frequency"}
_MAYBE_FREQ = {"n", "nb", "num", "number", "count", "counts", "eff", "effectif", "s", "animals"}


def rmark_header(sheet: Sheet) -> int | None:
    """The row that names the column of histories, and is as wide as the rows below it."""
    width = len(sheet.rows[-1])

    def names_it(row: list[str]) -> bool:
        return any(key(cell) in _HISTORY for cell in row)

    top = sheet.find(lambda row: names_it(row) and len(row) in (width, width - 1))
    return sheet.find(names_it) if top is None else top


def read_rmark(
    sheet: Sheet,
    *,
    freq: str | Literal[False] | None = None,
    pad: int | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float = 1,
    intervals: Any = None,
) -> Histories:
    table = Table.of(sheet, rmark_header(sheet) or 0)
    # An apostrophe is how a spreadsheet user protects leading zeros.
    texts = [cell.removeprefix("'") for cell in table.take(table.require(_HISTORY, "ch"))]
    if pad is not None:
        if not isinstance(pad, int) or not 2 <= pad <= 10_000:
            raise SpecError(f"pad is {pad!r}. Give the number of occasions.")
        texts = [text.rjust(pad, "0") if text else text for text in texts]
    longest = max(map(len, texts))
    if all(text.isdigit() and text[0] != "0" for text in texts):
        for i, text in enumerate(texts):
            if len(text) < longest:
                raise DataError(
                    f"{table.origin.place(i)}: the history {text} is shorter than others and none "
                    "starts with 0, so a spreadsheet has probably dropped the leading zeros. "
                    f"Restore them with pad={longest} (--pad), the number of occasions."
                )
    return histories_from(table, texts, freq, rename, {"begin": begin, "intervals": intervals})


def histories_from(
    table: Table,
    texts: list[str],
    freq: str | Literal[False] | None,
    rename: Mapping[str, str] | None,
    timing: dict[str, Any],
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
    counts = table.take_counts(freq) if freq else None
    attributes = table.rest()
    for name in rename or {}:
        if name not in attributes:
            raise SpecError(unknown("column in rename", name, attributes))
    attributes = attributes.rename(columns=dict(rename or {}))
    data = Histories(texts, counts, attributes=attributes, _origin=table.origin, **timing)
    return data._with(notes=(*table.notes, *data.notes))
