"""Rows of cells, which is how a table of any origin reaches its reader."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits
from markrecap_pymc.io._text import plain

# A header is looked for down to the last of these many lines, or of these many full rows.
_PREAMBLE = 10_000
_FULL_ROWS = 200
_DATUM = re.compile(r"\w?[-+.\d]")


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, before anything is known about a header."""

    source: str
    rows: list[list[str]]
    lines: list[int]
    separator: str = ","
    frame: pd.DataFrame | None = None
    noun: str = "line"
    decimal: str | None = None

    @cached_property
    def breadth(self) -> int:
        """How many cells a row of data usually fills."""
        filled = sorted(sum(map(bool, row)) for row in self.rows[-5:])
        return filled[len(filled) // 2]

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows that could be a preamble or a header."""
        full = 0
        for i, row in enumerate(self.rows[:_PREAMBLE]):
            # Prose seldom has a number or a code in every other cell, as data do.
            full += 2 * sum(bool(_DATUM.match(cell)) for cell in row) >= max(self.breadth, len(row))
            if full == _FULL_ROWS:
                return self.rows[:i]
        return self.rows[:_PREAMBLE]

    def find(self, is_header: Callable[[list[str]], object]) -> int | None:
        """The first row that passes the test."""
        return next((i for i, row in enumerate(self.head) if is_header(row)), None)

    def first_full(self) -> int:
        """Where the table starts, if nothing in its header is known."""
        return self.find(self.is_full) or 0

    def is_full(self, row: list[str]) -> bool:
        """Whether a row could head the data. R leaves the first heading out."""
        return sum(map(bool, row)) >= max(self.breadth - 1, min(self.breadth, 2))


@lru_cache(10_000)
def key(name: str) -> str:
    """A column name without regard to case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()


def from_frame(frame: pd.DataFrame, source: str = "the DataFrame") -> Sheet:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise DataError(f"There is nothing in {source}.")
    _limits.ROWS.check(len(frame), source)
    _limits.COLUMNS.check(frame.shape[1], source)
    _limits.CELLS.check(frame.size, source)
    cells = np.stack([_spelled(column) for _, column in frame.items()], axis=1)
    filled = np.flatnonzero((cells != "").any(axis=1))
    if not filled.size:
        raise DataError(f"There is nothing in {source}.")
    if filled.size < len(frame):
        frame, cells = frame.iloc[filled], cells[filled]
    rows, lines = cells.tolist(), (filled + 1).tolist()
    if not isinstance(frame.columns, pd.RangeIndex) or frame.columns.start != 0:
        rows, lines = [[spell(name) for name in frame.columns], *rows], [0, *lines]
    return Sheet(source, rows, lines, frame=frame, noun="row")


def _spelled(column: pd.Series) -> Any:
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # cells that are lists
        codes, values = pd.factorize(column.astype(str))
    return np.array([*map(spell, values), ""], object)[codes]


def spell(cell: Any) -> str:
    """A typed value as the text that a clean CSV would hold."""
    if isinstance(cell, str):
        return plain(cell).strip()
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating):
        if abs(float(cell)) >= 1e15:  # the last digits are lost, and must not pass for real ones
            return f"{cell:.14e}"
        return str(int(cell)) if float(cell).is_integer() else str(cell)
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)
