"""The columns of a capture log other than time: who was caught, in what state, and what else."""

import re
import string
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc.data._codes import ONE
from markrecap_pymc.io._sheet import key
from markrecap_pymc.io._spellings import pairs, settle_spellings, variants
from markrecap_pymc.io._table import BLANK, MISSING, Table

_NO_MARK = {"unknown", "unk", "none", "unmarked", "unbanded", "unringed", "untagged", "notag"}
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_YES = {"1", "-1", "true", "t", "yes", "y", "x"}
_NO = {"0", "false", "f", "no", "n"}
_SEEN = {"seen", "detected", "detection", "det", "captured", "caught", "observed", "obs", "y"}
_SEEN |= {"present", "presence", "capture", "encounter", "encountered", "resighted", "sighted"}
_LETTERS = string.ascii_uppercase + string.ascii_lowercase + "123456789"


def take_ids(table: Table, name: str, merge: bool | None) -> tuple[Ints, Any]:
    """Each row's animal, numbered as they first appear, and the animals' marks."""
    cells = table.take(name)
    animal, marks = pd.factorize(np.array(cells, object))
    # Among two-letter flags, NA and ND are marks like any other.
    flags = len(marks) > 2 and all(len(mark) == 2 and mark.isalnum() for mark in marks)
    flags = flags and sum(mark.isalpha() for mark in marks) > len(marks) / 2
    absent = BLANK if flags else MISSING | _NO_MARK
    for mark in marks:
        if mark.lower() in absent:
            problem = "which marks no animal. Add the mark, or remove the row"
        elif "+" in mark and _ROUNDED.fullmatch(mark):
            problem = "a long number that a spreadsheet has rounded. Store the marks as text"
        else:
            continue
        raise DataError(f"{table.origin.place(cells.index(mark))}: {name} is {mark!r}, {problem}.")
    if merge is False or not (spellings := variants(cells)):
        return animal, marks
    if merge is None:
        rare, usual = next(iter(spellings.items()))
        raise DataError(
            f"{table.origin.place(cells.index(rare))}: {name} is {rare!r}, and elsewhere "
            f"{usual!r}. Set merge_labels=True if such marks are one animal, or "
            "merge_labels=False if they are two (--merge-labels)."
        )
    table.notes.append(f"In {name}, read {pairs(spellings)}.")
    return pd.factorize(np.array([spellings.get(cell, cell) for cell in cells], object))


def take_states(table: Table, state: Any, merge: bool | None, *, grid: bool) -> NDArray[np.uint8]:
    """Each row's character in a history. ``grid`` says that no animal lacks an occasion."""
    name = _state_column(table, grid) if state is None else state and table.named(state)
    if not name:
        return np.full(len(table), ONE, np.uint8)
    if any(len(cell) > 1 for cell in set(table.columns[name])) or merge:
        settle_spellings(table, [name], merge, usual=True)
    cells = table.take(name)
    index, labels = pd.factorize(np.array(cells, object))
    for text in labels:
        if text != "." and text.lower() in MISSING:
            raise DataError(
                f"{table.origin.place(cells.index(text))}: {name} is {text!r}. Every capture needs "
                "its state: add it, or remove the row."
            )
    codes = _codes(list(labels), name, table, merge)
    return np.frombuffer("".join(codes[text] for text in labels).encode(), np.uint8)[index]


def _state_column(table: Table, grid: bool) -> str | None:
    if (name := table.find({"state"})) and len(set(table.columns[name])) > 1:
        table.notes.append(f"The column {name!r} gives the states. To ignore it, set state=False.")
        return name
    for name, cells in table.columns.items():
        if grid or key(name) in _SEEN:
            values = {cell.lower() for cell in set(cells)} - MISSING
            if values & _NO and values & _YES and (values <= _YES | _NO or "0" in values):
                raise DataError(
                    f"{table.origin.source}: the column {name!r} may say whether the animal was "
                    f"seen. If so, set state={name!r} (--state). If every row is a capture, set "
                    "state=False (--state none)."
                )
    return None


def _codes(labels: list[str], name: str, table: Table, merge: bool | None) -> dict[str, str]:
    words = {text.lower() for text in labels} - {"."}
    if words <= {"true", "false"} or words <= {"yes", "no"} or words in ({"y", "n"}, {"t", "f"}):
        return {text: "." if text == "." else "01"[text.lower() in _YES] for text in labels}
    states = sorted(set(labels) - {"0", "."})
    if len(states) > len(_LETTERS):
        raise DataError(
            f"{table.origin.source}: {name} has {len(states):,} values, more than the limit of "
            f"{len(_LETTERS)} states. Pool some, or check that this is the column of states."
        )
    if set(states) <= set(_LETTERS):
        if merge is None and len(states) <= 26 and (spellings := variants(states)):
            raise DataError(
                f"{table.origin.source}: some states in {name} differ only in case. Set "
                f"merge_labels=True to read {pairs(spellings)}, or merge_labels=False."
            )
        return {text: text for text in labels}
    letters = [text[0].upper() for text in states]
    if len(set(letters)) < len(states) or not set(letters) <= set(_LETTERS):
        letters = list(_LETTERS[: len(states)])
    codes = dict(zip(states, letters, strict=True))
    legend = listing((f"{code} is {text}" for text, code in codes.items()), len(_LETTERS))
    table.notes.append(f"States take one character: {legend}.")
    return codes | {"0": "0", ".": "."}


def take_removals(table: Table, name: str) -> NDArray[np.bool_]:
    cells = table.take(name)
    for cell in dict.fromkeys(cells):
        if cell.lower() not in _YES | _NO | MISSING:
            raise DataError(
                f"{table.origin.place(cells.index(cell))}: {name} is {cell!r}. Write 1 or yes if "
                "the animal was not released, and otherwise 0, no or nothing."
            )
    return np.array([cell.lower() in _YES for cell in cells])


def at_marking(table: Table, animal: Ints, rows: Ints) -> pd.DataFrame:
    """The spare columns, one row an animal, from captures ``rows`` sorted by animal and time.

    A value that changes is never taken from a later capture: only survivors have one.
    """
    starts = np.flatnonzero(np.diff(animal, prepend=-1))
    columns, changing, filled = {}, [], []
    for name, column in table.rest().items():
        codes = pd.factorize(column)[0][rows]
        low = np.minimum.reduceat(np.where(codes < 0, len(column), codes), starts)
        changes = np.count_nonzero(low < np.maximum.reduceat(codes, starts))
        position = np.where(codes < 0, len(rows), np.arange(len(rows)))
        known = np.minimum.reduceat(position, starts)
        pick = starts if changes else np.where(known < len(rows), known, starts)
        columns[name] = column.array[rows[pick]]
        if changes:
            changing.append(f"{name} ({changes:,})")
        elif late := np.count_nonzero(pick != starts):
            filled.append(f"{name} ({late:,})")
    if changing:
        table.notes.append(
            "Where a value differs between an animal's captures, the first is kept. "
            f"Animals concerned: {listing(changing)}."
        )
    if filled:
        table.notes.append(
            "Values missing at marking were taken from a recapture, which favours survivors in a "
            f"model that uses them. Animals concerned: {listing(filled)}."
        )
    return pd.DataFrame(columns, index=range(len(starts)))
