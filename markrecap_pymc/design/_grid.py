"""The places where a parameter takes a value, and the variables known at each.

A family lays its data out as rows (animals that are alike) by slots (intervals or occasions).
Everything else in this package's design layer works on that grid, and knows no family.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._labels import as_number, label
from markrecap_pymc.design._expression import Values

if TYPE_CHECKING:
    from markrecap_pymc.design._walk import Walk


@dataclass(frozen=True)
class Variable:
    """Something that a formula or a key can name.

    Attributes
    ----------
    values
        Of shape (rows or 1, slots or 1).
    dimension
        The variable that labels summary rows when this one is used: ``time`` for ``time``,
        ``Time`` and any covariate of time. None for a continuous individual covariate.
    factor
        Whether the bare name in a formula is a factor, though its values are numbers.
    walk
        For a covariate of time with missing values, which ``values`` holds guesses of.
    bare
        Whether labels give its value alone, though it could be mistaken for another's.
    """

    values: Values
    dimension: str | None
    factor: bool = False
    walk: "Walk | None" = None
    bare: bool = False

    @classmethod
    def of(cls, array: Any, dimension: str | None, *, factor: bool = False) -> "Variable":
        return cls(Values(np.asarray(array, float), None), dimension, factor)

    def spell(self, value: float) -> str:
        levels = self.values.levels
        return label(value) if levels is None else levels[int(value)]

    def find(self, text: str) -> float | None:
        """The value that the text spells, if the variable takes it."""
        levels = self.values.levels
        if levels is not None:
            return float(levels.index(text)) if text in levels else None
        number = as_number(text)
        return number if number is not None and (self.values.array == number).any() else None


@dataclass(frozen=True)
class Grid:
    """Where one parameter applies.

    Attributes
    ----------
    variables
        Those in use. Dimensions come in the order in which labels list them.
    live
        (rows, slots): where the parameter can matter.
    zero
        (rows or 1, slots or 1): where it is zero whatever the formula, as on unsampled occasions.
    weight
        (rows,): how many animals each row stands for.
    place
        Words for a variable's value at a row and slot, for errors.
    information
        (rows, slots): roughly the data's precision about the link at each place. It only suits
        the sampler to random effects, and does not change the model.
    """

    variables: Mapping[str, Variable]
    live: NDArray[np.bool_]
    zero: NDArray[np.bool_]
    weight: Floats
    place: Callable[[str, int, int], str]
    information: Floats | None = None

    def full(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, self.live.shape)


def column_values(column: pd.Series) -> Values:
    """A tidy column as one-dimensional values."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(float)
        return Values(np.where(codes < 0, np.nan, codes), tuple(column.cat.categories))
    return Values(column.to_numpy(float))


def distinct_rows(table: NDArray[Any]) -> tuple[Ints, Ints]:
    """An example of each distinct row, in sorted order, and which of them each row equals.

    Unlike ``np.unique(axis=0)`` this holds NaN equal to NaN, and is quick on long tables.
    """
    code = np.zeros(len(table), np.int64)
    for column in table.T:
        part, values = pd.factorize(column, sort=True)
        if code.max(initial=0) > 2**62 // (len(values) + 1):
            code = pd.factorize(code, sort=True)[0]
        code = code * (len(values) + 1) + part + 1
    _, examples, inverse = np.unique(code, return_index=True, return_inverse=True)
    return examples, inverse


def label_parts(
    variables: Mapping[str, Variable], coordinates: Mapping[str, Floats], size: int
) -> list[str]:
    """What goes in the brackets of each row's label, such as ``male, age=1, 1981``.

    Time and the levels of groups stand bare. Anything that could be mistaken is named.
    """
    spelled = {
        name: [variables[name].spell(value) for value in values]
        for name, values in coordinates.items()
    }
    for name, words in dict(spelled).items():
        others = {w for other in coordinates if other != name for w in _levels(variables[other])}
        bare = name == "time" or variables[name].bare
        if not bare and any(as_number(w) is not None or w in others for w in words):
            spelled[name] = [f"{name}={word}" for word in words]
    return [", ".join(words[i] for words in spelled.values()) for i in range(size)]


def _levels(variable: Variable) -> tuple[str, ...]:
    return variable.values.levels or ()
