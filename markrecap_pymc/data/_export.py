"""Writing containers to files."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import as_number
from markrecap_pymc.data._timeline import Timeline

# A spreadsheet runs a cell that starts like this. A leading apostrophe keeps it text.
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
# Opens the comment in which a written .inp file keeps what MARK's format has no place for.
INP_TAG = "markrecap-pymc:"
_MOST_GROUPS = 500


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A scratch file that takes the place of ``path`` only once it is written in full."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
    scratch = target.with_name(f".{uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(path: str | PathLike[str], frame: pd.DataFrame) -> None:
    if Path(path).suffix.lower() in (".inp", ".xlsx", ".xls", ".rda", ".rds", ".rdata", ".nc"):
        raise DataError(f"Cannot write {path} in the format its name implies. Use a .csv name.")
    frame = frame.rename(columns=_as_text)
    for j, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column):
            frame.isetitem(j, column.map(_as_text, na_action="ignore"))
    separator = "\t" if Path(path).suffix.lower() in (".tsv", ".txt") else ","
    with replacing(path) as scratch:
        frame.to_csv(scratch, sep=separator, index=False, lineterminator="\n")


def write_table(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a summary, a comparison or any other table of results as CSV, with its row labels.

    A label that starts like a spreadsheet formula is written after an apostrophe, so that it
    stays text. A name that ends in ``.tsv`` or ``.txt`` gets tabs.
    """
    frame = pd.DataFrame(table)
    if frame.index.names == [None]:
        frame = frame.rename_axis("label")
    write_csv(path, frame.reset_index(allow_duplicates=True))


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and FORMULA_START.match(cell) and as_number(cell) is None
    return f"'{cell}" if risky else cell


def write_inp(
    path: str | PathLike[str],
    histories: list[str],
    freq: Ints,
    attributes: pd.DataFrame,
    timeline: Timeline,
) -> None:
    """Factors become group columns, numbers covariates, and ``id`` a comment on each record."""
    ids = attributes.select_dtypes("category").get("id")
    attributes = attributes if ids is None else attributes.drop(columns="id")
    for row, column in np.argwhere(attributes.isna().to_numpy(bool))[:1]:
        raise DataError(
            f"Row {row + 1}: {attributes.columns[column]} is missing, which a MARK file cannot "
            "record. Leave it out with attributes= (--attributes), or write a .csv file."
        )
    factors = attributes.select_dtypes("category")
    numbers = attributes.drop(columns=factors.columns)
    options: dict[str, Any] = {
        "begin": float(timeline.times[0]),
        "intervals": timeline.lengths.tolist(),
        "covariate_names": list(numbers),
    }
    group = np.zeros(len(freq), int)
    if factors.size:
        group = factors.groupby(list(factors), observed=True).ngroup().to_numpy()
        options["groups"] = factors.iloc[np.unique(group, return_index=True)[1]].to_dict("list")
    if group.max() >= _MOST_GROUPS:
        raise DataError(
            f"{listing(factors)} make {group.max() + 1:,} groups, and a MARK file needs a column "
            f"for each. Keep at most {_MOST_GROUPS}, by choosing attributes= (--attributes)."
        )
    if ids is not None:
        options["ids"] = True
        marks = (None if pd.isna(mark) else mark for mark in ids)
        histories = [f"/* {_comment(m)} */ {h}" for m, h in zip(marks, histories, strict=True)]
    table = np.zeros((len(freq), group.max() + 1), np.int64)
    table[np.arange(len(freq)), group] = freq
    header = _comment(options)
    rows = zip(histories, table.tolist(), numbers.to_numpy().tolist(), strict=True)
    lines = [" ".join([text, *map(str, sizes + values)]) + ";" for text, sizes, values in rows]
    with replacing(path) as scratch:
        scratch.write_text("\n".join([f"/* {INP_TAG} {header} */", *lines, ""]), encoding="ascii")


def _comment(value: Any) -> str:
    # Escaped, a slash in a label can neither open nor close a comment.
    return json.dumps(value).replace("/", "\\u002f")
