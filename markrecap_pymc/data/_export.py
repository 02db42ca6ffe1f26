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
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import as_number
from markrecap_pymc.data._timeline import Timeline

# A spreadsheet runs a cell that starts like this. A leading apostrophe keeps it text.
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
# Opens the comment in which a written .inp file keeps what MARK's format has no place for.
INP_TAG = "markrecap-pymc:"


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
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.rename_categories(_as_text)
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, lineterminator="\n")


def _as_text(cell: str) -> str:
    return f"'{cell}" if FORMULA_START.match(cell) and as_number(cell) is None else cell


def write_inp(
    path: str | PathLike[str],
    histories: list[str],
    freq: NDArray[np.int64],
    attributes: pd.DataFrame,
    timeline: Timeline,
) -> None:
    """Factors become group columns, and numeric attributes become covariates."""
    for row, column in np.argwhere(attributes.isna().to_numpy(bool))[:1]:
        raise DataError(
            f"Row {row + 1}: {attributes.columns[column]} is missing, which a MARK file cannot "
            "record. Write a .csv file instead."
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
    table = np.zeros((len(freq), group.max() + 1), np.int64)
    table[np.arange(len(freq)), group] = freq
    # Escaped, a slash in a label can neither open nor close a comment.
    header = json.dumps(options).replace("/", "\\u002f")
    rows = zip(histories, table.tolist(), numbers.to_numpy().tolist(), strict=True)
    lines = [" ".join([text, *map(str, sizes + values)]) + ";" for text, sizes, values in rows]
    with replacing(path) as scratch:
        scratch.write_text("\n".join([f"/* {INP_TAG} {header} */", *lines, ""]), encoding="ascii")
