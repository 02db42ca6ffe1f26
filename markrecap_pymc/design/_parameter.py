"""One parameter of a model, from its formula to its PyMC variables and back to labelled draws."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._timeline import as_coordinates
from markrecap_pymc.design._blocks import individual_columns, make_blocks
from markrecap_pymc.design._cells import make_cells
from markrecap_pymc.design._direct import Direct, make_direct
from markrecap_pymc.design._gaps import find_gaps
from markrecap_pymc.design._grid import Grid, distinct_rows
from markrecap_pymc.design._keys import head, is_coefficient
from markrecap_pymc.design._links import LOGIT, SYMBOLIC, Link
from markrecap_pymc.design._matrix import make_matrix
from markrecap_pymc.design._priors import parse_prior
from markrecap_pymc.design._quantity import LINKS, Draws, Quantity
from markrecap_pymc.design._random import RandomPart, is_spread
from markrecap_pymc.design._regression import Regression, make_regression
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.design._variables import Start, Unknowns, add_dimension, data, product, times
from markrecap_pymc.kernels import _link
from markrecap_pymc.kernels._ops import expand


class Parameter:
    """A probability, or with another ``link`` any number, that varies over a grid.

    In the PyMC model, ``name`` holds one value a summary row, and for a regression
    ``name_coef`` holds the coefficients in the user's units. With random terms, ``name_sd`` and
    ``name_effects`` hold their SDs and their coefficients.
    """

    def __init__(
        self, name: str, formula: Formula, grid: Grid, spec: Spec, link: Link = LOGIT
    ) -> None:
        def own(values: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in values.items() if head(key) == name}

        priors: dict[str, Any] = {
            key: parse_prior(text, key) for key, text in own(spec.priors).items()
        }
        init, fixed = own(spec.init), own(spec.fixed)
        _check_values(fixed, init, link)
        self.name, self.formula, self.link = name, formula, link
        self.cells = make_cells(name, formula, grid, fixed)
        self.matrix = make_matrix(formula, self.cells)
        blocks = make_blocks(self.cells, self.matrix)
        self.gaps = find_gaps(self.cells, self.matrix, blocks, spec.priors)
        if blocks:
            self.matrix = replace(
                self.matrix, z=individual_columns(blocks, self.cells, self.matrix)
            )
        spread_priors, spread_init = (
            {key: values.pop(key) for key in list(values) if blocks and is_spread(key)}
            for values in (priors, init)
        )
        self.terms = [f"{name}:{text}" for text in self.matrix.coding.names]
        owner = in_order_of_appearance(self.matrix.x)
        saturated = owner.max(initial=-1) + 1 == len(self.terms) and not self.matrix.z.size
        self.form: Direct | Regression
        self.random: RandomPart | None = None
        if saturated and not (blocks or self.gaps or any(map(is_coefficient, priors))):
            self.form = make_direct(self.cells, owner, priors, init, self.terms, link)
        else:
            self.form = make_regression(self.cells, self.matrix, priors, init, link)
            if blocks:
                self.random = RandomPart(
                    blocks,
                    self.cells,
                    self.matrix,
                    self.form,
                    self.to_values,
                    self.unknowns.covered,
                )
                self.random.set_priors(spread_priors, spread_init, link)

        # Constant 0 is for places that are unsampled, or that no animal can reach.
        held = self.cells.held
        values, which = np.unique(held[~np.isnan(held)], return_inverse=True)
        self.constants = np.append(0.0, values)
        self.index = self.cells.cell.astype(np.int32)
        self.index[~np.isnan(held)] = -2 - which

    @cached_property
    def _coordinates(self) -> list[Any]:
        """Labels for ArviZ: numbers for time alone."""
        if self.cells.dimensions != ["time"]:
            return self.cells.parts
        return as_coordinates(self.cells.coordinates["time"])

    @property
    def _is_scalar(self) -> bool:
        return self.cells.parts == [""]

    @cached_property
    def unknowns(self) -> Unknowns:
        form = self.form
        if isinstance(form, Regression):
            names = self.matrix.coding.names
            return Unknowns(f"{self.name}_raw", names, form.priors, form.init, form.jitter)
        first = np.flatnonzero(self.cells.free)[np.unique(form.owner, return_index=True)[1]]
        plain = len(first) == len(self.cells.fixed) and len({p.form for p in form.priors}) == 1
        return Unknowns(
            self.name if plain else f"{self.name}_free",
            [self._coordinates[i] for i in first],
            form.priors,
            form.init,
            np.ones(len(first)),
            scale=self.link.scale,
            scalar=plain and self._is_scalar,
        )

    @property
    def starts(self) -> dict[str, Start]:
        parts = [self.unknowns, *(gaps.walk for gaps in self.gaps), self.random]
        return {name: start for part in parts if part for name, start in part.starts.items()}

    @property
    def is_random(self) -> bool:
        """Whether it has random effects, a spline or imputed values."""
        return bool(self.random or self.gaps)

    def declare(self, given: Any = None) -> Any:
        """Add the variables to the current model. Gives a probability's value at each place.

        ``given`` are the values of a `Direct` form, where the family has a joint prior for them.
        """
        if given is None or not isinstance(self.form, Direct):
            values = self.declare_link()
        else:
            values = pm.math.logit(self._declare_cells(given[self.form.owner]))
        return expand(values, self.index, self.matrix.z, self.constants)

    def declare_lean(self) -> Any:
        """The same for the sampler, whose graph does not depend on the formula."""
        places = map(data, (self.index, self.matrix.z, self.constants))
        return expand(self.declare_link_lean(), *places)

    def declare_link(self) -> Any:
        """Add the variables to the current model, and give the vector that `on_link` gives."""
        forward, back = SYMBOLIC[self.link.scale]
        form, order = self.form, self.unknowns.order
        if isinstance(form, Regression):
            link, slopes = self._declare_regression(form)
            by_cell = self._declare_cells(back(link))
            return pt.concatenate([forward(by_cell), *slopes]) if slopes else forward(by_cell)
        if self.unknowns.name == self.name:
            return forward(self.unknowns.declare())
        free = self.unknowns.declare()[np.argsort(order)[form.owner]] if order.size else []
        return forward(self._declare_cells(free))

    def _declare_regression(self, form: Regression) -> tuple[Any, list[Any]]:
        """The free cells on the link scale, and the slopes of individual covariates."""
        matrix, random, basis = self.matrix, self.random, form.basis[:, self.unknowns.order]
        for gaps in self.gaps:
            gaps.walk.declare()
        if random:
            b = random.declare()
            u = self.unknowns.declare(pt.dot(random.shift, b))
            beta = pt.dot(basis, u) - pt.dot(form.basis @ random.absorbed, b)
        else:
            beta = pt.dot(basis, self.unknowns.declare())
        dims = add_dimension(f"{self.name}_coef", matrix.coding.names)
        beta = pm.Deterministic(f"{self.name}_coef", beta, dims=dims)
        link, coefficients = pt.dot(matrix.x, beta), [(beta, len(self.terms))]
        slopes = [beta[np.flatnonzero(matrix.individual)]] * bool(matrix.individual.any())
        if random:
            link += product(random.x, b)
            coefficients.append((b, len(random.owner)))
            slopes += [b[np.flatnonzero(random.individual)]] * bool(random.individual.any())
        for gaps in self.gaps:
            link += gaps.change(coefficients, len(self.cells.free), False)[
                np.flatnonzero(self.cells.free)
            ]
        return link, slopes

    def _declare_cells(self, free: Any) -> Any:
        """The variable with one value a cell, from the values of the free ones."""
        cells = self.cells
        values = free
        if not cells.free.all() or not cells.free.size:
            values = pt.as_tensor(cells.fixed)[np.flatnonzero(cells.free)].set(pt.as_tensor(free))
        if self._is_scalar:
            return pm.Deterministic(self.name, values[0])[None]
        return pm.Deterministic(self.name, values, dims=add_dimension(self.name, self._coordinates))

    @property
    def to_values(self) -> Floats:
        """The matrix that takes the unknowns to what `on_link` gives."""
        form, n = self.form, len(self.cells.fixed)
        to_values = np.zeros((n + self.matrix.z.shape[2], len(form.priors)))
        if isinstance(form, Regression):
            to_values[:n][self.cells.free] = self.matrix.x @ form.basis
            to_values[n : n + self.matrix.individual.sum()] = form.basis[self.matrix.individual]
        else:
            to_values[self.cells.free, form.owner] = 1
        return to_values

    def declare_link_lean(self) -> Any:
        """`declare_link` for the sampler. The entry of a fixed cell means nothing."""
        form, random, to_values = self.form, self.random, self.to_values
        if not (self.is_random and isinstance(form, Regression)):
            return self.unknowns.declare_lean(to_values)
        for gaps in self.gaps:
            gaps.walk.declare_lean()
        each = np.eye(len(self.terms))
        if random:
            b = random.declare_lean()
            u = self.unknowns.declare_lean(each, times(random.shift, b)) - times(random.absorbed, b)
            values, others = times(to_values, u) + times(random.z, b), [(b, len(random.owner))]
        else:
            u = self.unknowns.declare_lean(each)
            values, others = times(to_values, u), []
        for gaps in self.gaps:
            beta = times(form.basis, u)
            values += gaps.change([(beta, len(self.terms)), *others], len(to_values), True)
        return values

    def rows(self, draws: Draws) -> Quantity:
        """The summary rows."""
        values = draws[self.name]
        values = values[..., None] if self._is_scalar else values
        return Quantity(self.name, self.cells.labels, values, self.link.scale)

    def estimated(self, draws: Draws) -> list[Quantity]:
        """The rows that are not fixed, the slopes of individual covariates, and the SDs."""
        rows = [self.rows(draws).only(self.cells.free)]
        if self.matrix.z.size:
            rows.append(self.coefficients(draws).only(self.matrix.individual))
        return rows + ([self.random.sds(draws)] if self.random else [])

    def coefficients(self, draws: Draws) -> Quantity:
        if isinstance(self.form, Regression):
            return Quantity(f"{self.name}_coef", self.terms, draws[f"{self.name}_coef"], "identity")
        first = np.unique(self.form.owner, return_index=True)[1]
        links = self.rows(draws).only(self.cells.free).on_link().values[..., first]
        solve = np.linalg.inv(self.matrix.x[first])
        return Quantity(f"{self.name}_coef", self.terms, links @ solve.T, "identity")

    def held_or(self, free: float, index: NDArray[np.int32] | None = None) -> Floats:
        """The fixed value at each place, or at entries of `index`, and ``free`` where none is."""
        index = self.index if index is None else index
        return np.where(index < 0, self.constants[np.maximum(-1 - index, 0)], free)

    def lookup(self, draws: Draws, index: NDArray[np.int32]) -> Floats:
        """Draws at entries of `index`, with individual covariates at their means."""
        values = self.rows(draws).values
        constants = np.broadcast_to(self.constants[::-1], (*values.shape[:-1], len(self.constants)))
        return np.concatenate([values, constants], axis=-1)[..., index]

    def on_link(self, draws: Draws) -> Floats:
        """The cells on the link scale, then the individual slopes, as `expand` takes them."""
        values = self.rows(draws).on_link().values
        if not self.matrix.z.size:
            return values
        slopes = draws[f"{self.name}_coef"][..., self.matrix.individual]
        own = (
            [self.random.effects(draws).values[..., self.random.individual]] if self.random else []
        )
        return np.concatenate([values, slopes, *own], axis=-1)

    def on_grid(self, draws: Draws, rows: Any = slice(None)) -> Iterator[Floats]:
        """The values on some rows of the grid, for each of the draws in turn."""
        index, z = self.index[rows], self.matrix.z[rows]
        values = np.ascontiguousarray(self.on_link(draws))
        if self.link.scale == "logit":
            return (_link.expand(one, index, z, self.constants) for one in values)
        back, n = LINKS[self.link.scale][1], len(self.cells.fixed)
        cell, held = np.maximum(index, 0), self.held_or(np.nan, index)
        return (np.where(index < 0, held, back(one[cell] + z @ one[n:])) for one in values)


def in_order_of_appearance(x: Floats) -> Ints:
    """Number the distinct rows of a matrix."""
    examples, number = distinct_rows(x)
    return np.argsort(np.argsort(examples))[number]


def _check_values(fixed: Mapping[str, float], init: Mapping[str, float], link: Link) -> None:
    low, high = link.bounds
    for key, value in fixed.items():
        if is_coefficient(key):
            raise SpecError(f"fixed takes values of rows, like 'p[1984]'; {key} is a coefficient.")
        if not low <= value <= high:
            raise SpecError(
                f"{key} is fixed at {value:g}, but it is {link.noun}, from {low:g} to {high:g}."
            )
    for key, value in init.items():
        if not is_coefficient(key) and not low < value < high:
            raise SpecError(
                f"init for {key} is {value:g}. It must lie strictly between {low:g} and {high:g}."
            )
