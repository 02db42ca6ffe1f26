"""From what a user hands over to text, or to the one sheet that is meant."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc.io._bytes import read_bytes
from markrecap_pymc.io._excel import is_zip, workbook_sheets
from markrecap_pymc.io._rdata import is_r, r_sheets
from markrecap_pymc.io._sheet import Sheet, from_frame
from markrecap_pymc.io._text import decode

# The options that say how to open a file, and what each is for.
SOURCE_OPTIONS = {
    "encoding": "text files",
    "sheet": "Excel workbooks",
    "object": "R data files",
    "decimal": "tables",
}


@dataclass(frozen=True)
class Text:
    source: str
    text: str


def open_source(
    data: Any, options: dict[str, Any], holds_data: Callable[[Sheet], int]
) -> tuple[Text | Sheet, list[str]]:
    """The contents, and notes on what was assumed. ``holds_data`` scores each of many sheets."""

    def only(name: str | None, source: str) -> Any:
        for other, value in options.items():
            if other not in (name, "decimal") and value is not None:
                raise SpecError(
                    f"{other}= is for {SOURCE_OPTIONS[other]}, and {source} is not one. "
                    "Leave it out."
                )
        return options.get(name or "")

    if not isinstance(data, str | PathLike):
        sheet = _in_memory(data)
        only(None, sheet.source)
        return sheet, []
    raw, source = read_bytes(data), Path(data).name
    if is_zip(raw):
        sheets = workbook_sheets(raw, source, only("sheet", source))
        return _choose(sheets, source, "sheet", holds_data)
    if is_r(raw):
        return _choose(r_sheets(raw, source, only("object", source)), source, "object", holds_data)
    text, notes = decode(raw, source, only("encoding", source))
    return Text(source, text), notes


def _in_memory(data: Any) -> Sheet:
    if isinstance(data, pd.DataFrame):
        return from_frame(data)
    if isinstance(data, np.ma.MaskedArray):
        data = np.array(data.tolist(), object)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return from_frame(pd.DataFrame(data), "the array")
    if not isinstance(data, np.ndarray | pd.Series | list | tuple):
        raise DataError(
            f"Cannot read a {type(data).__name__}. Give a file name, a pandas DataFrame, an array "
            "or a container such as Histories(['0110', '1010'])."
        )
    array = data if isinstance(data, np.ndarray) else np.array(data, object)
    if array.ndim == 2:
        return from_frame(pd.DataFrame(array), "the array")
    if array.ndim == 1 and all(isinstance(cell, str) for cell in array):
        return from_frame(pd.DataFrame({"ch": array}), "the array")
    if array.ndim == 1 and all(map(np.isscalar, array)):  # such as distances from a line
        return from_frame(pd.DataFrame(array), "the array")
    raise DataError(
        f"Cannot read an array of shape {array.shape}. Give rows of equal length with one column "
        "an occasion, or histories in quotes, as ['0110', '1010']."
    )


def _choose(
    sheets: dict[str, Sheet], source: str, option: str, holds_data: Callable[[Sheet], int]
) -> tuple[Sheet, list[str]]:
    if not sheets:
        raise DataError(f"{source} holds no table, or the {option} is empty.")
    scores = {name: len(sheets) == 1 or holds_data(sheet) for name, sheet in sheets.items()}
    names = [name for name in sheets if scores[name] == max(scores.values())]
    if len(names) != 1:
        example = max(names, key=lambda name: len(sheets[name].rows))
        raise DataError(
            f"{source} holds several tables: {listing(sheets)}. Choose one, as in "
            f"{option}={example!r} (--{option})."
        )
    others = [name for name in sheets if name != names[0]]
    note = f"Read the {option} {names[0]!r}, and not {listing(others)}. Choose with {option}=."
    return sheets[names[0]], [note] if others else []
