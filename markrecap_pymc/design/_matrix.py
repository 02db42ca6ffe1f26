"""The design matrix of a parameter's formula."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, Finding, SpecError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._limits import check_entries
from markrecap_pymc.design._terms import INTERCEPT, Column, Formula

# A column counts as a combination of earlier ones when less than this share of it is left over.
_ALIASED = 1e-9


@dataclass(frozen=True)
class Coding:
    """How values of a formula's variables become columns.

    ``levels`` has, for each expression that is a factor, the value and the name of each level.
    """

    formula: Formula
    levels: Mapping[str, Mapping[float, str]]
    columns: list[Column]

    @property
    def names(self) -> list[str]:
        words = {text: list(levels.values()) for text, levels in self.levels.items()}
        return [
            ":".join(text if at is None else f"{text}[{words[text][at]}]" for text, at in c.parts)
            or INTERCEPT
            for c in self.columns
        ]

    def only(self, keep: NDArray[np.bool_]) -> "Coding":
        return replace(self, columns=[c for c, k in zip(self.columns, keep, strict=True) if k])

    def apply(self, variables: Mapping[str, Values], shape: tuple[int, ...]) -> Floats:
        """The columns, on a last axis after the broadcast of ``shape`` and the variables."""
        needed = {text for column in self.columns for text, _ in column.parts}
        values = {text: self.formula.expressions[text].evaluate(variables).array for text in needed}
        codes = {text: list(levels) for text, levels in self.levels.items()}
        shape = np.broadcast_shapes(shape, *(array.shape for array in values.values()))
        check_entries(self.formula.text, prod(shape), len(self.columns))
        matrix = np.ones((*shape, len(self.columns)))
        with np.errstate(invalid="ignore"):
            for j, column in enumerate(self.columns):
                for text, at in column.parts:
                    matrix[..., j] *= (
                        values[text] if at is None else values[text] == codes[text][at]
                    )
        return matrix


@dataclass(frozen=True)
class Matrix:
    """Columns of full rank. An animal's logit is ``x[cell] @ beta + z @ beta[individual]``.

    Attributes
    ----------
    x
        (free cells, columns), with each continuous individual covariate at its mean.
    z
        (rows, slots or 1, individual columns): how far an animal is from that.
    dropped, aliases
        The columns that were left out, which on the data equal ``x @ aliases``.
    spread
        A small matrix whose columns have the mean squares and products of the whole design's.
    at_cells
        The formula's variables in the free cells.
    """

    coding: Coding
    x: Floats
    z: Floats
    individual: NDArray[np.bool_]
    spread: Floats
    dropped: Coding
    aliases: Floats
    means: Mapping[str, float]
    findings: list[Finding]
    at_cells: Mapping[str, Values]


def make_matrix(formula: Formula, cells: Cells) -> Matrix:
    grid, places = cells.grid, cells.free_places
    n = int(cells.free.sum())
    means = {
        name: _mean(grid.variables[name].values.array, cells)
        for name in formula.names
        if grid.variables[name].dimension is None
    }
    central = {name: Values(np.array(mean)) for name, mean in means.items()}
    at_cells = {
        name: central.get(name) or replace(at := cells.at(name), array=at.array[cells.free])
        for name in formula.names
    }
    coding, individual = _coding(formula, cells, at_cells, means)
    x = coding.apply(at_cells, (n,))
    for i, j in np.argwhere(~np.isfinite(x))[:1]:
        where = np.array(cells.labels)[cells.free][i]
        raise DataError(f"For {where}, {coding.names[j]} is {x[i, j]}. Check what goes into it.")

    variables = {name: grid.variables[name].values for name in formula.names}
    own, shape = coding.only(individual), (len(places), 1)
    z = own.apply(variables, shape) - own.apply(variables | central, shape)
    weight = grid.weight[:, None] * (places if z.shape[1] > 1 else places.any(1, keepdims=True))
    z[weight == 0] = 0
    for row, slot, j in np.argwhere(~np.isfinite(z))[:1]:
        used = [v for text, _ in own.columns[j].parts for v in formula.expressions[text].names]
        where = grid.place(next(name for name in used if name in means), row, slot)
        raise DataError(f"{where}: {own.names[j]} is {z[row, slot, j]}. Check what goes into it.")

    lower = np.zeros((0, x.shape[1]))
    if individual.any():
        scaled = (z * np.sqrt(weight / weight.sum())[..., None]).reshape(-1, z.shape[2])
        triangle = np.linalg.qr(scaled, mode="r")
        lower = np.zeros((len(triangle), x.shape[1]))
        lower[:, individual] = triangle
    spread = np.vstack([x / np.sqrt(max(n, 1)), lower])
    keep = _independent(spread)
    return Matrix(
        coding.only(keep),
        x[:, keep],
        np.ascontiguousarray(z[..., keep[individual]]),
        individual[keep],
        spread[:, keep],
        coding.only(~keep),
        _combinations(spread[:, keep], spread[:, ~keep]),
        means,
        _report_dropped(cells.name, formula, coding, keep) if n else [],
        {k: replace(v, array=np.broadcast_to(v.array, n)) for k, v in at_cells.items()},
    )


def _mean(array: Floats, cells: Cells) -> float:
    """Over all animals with a value; for a time-varying covariate, over the values in use."""
    known = np.isfinite(array) & (cells.free_places if array.shape[1] > 1 else True)
    weight = (cells.grid.weight[:, None] * known)[known]
    return float(np.average(array[known], weights=weight)) if known.any() else 0.0


def _coding(
    formula: Formula, cells: Cells, at_cells: Mapping[str, Values], means: Mapping[str, float]
) -> tuple[Coding, NDArray[np.bool_]]:
    """The coding, and which of its columns differ between the animals of a cell. Those go last."""
    levels = {}
    own = {text for text, e in formula.expressions.items() if set(e.names) & set(means)}
    for text, expression in formula.expressions.items():
        variable = cells.grid.variables[expression.names[0]]
        if expression.as_factor and text in own:
            raise SpecError(f"{text} makes a factor of a continuous covariate. Use I() for C().")
        if expression.as_factor or (expression.is_name and variable.factor):
            values = expression.evaluate(at_cells)
            if np.isnan(values.array).any():
                raise DataError(f"{text} is not a number everywhere. Check what goes into it.")
            spell = label if values.levels is None else variable.spell
            levels[text] = {value: spell(value) for value in np.unique(values.array)}
    columns = formula.columns({text: len(found) for text, found in levels.items()})
    individual = np.array([any(text in own for text, _ in c.parts) for c in columns], bool)
    order = np.argsort(individual, kind="stable")
    return Coding(formula, levels, [columns[j] for j in order]), individual[order]


def _independent(matrix: Floats) -> NDArray[np.bool_]:
    """Keep each column that is no combination of those before it, as R does."""
    keep = np.zeros(matrix.shape[1], bool)
    basis, rank = np.zeros((min(matrix.shape), len(matrix))), 0
    for j, column in enumerate(matrix.T):
        rest = column
        for _ in range(2):  # the second pass removes the rounding error of the first
            rest = rest - (basis[:rank] @ rest) @ basis[:rank]
        size = np.linalg.norm(rest)
        if size > _ALIASED * np.linalg.norm(column):
            keep[j], basis[rank], rank = True, rest / size, rank + 1
    return keep


def _combinations(kept: Floats, rest: Floats) -> Floats:
    if not rest.size or not kept.size:
        return np.zeros((kept.shape[1], rest.shape[1]))
    size = np.linalg.norm(kept, axis=0)
    return np.linalg.lstsq(kept / size, rest)[0] / size[:, None]


def _report_dropped(
    name: str, formula: Formula, coding: Coding, keep: NDArray[np.bool_]
) -> list[Finding]:
    """Interactions often lose columns to empty cells. Any other loss is worth a warning."""
    kept = {column.term for column in coding.only(keep).columns}
    gone = coding.only(~keep)
    lost = [
        f"{name}:{text}"
        for text, column in zip(gone.names, gone.columns, strict=True)
        if column.term not in kept or (column.term,) in formula.terms
    ]
    if not lost:
        return []
    message = (
        f"In the formula {formula.text!r}, the effect of {listing(lost, 6)} cannot be told from "
        "the other terms, so it was left out and they include it."
    )
    remedy = "Drop a term: a covariate of time, for one, cannot stand beside the factor time."
    return [Finding("aliased", message, remedy)]
