"""A user's likelihood on one table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.compile.mode import Mode
from pytensor.tensor.random.op import RNGConsumerOp

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._observations import Observations
from markrecap_pymc.design import _variables
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._table_grid import table_grid
from markrecap_pymc.kernels._evaluate import evaluate
from markrecap_pymc.models._predictive import Checker, Discrepancy, Units
from markrecap_pymc.models._problem import Problem

type Values = Mapping[str, Any]


@dataclass(frozen=True)
class Likelihood:
    """Values of the probabilities have the table's rows on their last axis."""

    function: Callable[..., Any]
    probabilities: tuple[str, ...]
    response: str
    columns: tuple[str, ...]

    def column(self, data: Observations, name: str) -> NDArray[Any]:
        if name not in data._table:
            raise DataError(
                f"The table needs a column {name!r}. {unknown('column', name, data._table)}"
            )
        column = data._table[name]
        numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)
        for row in np.flatnonzero(~np.isfinite(numbers)):
            raise DataError(
                f"{data._origin.place(row)}: {name} is {column[row]}. It must be a number."
            )
        # Distributions want their counts as integers.
        whole = (numbers == np.round(numbers)).all() and np.abs(numbers).max() < 2**53
        return numbers.astype(np.int64) if whole else numbers

    def dist(
        self, data: Observations, values: Values, rows: Any = slice(None), wrap: Any = pt.as_tensor
    ) -> Any:
        known = {name: wrap(self.column(data, name)[rows]) for name in self.columns}
        variable = self.function(**{name: pt.as_tensor(v) for name, v in values.items()}, **known)
        if not isinstance(getattr(getattr(variable, "owner", None), "op", None), RNGConsumerOp):
            raise SpecError(
                "A family's likelihood must return a distribution, such as pm.Bernoulli.dist(p)."
            )
        return variable

    def pointwise(
        self, data: Observations, values: Values, rows: Any = slice(None), y: Any = None
    ) -> Floats:
        y = self.column(data, self.response)[rows] if y is None else y
        with np.errstate(all="ignore"):
            return evaluate([pm.logp(self.dist(data, values, rows), y)])[0]

    def draw(self, data: Observations, values: Values, rng: np.random.Generator) -> Floats:
        mode = Mode(linker="py", optimizer="minimum_compile").including("inline_ofg_expansion")
        return pm.draw(self.dist(data, values), random_seed=rng, mode=mode).astype(float)

    def with_response(self, data: Observations, y: Floats) -> Observations:
        return data._with(table=data._table.assign(**{self.response: y}), origin=Origin())

    def checked(self, data: Observations, values: Values) -> dict[str, Floats]:
        spread = {}
        for name, value in values.items():
            try:
                spread[name] = np.array(np.broadcast_to(value, len(data._table)), float)
            except (TypeError, ValueError):
                raise SpecError(f"{name} must be one probability, or one for each row.") from None
            if not ((spread[name] >= 0) & (spread[name] <= 1)).all():
                raise SpecError(f"{name} is a probability, and must lie from 0 to 1.")
        return spread


class OutsideProblem(Problem):
    def __init__(self, likelihood: Likelihood, data: Observations, spec: Spec) -> None:
        super().__init__(data, spec)
        formulas = {
            n: parse_formula(spec.formulas.get(n, "~ 1"), n) for n in likelihood.probabilities
        }
        if any(likelihood.response in formula.names for formula in formulas.values()):
            raise SpecError(f"{likelihood.response} is what is modelled, so no formula can use it.")
        grid, self._row = table_grid(data._table, list(formulas.values()), data._origin)
        self.parameters = {n: Parameter(n, formula, grid, spec) for n, formula in formulas.items()}
        self._likelihood, self._y = likelihood, likelihood.column(data, likelihood.response)
        known = [likelihood.column(data, name) for name in likelihood.columns]
        self._examples, self._pool = distinct_rows(np.column_stack([self._row, self._y, *known]))
        self._require_possible()

    def _require_possible(self) -> None:
        middle = {name: q.held_or(0.9)[self._row, 0] for name, q in self.parameters.items()}
        likelihood = self._likelihood
        possible = np.isfinite(likelihood.pointwise(self.data, middle))
        if likelihood.dist(self.data, middle).dtype.startswith("int"):
            possible &= self._y == np.round(self._y)
        for row in np.flatnonzero(~possible):
            raise DataError(
                f"{self.data._origin.place(row)}: {likelihood.response} is {self._y[row]:g}, which "
                "the likelihood or the fixed values rule out. Correct the row."
            )

    @property
    def observations(self) -> Any:
        return Observations({"response": self._y})

    def declare(self) -> None:
        model = pm.modelcontext(None)
        model.add_coord("unit", range(len(self._y)))
        values = {
            name: parameter.declare()[self._row, 0] for name, parameter in self.parameters.items()
        }
        variable = self._likelihood.dist(self.data, values)
        model.register_rv(variable, self._likelihood.response, observed=self._y, dims=("unit",))

    def declare_lean(self) -> Any:
        rows, data = self._examples, _variables.data
        at = data(self._row[rows])
        values = {
            name: parameter.declare_lean()[:, 0][at] for name, parameter in self.parameters.items()
        }
        each = pm.logp(self._likelihood.dist(self.data, values, rows, data), data(self._y[rows]))
        return (each * data(np.bincount(self._pool).astype(float))).sum()

    @property
    def log_constant(self) -> float:
        return 0.0

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return len(self._y), len(self._y)

    def _values(self, draws: Draws, rows: Any = slice(None)) -> dict[str, Floats]:
        return {
            name: np.array(list(parameter.on_grid(draws, self._row[rows])))[..., 0]
            for name, parameter in self.parameters.items()
        }

    def units(self) -> Units:
        def loglik(draws: Draws, part: slice) -> Floats:
            rows = self._examples[part]
            return self._likelihood.pointwise(self.data, self._values(draws, rows), rows)

        return Units(
            "row", self.data._origin.place, np.ones(len(self._y), np.int64), self._pool, loglik
        )

    @property
    def check_draws(self) -> int:
        return max(10_000_000 // len(self._y), 100)

    @property
    def checks(self) -> Mapping[str, Checker]:
        def deviance(
            draws: Draws, rng: np.random.Generator, by: str | None, prior: bool
        ) -> Discrepancy:
            if by is not None:
                raise SpecError("This check takes no by=. Give a statistic of your own.")
            values = self._values(draws)
            both = (self._y, self._likelihood.draw(self.data, values, rng))
            seen, drawn = (self._likelihood.pointwise(self.data, values, y=y) for y in both)
            return Discrepancy("the deviance", -2 * seen.sum(axis=1), -2 * drawn.sum(axis=1))

        return {"deviance": deviance}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Observations]:
        drawn = self._likelihood.draw(self.data, self._values(draws), rng)
        return (self._likelihood.with_response(self.data, y) for y in drawn)

    def signature(self, draws: Draws) -> Floats:
        """The log likelihood of each distinct row, at its own response and at 20 drawn ones."""
        rows, likelihood = self._examples, self._likelihood
        first = self._values({name: values[[0] * 20] for name, values in draws.items()})
        outcomes = np.vstack([self._y, likelihood.draw(self.data, first, np.random.default_rng(0))])
        cases = np.unique(np.column_stack([np.tile(rows, 21), outcomes[:, rows].ravel()]), axis=0)
        rows = cases[:, 0].astype(np.int64)
        return likelihood.pointwise(self.data, self._values(draws, rows), rows, cases[:, 1])
