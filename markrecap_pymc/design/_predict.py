"""A parameter at new values of its formula's variables."""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.data._checks import tidy_table
from markrecap_pymc.design._blocks import Block, Knots
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import LINKS, Draws, Quantity


class Prediction:
    """Checks the new data once, and then maps draws to one value for each of its rows."""

    def __init__(self, parameter: Parameter, newdata: Any) -> None:
        self._parameter = parameter
        matrix, names = parameter.matrix, parameter.formula.names
        if not parameter.terms:
            raise SpecError(f"{parameter.name} is fixed, so there is nothing to predict.")
        if isinstance(newdata, dict) and not any(np.ndim(value) for value in newdata.values()):
            newdata = [newdata]
        table = tidy_table(newdata, "newdata")
        valid = list(dict.fromkeys([*names, *parameter.cells.dimensions]))
        # A random effect whose group is left out is zero, which gives a typical level.
        blocks = parameter.random.blocks if parameter.random else []
        left_out = [name for name in random_only(parameter) if name not in table]
        for stray in (column for column in table if left_out and column not in valid):
            raise SpecError(unknown("column in newdata", stray, valid))
        variables = {
            name: self._values(name, table, valid) for name in names if name not in left_out
        }
        for text, levels in matrix.coding.levels.items():
            if not set(parameter.formula.expressions[text].names) <= set(variables):
                continue
            values = parameter.formula.expressions[text].evaluate(variables).array
            for row in np.flatnonzero(~np.isin(values, list(levels))):
                raise DataError(
                    f"Row {row + 1} of newdata has a level of {text} that was not estimated. "
                    f"The levels are {listing(levels.values())}."
                )
        self._x = x = matrix.coding.apply(variables, (len(table),))
        for row, j in np.argwhere(~np.isfinite(x))[:1]:
            raise DataError(f"Row {row + 1} of newdata makes {parameter.terms[j]} {x[row, j]}.")
        gap = matrix.dropped.apply(variables, (len(table),)) - x @ matrix.aliases
        for row, j in np.argwhere(np.abs(gap) > 1e-6 * (1 + np.abs(x) @ np.abs(matrix.aliases)))[
            :1
        ]:
            raise DataError(
                f"Row {row + 1} of newdata is a combination that the data cannot estimate: it "
                f"needs {parameter.name}:{matrix.dropped.names[j]}, which was left out."
            )
        self._z = [_columns(block, variables, table) for block in blocks]
        shown = table[[name for name in table if name in valid]]
        self._labels = [
            row_label(parameter.name, [f"{name}={label(value)}" for name, value in row.items()])
            for row in (shown.to_dict("records") or [{}] * len(table))
        ]

    def _values(self, name: str, table: pd.DataFrame, valid: list[str]) -> Values:
        cells, means = self._parameter.cells, self._parameter.matrix.means
        variable = cells.grid.variables[name]
        if name not in table:
            # A stray column may be this one misspelt, and then its mean would mislead.
            stray = [column for column in table if column not in valid]
            if name in means and not stray:
                return Values(np.full(len(table), means[name]))
            if variable.dimension not in table:
                hint = f" {unknown('column', stray[0], valid)}" if stray else ""
                raise SpecError(f"newdata needs a column {name!r}.{hint}")
            # Time, or a covariate of time, can be looked up from the time.
            key = self._values(str(variable.dimension), table, valid).array
            known = dict(
                zip(cells.at(str(variable.dimension)).array, cells.at(name).array, strict=True)
            )
            array = np.array([known.get(value, np.nan) for value in key])
            if variable.walk:
                array[variable.walk.is_missing(key)] = np.nan
        elif variable.values.levels is None:
            array = pd.to_numeric(table[name].astype(object), errors="coerce").to_numpy(float)
        else:
            array = np.array([variable.find(label(value)) for value in table[name]], float)
        for row in np.flatnonzero(np.isnan(array)):
            levels = variable.values.levels
            wanted = f"one of {listing(levels)}" if levels else "a number"
            raise DataError(f"Row {row + 1} of newdata has no usable {name}. Give {wanted}.")
        return Values(array, variable.values.levels)

    def __call__(self, draws: Draws) -> Quantity:
        link = self._parameter.coefficients(draws).values @ self._x.T
        if random := self._parameter.random:
            link = link + random.effects(draws).values @ np.hstack(self._z).T
        scale = self._parameter.link.scale
        return Quantity(self._parameter.name, self._labels, LINKS[scale][1](link), scale)


@singledispatch
def predictor(parameter: Parameter, newdata: Any) -> Callable[[Draws], Quantity]:
    """A parameter whose link is not one to one registers its own."""
    return Prediction(parameter, newdata)


def random_only(parameter: Parameter) -> list[str]:
    """The variables that are in no fixed term."""
    formula = parameter.formula
    fixed = {
        name for term in formula.terms for text in term for name in formula.expressions[text].names
    }
    return [name for name in formula.names if name not in fixed]


def _columns(block: Block, variables: dict[str, Values], table: pd.DataFrame) -> np.ndarray:
    if isinstance(block, Knots):
        return block.columns(variables)
    groups = {name for group in block.groups for name in group.names}
    if not groups <= set(variables):
        return np.zeros((len(table), len(block.labels)))
    for name in {name for slope, _ in block.slopes for name in slope.names} - set(variables):
        raise SpecError(f"newdata needs a column {name!r}.")
    column, weight = block.find(variables)
    for row in np.flatnonzero((column < 0) & (weight != 0)):
        raise DataError(
            f"Row {row + 1} of newdata has a level of {block.name} that was not estimated. "
            "Leave the column out for a typical level."
        )
    return block.columns(variables).toarray()
