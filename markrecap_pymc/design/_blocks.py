"""Blocks of coefficients that share one SD: a random effect's levels, or a spline's knots."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._expression import Expression, Values
from markrecap_pymc.design._matrix import Matrix
from markrecap_pymc.design._terms import MOST_COEFFICIENTS, Grouping, Smooth

type Variables = Mapping[str, Values]


@dataclass(frozen=True)
class Levels:
    """One effect for each level of a group, times ``slopes``: numbers, or a factor at one level.

    Its SD is called ``sd(name)suffix``.
    """

    name: str
    suffix: str
    labels: list[str]
    groups: list[Expression]
    levels: pd.MultiIndex
    slopes: list[tuple[Expression, float | None]]

    def find(self, variables: Variables) -> tuple[Ints, Floats]:
        """Each row's effect, or -1 if it has none here, and what that is multiplied by."""
        keys = [group.evaluate(variables).array for group in self.groups]
        found = self.levels.get_indexer(pd.MultiIndex.from_arrays(keys))
        return found, _weight(self.slopes, variables, len(found))

    def columns(self, variables: Variables) -> Any:
        column, weight = self.find(variables)
        [row] = np.nonzero((column >= 0) & (weight != 0))
        shape = (len(column), len(self.labels))
        return sparse.csr_array((weight[row], (row, column[row])), shape)


@dataclass(frozen=True)
class Knots:
    """The truncated powers ``max(x - knot, 0) ** degree`` (Gimenez et al. 2009, equation 6)."""

    name: str
    x: Expression
    knots: Floats
    degree: int
    individual: bool
    suffix = ""

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}[knot={knot:.6g}]" for knot in self.knots]

    def columns(self, variables: Variables) -> Floats:
        return (
            np.maximum(self.x.evaluate(variables).array[..., None] - self.knots, 0) ** self.degree
        )


type Block = Levels | Knots


def make_blocks(cells: Cells, matrix: Matrix) -> list[Block]:
    formula = matrix.coding.formula
    if not cells.free.any():
        return []
    blocks: list[Block] = [_knots(smooth, cells, matrix) for smooth in formula.smooths]
    blocks += [block for term in formula.groupings for block in _levels(term, cells, matrix)]
    if (size := sum(len(block.labels) for block in blocks)) > 4 * MOST_COEFFICIENTS:
        raise SpecError(
            f"{formula.text!r} has {size:,} random effects, and the limit is "
            f"{4 * MOST_COEFFICIENTS:,}. Group the animals more coarsely."
        )
    return blocks


def _levels(term: Grouping, cells: Cells, matrix: Matrix) -> list[Levels]:
    expressions, spelled = matrix.coding.formula.expressions, matrix.coding.levels
    groups, name = [expressions[text] for text in term.groups], term.text.partition("|")[2]
    if any(set(expressions[text].names) & set(matrix.means) for text in term.slopes):
        raise SpecError(
            f"In ({term.text}), a continuous individual covariate cannot have a random slope."
        )
    keys = pd.MultiIndex.from_arrays([group.evaluate(matrix.at_cells).array for group in groups])
    if len(keys.unique()) < 2:
        raise DataError(
            f"A random effect needs at least 2 levels, but {name} has one wherever {cells.name} "
            f"is estimated. Leave ({term.text}) out."
        )
    alone = sum(other.groups == term.groups for other in matrix.coding.formula.groupings) == 1
    blocks = []
    for choice in product(*(spelled.get(text, [None]) for text in term.slopes)):
        pairs = list(zip(term.slopes, choice, strict=True))
        slopes = [(expressions[text], level) for text, level in pairs]
        parts = [
            text if level is None else f"{text}=" * (not alone) + spelled[text][level]
            for text, level in pairs
        ]
        suffix = row_label("", parts)
        levels = keys[_weight(slopes, matrix.at_cells, len(keys)) != 0].unique().sort_values()
        if levels.empty:
            continue
        words = [
            ", ".join(spelled[text][value] for text, value in zip(term.groups, key, strict=True))
            for key in levels
        ]
        labels = [f"{name}[{word}]{suffix}" for word in words]
        blocks.append(Levels(name, suffix, labels, groups, levels, slopes))
    return blocks


def _weight(slopes: list[tuple[Expression, float | None]], variables: Variables, n: int) -> Floats:
    weight = np.ones(n)
    for expression, level in slopes:
        values = expression.evaluate(variables).array
        weight *= values if level is None else values == level
    return weight


def _knots(smooth: Smooth, cells: Cells, matrix: Matrix) -> Knots:
    x, name, grid = matrix.coding.formula.expressions[smooth.x], f"s({smooth.x})", cells.grid
    if smooth.x in matrix.coding.levels:
        raise SpecError(
            f"{name} needs a number, and {smooth.x} is a factor. Time and Age are numbers."
        )
    variables = {key: grid.variables[key].values for key in x.names}
    values = np.unique(grid.full(x.evaluate(variables).array)[cells.free_places])
    if len(values) < smooth.degree + 3:
        raise DataError(
            f"{name} needs at least {smooth.degree + 3} different values, and {smooth.x} has "
            f"{len(values)}. Use {smooth.x} or C({smooth.x}) instead."
        )
    if isinstance(smooth.knots, tuple):
        knots = np.array(smooth.knots)
        for knot in knots[~((values[0] < knots) & (knots < values[-1]))]:
            raise SpecError(
                f"{name} has a knot at {label(knot)}, but knots must lie inside the range of "
                f"{smooth.x}, {values[0]:g} to {values[-1]:g}."
            )
    else:
        n = smooth.knots or min(len(values) // 4, 35)
        knots = np.quantile(values, np.arange(1, n + 1) / (n + 1))
    return Knots(name, x, knots, smooth.degree, bool(set(x.names) & set(matrix.means)))


def individual_columns(blocks: list[Block], cells: Cells, matrix: Matrix) -> Floats:
    """`Matrix.z`, followed by the same for the splines of individual covariates."""
    variables = {name: variable.values for name, variable in cells.grid.variables.items()}
    central = variables | {name: Values(np.array(mean)) for name, mean in matrix.means.items()}
    parts = [matrix.z] + [
        np.nan_to_num(block.columns(variables) - block.columns(central), posinf=0, neginf=0)
        for block in blocks
        if isinstance(block, Knots) and block.individual
    ]
    shape = np.broadcast_shapes(*(part.shape[:2] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*shape, p.shape[2])) for p in parts], axis=2)
