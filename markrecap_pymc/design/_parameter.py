"""One probability of a model, from its formula to its PyMC variables and back to labelled draws."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy.special import logit

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._cells import make_cells
from markrecap_pymc.design._direct import Direct, make_direct
from markrecap_pymc.design._formula import Formula
from markrecap_pymc.design._grid import Grid, distinct_rows
from markrecap_pymc.design._keys import head, is_coefficient
from markrecap_pymc.design._matrix import make_matrix
from markrecap_pymc.design._priors import parse_prior
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._regression import Regression, make_regression
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Unknowns, add_dimension, data
from markrecap_pymc.kernels import _link
from markrecap_pymc.kernels._ops import expand


class Parameter:
    """A probability that varies over a grid.

    In the PyMC model, ``name`` holds one value a summary row, and for a regression
    ``name_coef`` holds the coefficients in the user's units.
    """

    def __init__(self, name: str, formula: Formula, grid: Grid, spec: Spec) -> None:
        def own(values: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in values.items() if head(key) == name}

        priors = {key: parse_prior(text, key) for key, text in own(spec.priors).items()}
        init, fixed = own(spec.init), own(spec.fixed)
        _check_probabilities(fixed, init)
        self.name, self.formula = name, formula
        self.cells = make_cells(name, formula, grid, fixed)
        self.matrix = make_matrix(formula, self.cells)
        self.terms = [f"{name}:{text}" for text in self.matrix.coding.names]
        owner = _in_order_of_appearance(self.matrix.x)
        saturated = owner.max(initial=-1) + 1 == len(self.terms) and not self.matrix.z.size
        self.form: Direct | Regression
        if saturated and not any(map(is_coefficient, priors)):
            self.form = make_direct(self.cells, owner, priors, init, self.terms)
        else:
            self.form = make_regression(self.cells, self.matrix, priors, init)

        # Constant 0 is for places that are unsampled, or that no animal can reach.
        held = self.cells.held
        values, which = np.unique(held[~np.isnan(held)], return_inverse=True)
        self.constants = np.append(0.0, values)
        self.index = self.cells.cell.astype(np.int32)
        self.index[~np.isnan(held)] = -2 - which

    @cached_property
    def _coordinates(self) -> list[Any]:
        """Labels for ArviZ: numbers for time alone, so that ``.sel`` takes 1981."""
        if self.cells.dimensions != ["time"]:
            return self.cells.parts
        times = self.cells.coordinates["time"]
        return (times.astype(int) if (times == np.round(times)).all() else times).tolist()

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
            probability=True,
            scalar=plain and self._is_scalar,
        )

    def declare(self) -> Any:
        """Add the variables to the current model, and give the value at each place of the grid."""
        name, form, order = self.name, self.form, self.unknowns.order
        if isinstance(form, Regression):
            dims = add_dimension(f"{name}_coef", self.matrix.coding.names)
            beta = pt.dot(form.basis[:, order], self.unknowns.declare())
            beta = pm.Deterministic(f"{name}_coef", beta, dims=dims)
            by_cell = self._declare_cells(pt.sigmoid(pt.dot(self.matrix.x, beta)))
        elif self.unknowns.name == name:
            by_cell = self.unknowns.declare()
        else:
            free = self.unknowns.declare()[np.argsort(order)[form.owner]] if order.size else []
            by_cell = self._declare_cells(free)
        values = pm.math.logit(by_cell)
        if self.matrix.z.size:
            values = pt.concatenate([values, beta[-self.matrix.z.shape[2] :]])
        return expand(values, self.index, self.matrix.z, self.constants)

    def _declare_cells(self, free: Any) -> Any:
        """The variable with one value a cell, from the values of the free ones."""
        cells = self.cells
        values = free
        if not cells.free.all() or not cells.free.size:
            values = pt.as_tensor(cells.fixed)[np.flatnonzero(cells.free)].set(pt.as_tensor(free))
        if self._is_scalar:
            return pm.Deterministic(self.name, values[0])[None]
        return pm.Deterministic(self.name, values, dims=add_dimension(self.name, self._coordinates))

    def declare_lean(self) -> Any:
        """The same for the sampler, in a graph that does not depend on the formula."""
        form = self.form
        to_values = np.zeros((len(self.cells.fixed), len(form.priors)))
        if isinstance(form, Regression):
            to_values[self.cells.free] = self.matrix.x @ form.basis
            to_values = np.vstack([to_values, form.basis[self.matrix.individual]])
        else:
            to_values[self.cells.free, form.owner] = 1
        values = self.unknowns.declare_lean(to_values)
        return expand(values, *map(data, (self.index, self.matrix.z, self.constants)))

    def rows(self, draws: Draws) -> Quantity:
        """The summary rows."""
        values = draws[self.name]
        return Quantity(
            self.name, self.cells.labels, values[..., None] if self._is_scalar else values
        )

    def coefficients(self, draws: Draws) -> Quantity:
        if isinstance(self.form, Regression):
            return Quantity(f"{self.name}_coef", self.terms, draws[f"{self.name}_coef"], "identity")
        first = np.unique(self.form.owner, return_index=True)[1]
        logits = logit(self.rows(draws).values[..., self.cells.free][..., first])
        solve = np.linalg.inv(self.matrix.x[first])
        return Quantity(f"{self.name}_coef", self.terms, logits @ solve.T, "identity")

    def lookup(self, draws: Draws, index: NDArray[np.int32]) -> NDArray[np.float64]:
        """Draws at entries of `index`, with individual covariates at their means."""
        values = self.rows(draws).values
        constants = np.broadcast_to(self.constants[::-1], (*values.shape[:-1], len(self.constants)))
        return np.concatenate([values, constants], axis=-1)[..., index]

    def on_link(self, draws: Draws) -> NDArray[np.float64]:
        """The cells' logits and the individual slopes, as the `expand` kernel takes them."""
        values = logit(self.rows(draws).values)
        if not self.matrix.z.size:
            return values
        slopes = draws[f"{self.name}_coef"][..., self.matrix.individual]
        return np.concatenate([values, slopes], axis=-1)

    def on_grid(self, draws: Draws, rows: Any = slice(None)) -> Iterator[NDArray[np.float64]]:
        """The values on some rows of the grid, for each of the draws in turn."""
        index, z = self.index[rows], self.matrix.z[rows]
        values = np.ascontiguousarray(self.on_link(draws))
        return (_link.expand(one, index, z, self.constants) for one in values)


def _in_order_of_appearance(x: NDArray[np.float64]) -> NDArray[np.int64]:
    """Number the distinct rows of a matrix."""
    examples, number = distinct_rows(x)
    return np.argsort(np.argsort(examples))[number]


def _check_probabilities(fixed: Mapping[str, float], init: Mapping[str, float]) -> None:
    for key, value in fixed.items():
        if is_coefficient(key):
            raise SpecError(f"fixed takes probabilities, like 'p[1984]'; {key} is a coefficient.")
        if not 0 <= value <= 1:
            raise SpecError(f"{key} is fixed at {value:g}, but a probability lies from 0 to 1.")
    for key, value in init.items():
        if not is_coefficient(key) and not 0 < value < 1:
            raise SpecError(f"init for {key} is {value:g}. It must lie strictly between 0 and 1.")
