"""E-SURGE's headed files, whose first row gives each column's role: ``H: S: RC: $COV:sex``."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError, listing
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._inp import without_comments
from markrecap_pymc.io._rmark import history_texts, renamed
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._table import Table, numbered, timing

_HEAD = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)
_FIRST = re.compile(r'^[ \t"]*H:', re.IGNORECASE | re.MULTILINE)


def uncommented(text: str, source: str) -> str:
    """Headed files may have MARK's comments, which no other table has."""
    return without_comments(text, source) if _FIRST.search(text[:100_000]) else text


def headed_header(sheet: Sheet) -> int | None:
    def is_header(row: list[str]) -> bool:
        heads = [match[1].upper() for cell in row if (match := _HEAD.fullmatch(cell))]
        return "H" in heads and (len(heads) > 1 or list(filter(None, row)) == ["H:"])

    return sheet.find(is_header)


def read_headed(
    sheet: Sheet,
    *,
    pad: int | None = None,
    rename: Mapping[str, str] | None = None,
    begin: float | None = None,
    intervals: Any = None,
) -> Histories:
    top = headed_header(sheet)
    if top is None:
        raise DataError(f"{sheet.source} has no E-SURGE header, such as H: S: $COV:sex.")
    # Headings repeat, so each column goes by its position.
    header = [f"{cell} (column {j + 1})" if cell else "" for j, cell in enumerate(sheet.rows[top])]
    table = Table.of(replace(sheet, rows=[*sheet.rows[:top], header, *sheet.rows[top + 1 :]]), top)
    roles: dict[str, dict[str, str]] = {"H": {}, "S": {}, "RC": {}, "COV": {}}
    for name in table.columns:
        match = _HEAD.fullmatch(name.rpartition(" (column")[0])
        if not match:
            raise DataError(
                f"{sheet.source}, {sheet.noun} {sheet.lines[top]}: {name} is not an E-SURGE "
                "heading. Start it with H:, S:, RC:, COV: or $COV:."
            )
        roles[match[1].upper().lstrip("$")][name] = match[2].strip()
    texts = _histories(table, list(roles["H"]), pad)
    counts = [table.take_counts(name) for name in roles["S"]] or [np.ones(len(texts), np.int64)]
    sizes = np.stack(counts, axis=1)
    for name in roles["RC"]:
        removed = table.take_counts(name)
        for i in np.flatnonzero(abs(removed) > 1):
            raise DataError(f"{table.origin.place(i)}: RC is {removed[i]}. Write 0, or -1 if lost.")
        sizes = np.where(removed[:, None] != 0, -abs(sizes), sizes)
    attributes = table.rest()
    for name in attributes:
        if name.startswith("$"):
            text = pd.Series(table.columns[name], dtype="string")
            attributes[name] = text.where(attributes[name].notna())
    attributes.columns = [text or f"cov{j + 1}" for j, text in enumerate(roles["COV"].values())]
    row, group = np.nonzero(sizes) if len(counts) > 1 else (np.arange(len(texts)), 0)
    attributes = attributes.reset_index(drop=True).reindex(range(len(texts))).iloc[row]
    if len(counts) > 1:
        levels = [text or f"group{j + 1}" for j, text in enumerate(roles["S"].values())]
        attributes.insert(0, "group", np.array(levels)[group], allow_duplicates=True)
        table.notes.append(f"The S: columns are the factor 'group', with {listing(levels)}.")
    times = _times(list(roles["H"].values()), table.notes)
    data = Histories(
        [texts[i] for i in row],
        sizes[row, group],
        attributes=renamed(attributes, rename),
        _origin=table.origin.take(row),
        **({"begin": 1 if begin is None else begin, "intervals": intervals})
        if times is None
        else timing(times, begin, intervals),
    )
    return data._with(notes=(*table.notes, *data.notes))


def _histories(table: Table, names: list[str], pad: int | None) -> list[str]:
    if len(names) == 1:
        return history_texts(table, names[0], pad)
    columns = [table.take(name) for name in names]
    for name, cells in zip(names, columns, strict=True):
        for cell in dict.fromkeys(cells):
            if len(cell) != 1:
                raise DataError(
                    f"{table.origin.place(cells.index(cell))}: {name} is {cell!r}, but an "
                    "occasion takes one character. Use letters for states beyond 9."
                )
    return list(map("".join, zip(*columns, strict=True)))


def _times(labels: list[str], notes: list[str]) -> Any:
    """Times from the labels of every occasion, or of some if they count in steps of one."""
    known = {j: part[1] for j, text in enumerate(labels) if (part := numbered(text))}
    if len(labels) == 1 or not any(labels):
        return None
    times = np.array(list(known.values()))
    if len(known) == len(labels) and (np.diff(times) > 0).all():
        return times
    starts = {time - j for j, time in known.items()}
    if len(starts) == 1:
        return starts.pop() + np.arange(len(labels))
    notes.append(
        f"The labels {listing(filter(None, labels))} do not give each occasion a time, so the "
        "occasions are numbered. Set begin= and intervals=."
    )
    return None
