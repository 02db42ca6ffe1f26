"""How imputed values of covariates enter a regression."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import label
from markrecap_pymc.design._blocks import Block, Knots
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._matrix import Matrix
from markrecap_pymc.design._variables import data, product, times
from markrecap_pymc.design._walk import Walk


@dataclass(frozen=True)
class Gaps:
    """The entries of a design that hold a missing value of one covariate.

    The design has the walk's guess. Each entry is ``weight * max(x - knot, floor) ** degree``,
    and ``column`` counts the fixed coefficients and then the blocks'.
    """

    walk: Walk
    cell: Ints
    column: Ints
    time: Floats
    weight: Floats
    knot: Floats
    floor: Floats
    degree: Floats

    def change(self, coefficients: list[tuple[Any, int]], size: int, lean: bool) -> Any:
        """What the imputed values add to the link. Each vector of coefficients has its length."""
        dot: Callable[[Any, Any], Any] = times if lean else product
        wrap: Callable[[Any], Any] = data if lean else np.asarray
        each, ones = np.arange(len(self.cell)), np.ones(len(self.cell))

        def picking(at: Ints, n: int) -> Any:
            return sparse.csc_array((ones, (each, at)), (len(each), n))

        gaps = self.walk.gaps
        imputed = self.walk.declare_lean() if lean else self.walk.declare()
        x = dot(picking(np.searchsorted(gaps, self.time), len(gaps)), imputed)
        edges = np.cumsum([0, *(n for _, n in coefficients)])
        columns = picking(self.column, edges[-1])
        slope = sum(
            dot(columns[:, edges[i] : edges[i + 1]], vector)
            for i, (vector, _) in enumerate(coefficients)
        )
        guessed = np.maximum(self.walk.guess(self.time) - self.knot, self.floor) ** self.degree
        now = pt.maximum(x - wrap(self.knot), wrap(self.floor)) ** wrap(self.degree)
        return dot(picking(self.cell, size).T * self.weight, slope * (now - wrap(guessed)))


def find_gaps(
    cells: Cells, matrix: Matrix, blocks: list[Block], priors: Mapping[str, str]
) -> list[Gaps]:
    formula, free = matrix.coding.formula, np.flatnonzero(cells.free)
    walks = {n: walk for n in formula.names if (walk := cells.grid.variables[n].walk)}
    when = cells.at("time").array[free] if walks else np.zeros(0)
    walks = {name: walk for name, walk in walks.items() if walk.is_missing(when).any()}
    found = []
    for name, walk in walks.items():
        [rows] = np.nonzero(walk.is_missing(when))
        walk.require(when[rows], priors)
        refusal = DataError(
            f"{name} is missing for {label(when[rows[0]])}. It can be imputed where it enters as "
            f"{name}, I({name}**2) or s({name}), or times a group, but not in {formula.text!r}. "
            "Supply the value, or transform the covariate before you give it."
        )
        uses = {text for text, e in formula.expressions.items() if name in e.names}
        degrees = {text: formula.expressions[text].degree for text in uses}
        if None in degrees.values() or any(uses & {*g.slopes} for g in formula.groupings):
            raise refusal
        unit = {**matrix.at_cells, name: replace(matrix.at_cells[name], array=np.ones(len(free)))}
        weights, entries = matrix.coding.apply(unit, (len(free),))[rows], []
        for j, column in enumerate(matrix.coding.columns):
            texts = [text for text, _ in column.parts]
            if degree := sum(degrees[text] or 0 for text in texts if text in uses):
                others = {n for text in texts for n in formula.expressions[text].names} - {name}
                if others & {*walks, *matrix.means}:
                    raise refusal
                entries.append((j, weights[:, j], 0.0, -np.inf, degree))
        j = len(matrix.coding.columns)
        for block in blocks:
            if isinstance(block, Knots) and name in block.x.names:
                if block.x.degree != 1:
                    raise refusal
                entries += [
                    (j + k, np.ones(len(rows)), knot, 0.0, block.degree)
                    for k, knot in enumerate(block.knots)
                ]
            j += len(block.labels)
        if not entries:
            raise refusal
        at, weight, knot, floor, power = zip(*entries, strict=True)
        cell, time = np.tile(free[rows], len(entries)), np.tile(when[rows], len(entries))
        shapes = (np.repeat(part, len(rows)).astype(float) for part in (knot, floor, power))
        found.append(
            Gaps(walk, cell, np.repeat(at, len(rows)), time, np.concatenate(weight), *shapes)
        )
    return found
