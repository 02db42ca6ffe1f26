"""The cells of a parameter: one for each combination of what its formula varies on."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, Finding, SpecError, listing
from markrecap_pymc._labels import as_number, row_label
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, distinct_rows, label_parts
from markrecap_pymc.design._keys import assign, select
from markrecap_pymc.design._terms import Formula

_IMPUTABLE = (
    " A blank in a row of covariates is imputed, if it is a measurement with 5 known values."
)


@dataclass(frozen=True)
class Cells:
    """A parameter's summary rows, and where each applies.

    Attributes
    ----------
    cell
        (rows, slots): the cell at each place of the grid, or -1.
    held
        (rows, slots): the value where it is fixed, else NaN. A cell can be fixed in part, as
        when ``p`` is constant but ``p[1984]`` is zero.
    fixed
        (cells,): the value of each wholly fixed cell, else NaN.
    example
        The row and slot of a place in each cell: a free place, if it has any.
    """

    name: str
    grid: Grid
    dimensions: list[str]
    cell: Ints
    held: Floats
    fixed: Floats
    example: tuple[Ints, Ints]

    @cached_property
    def free_places(self) -> NDArray[np.bool_]:
        return (self.cell >= 0) & np.isnan(self.held)

    @property
    def free(self) -> NDArray[np.bool_]:
        return np.isnan(self.fixed)

    @cached_property
    def coordinates(self) -> dict[str, Floats]:
        return {name: self.at(name).array for name in self.dimensions}

    @cached_property
    def parts(self) -> list[str]:
        return label_parts(self.grid.variables, self.coordinates, len(self.fixed))

    @cached_property
    def labels(self) -> list[str]:
        return [row_label(self.name, [part]) for part in self.parts]

    def findings(self) -> list[Finding]:
        """Levels that are probably one group, typed in two ways."""
        found = []
        for name in self.dimensions:
            spellings: dict[str, list[str]] = {}
            for level in self.grid.variables[name].values.levels or ():
                plain = unicodedata.normalize("NFKC", level).casefold().strip(" .")
                spellings.setdefault(plain, []).append(repr(level))
            if alike := [" and ".join(same) for same in spellings.values() if len(same) > 1]:
                message = f"{name} has the levels {listing(alike, 4)}, fitted as separate groups."
                found.append(Finding("spelling", message, "If they are one, spell them alike."))
        return found

    def at(self, name: str) -> Values:
        """A variable's value in each cell."""
        values = self.grid.variables[name].values
        return Values(self.grid.full(values.array)[self.example], values.levels)

    def select(self, key: str, argument: str, more: list[str]) -> NDArray[np.bool_]:
        return select(key, self.grid, self.cell, self.labels, self.dimensions, argument, more)


def make_cells(name: str, formula: Formula, grid: Grid, fixed: Mapping[str, float]) -> Cells:
    used = {grid.variables[variable].dimension for variable in formula.names}
    dimensions = [variable for variable in grid.variables if variable in used]
    places = grid.live & ~grid.zero
    _require_values(dimensions, grid, places)
    _refuse_marks(formula, grid)
    _refuse_numbers_read_as_text(formula, grid)
    held = np.full(places.shape, np.nan)
    cells = number_cells(name, grid, dimensions, places, held)
    if fixed:
        masks = {key: cells.select(key, "fixed", []) for key in fixed}
        for mask, value in assign(masks, fixed, "fixed"):
            held[mask & places] = value
        cells = number_cells(name, grid, dimensions, places, held)
    _require_values(formula.names, grid, cells.free_places)
    return cells


def number_cells(
    name: str,
    grid: Grid,
    dimensions: list[str],
    places: NDArray[np.bool_],
    held: Floats,
) -> Cells:
    row, slot = np.nonzero(places)
    free_first = np.argsort(~np.isnan(held[row, slot]), kind="stable")
    row, slot = row[free_first], slot[free_first]
    table = np.zeros((len(row), len(dimensions)))
    for j, dimension in enumerate(dimensions):
        table[:, j] = grid.full(grid.variables[dimension].values.array)[row, slot]
    examples, number = distinct_rows(table)
    fixed = held[row, slot][examples]
    # A cell that is fixed throughout, but at several values, has no one value to report.
    mixed = ~np.isnan(fixed[number]) & (held[row, slot] != fixed[number])
    keep = np.bincount(number, mixed, len(examples)) == 0
    cell = np.full(places.shape, -1)
    cell[row, slot] = np.where(keep, np.cumsum(keep) - 1, -1)[number]
    examples = examples[keep]
    return Cells(name, grid, dimensions, cell, held, fixed[keep], (row[examples], slot[examples]))


def _require_values(names: list[str], grid: Grid, places: NDArray[np.bool_]) -> None:
    for name in names:
        array = grid.variables[name].values.array
        for row, slot in np.argwhere(~np.isfinite(array) & places)[:1]:
            state = "missing" if np.isnan(grid.full(array)[row, slot]) else "infinite"
            raise DataError(
                f"{grid.place(name, row, slot)}: {name} is {state}, and the model needs it. "
                f"Supply the value, or leave {name} out of the formula."
                + _IMPUTABLE
                * (grid.variables[name].dimension == "time")
            )


def _refuse_marks(formula: Formula, grid: Grid) -> None:
    """A fixed effect of the animals' own marks, which one history each cannot estimate."""
    for text in {text for term in formula.terms for text in term}:
        name = formula.expressions[text].names[0]
        size = len(grid.variables[name].values.levels or ())
        if size >= 100 and size > 0.8 * grid.weight.sum():
            raise SpecError(
                f"{formula.text!r} gives a parameter to each of the {size:,} values of {name}, "
                f"nearly one an animal. If {name} is an identifier, leave it out or write "
                f"(1|{name}). If it is a measurement, correct the cell that makes it text."
            )


def _refuse_numbers_read_as_text(formula: Formula, grid: Grid) -> None:
    """One typo makes a column of numbers into text, and would give each value a parameter."""
    for expression in formula.expressions.values():
        for name in () if expression.factor_of_name else expression.names:
            values = grid.variables[name].values
            levels = values.levels or ()
            words = [level for level in levels if as_number(level.replace(",", ".")) is None]
            if len(levels) - len(words) > max(len(words), 3) and (words or len(levels) > 20):
                odd = words[0] if words else levels[0]
                row, slot = np.argwhere(values.array == levels.index(odd))[0]
                raise DataError(
                    f"{grid.place(name, row, slot)}: {name} is the text {odd!r}, though its values "
                    f"look like numbers ({listing(levels, 4)}). Make them all numbers, or write "
                    f"C({name}) if they are groups."
                )
