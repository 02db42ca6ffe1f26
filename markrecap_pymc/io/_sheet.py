"""Rows of cells, which is how a table of any origin reaches its reader."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits
from markrecap_pymc.data._export import FORMULA_START
from markrecap_pymc.io._text import plain

_SEPARATORS = ("\t", ";", ",", "|")
# How far down a header may be, and how many rows vote on the separator.
_LOOK = 200


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, before anything is known about a header."""

    source: str
    rows: list[list[str]]
    lines: list[int]
    separator: str = ","
    frame: pd.DataFrame | None = None
    noun: str = "line"

    def find(self, is_header: Callable[[list[str]], object]) -> int | None:
        """The first row that passes the test."""
        return next((i for i, row in enumerate(self.rows[:_LOOK]) if is_header(row)), None)

    def first_full(self) -> int:
        """The first row with more than one cell filled, which a title seldom has."""
        return self.find(lambda row: sum(map(bool, row)) > 1) or 0


def key(name: str) -> str:
    """A column name without regard to case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()


def from_text(text: str, source: str) -> Sheet:
    hint = re.match(r"sep=(.)\n", text)  # Excel's way to name the separator
    if hint:
        text = text[hint.end() - 1 :]
    separator = hint.group(1) if hint else _separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, line = [], [], 1
    try:
        for cells in reader:
            row = [_cell(cell) for cell in cells]
            if any(row):
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{source}, line {line}: {error}. Check its quotation marks.") from None
    if not rows:
        raise DataError(f"{source} is empty.")
    return Sheet(source, rows, lines, separator)


def _cell(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA_START.match(cell) else cell


def _separator(text: str) -> str:
    """The separator that splits the most of the last lines into one number of cells."""
    sample = [line for line in text[-200_000:].split("\n") if line.strip()][-_LOOK:]

    def votes(separator: str) -> int:
        widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in sample)
        return max((n for width, n in widths.items() if width), default=0)

    best = max(_SEPARATORS, key=votes)
    present = sum(best in line for line in sample)
    return best if 2 * present >= len(sample) > 0 else " "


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
