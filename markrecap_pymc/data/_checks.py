"""Validation that the containers share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import as_number, label


@dataclass(frozen=True, eq=False)
class Origin:
    """Where each row came from, so that an error can point at it."""

    source: str | None = None
    lines: Ints | None = None
    noun: str = "row"

    def place(self, row: int | np.integer) -> str:
        number = row + 1 if self.lines is None else self.lines[row]
        return f"{self.source}, {self.noun} {number}" if self.source else f"{self.noun} {number}"

    def take(self, rows: NDArray[Any]) -> "Origin":
        """The origin of the rows at these positions."""
        lines = rows + 1 if self.lines is None else self.lines[rows]
        return Origin(self.source, lines, self.noun)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def floats(values: Any, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers, in rows of equal length: {error}.") from None


def counts(
    values: Any, name: str, origin: Origin, *, rows: int | None = None, signed: bool = False
) -> Ints:
    """Whole numbers, of which the first axis runs over the rows of ``origin``."""
    array = np.atleast_1d(floats(values, name))
    if rows is not None and array.shape != (rows,):
        raise DataError(f"{name} has {array.size} values, but there are {rows} rows.")
    bad = ~(np.abs(array) < 2**53) | (array != np.round(array))
    if not signed:
        bad |= array < 0
    if bad.any():
        at = tuple(np.argwhere(bad)[0])
        kind = "a whole number" if signed else "a whole number, zero or more"
        raise DataError(f"{origin.place(at[0])}: {name} is {array[at]:g}. It must be {kind}.")
    return read_only(array.astype(np.int64))


def tidy_table(table: Any, name: str) -> pd.DataFrame:
    """A copy in which every column is either float or a factor with text levels."""
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a DataFrame or a dict of columns: {error}.") from None
    names = pd.Index([str(column) for column in frame.columns], dtype=object)
    if names.has_duplicates:
        raise DataError(f"{name} has two columns called {names[names.duplicated()][0]!r}.")
    columns = {key: _tidy_column(frame.iloc[:, i]) for i, key in enumerate(names)}
    return pd.DataFrame(columns, index=frame.index)


def _tidy_column(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        used = column.array.remove_unused_categories()
        if not isinstance(used.categories.dtype, pd.StringDtype):
            used = used.rename_categories([_level(level) for level in used.categories])
        return used.as_unordered()
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.map(_level, na_action="ignore")
    codes, texts = pd.factorize(column, sort=True)
    order = np.argsort([as_number(text) or 0.0 for text in texts.tolist()], kind="stable")
    return pd.Categorical.from_codes(np.append(np.argsort(order), -1)[codes], texts[order].tolist())


def _level(value: object) -> str:
    return label(value) if isinstance(value, float | np.floating) else str(value)
