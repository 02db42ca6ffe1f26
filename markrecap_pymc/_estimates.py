"""The tables that a posterior and a maximum likelihood fit both give."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._display import Shown
from markrecap_pymc.design._predict import predictor
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.models._problem import Problem


class Estimates(Shown):
    _name: str
    _problem: Problem

    @abstractmethod
    def _table(self, quantities: Callable[[Draws], list[Quantity]]) -> pd.DataFrame:
        """Estimates and intervals, one row a label."""

    @property
    def data(self) -> Any:
        """The container."""
        return self._problem.data

    def summary(self, *names: str) -> pd.DataFrame:
        """Estimates on the natural scale, with 95% intervals.

        Parameters
        ----------
        *names
            Parameters or derived quantities, such as ``"phi"`` or ``"chi"``. By default, the
            parameters and any product that stands in for confounded ones.
        """
        chosen = names or self._problem.reported
        table = self._table(lambda draws: [self._problem.quantity(n, draws) for n in chosen])
        return table[~table.index.duplicated()]

    def coefficients(self) -> pd.DataFrame:
        """Estimates on the link scale, in the covariates' own units, laid out like `summary`."""
        return self._table(self._problem.coefficients)

    def predict(self, parameter: str, newdata: Any) -> pd.DataFrame:
        """A parameter at new values of its formula's variables, one row for each of ``newdata``.

        A continuous individual covariate that is left out is held at its mean.
        """
        prediction = predictor(self._problem.parameter(parameter), newdata)
        return self._table(lambda draws: [prediction(draws)])

    def average_survival(
        self, start: float | None = None, end: float | None = None
    ) -> pd.DataFrame:
        """The geometric mean of survival over the intervals that start from ``start`` to ``end``.

        Both are included, and by default every interval is.
        """
        return self._table(lambda draws: [self._problem.average_survival(draws, start, end)])

    def life_expectancy(self, start: float | None = None, end: float | None = None) -> pd.DataFrame:
        """``-1 / log(average survival)``, in the unit of the intervals."""

        def quantities(draws: Draws) -> list[Quantity]:
            average = self._problem.average_survival(draws, start, end)
            labels = [text.replace(average.name, "life_expectancy", 1) for text in average.labels]
            with np.errstate(divide="ignore"):
                return [Quantity("life_expectancy", labels, 1 / abs(np.log(average.values)), "log")]

        return self._table(quantities)

    def _heading(self, method: str) -> list[str]:
        parameters = self._problem.parameters
        formulas = self._problem.formulas
        fixed = [f"{key} fixed at {value:g}" for key, value in self._problem.spec.fixed.items()]
        means = {name: mean for p in parameters.values() for name, mean in p.matrix.means.items()}
        at = ", ".join(f"{name} = {mean:.5g}" for name, mean in means.items())
        which = " and ".join(name for name, p in parameters.items() if p.matrix.means)
        return [
            f"{self._name}: {', '.join(formulas + fixed)}",
            f"{method}. lower and upper bound a 95% interval.",
            *([f"Rows of {which} are for an animal at the mean: {at}."] if means else []),
            *(
                f"Missing values of {name} are imputed by a random walk."
                for name in self._problem.walks
            ),
        ]
