"""A fitted model."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from markrecap_pymc._errors import Finding
from markrecap_pymc.assess._convergence import convergence
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import Settings


class Fit:
    """The posterior of one model on one data set. `markrecap_pymc.fit` makes it."""

    def __init__(self, name: str, density: Density, settings: Settings, idata: xr.DataTree) -> None:
        self._name, self._density, self._settings, self._idata = name, density, settings, idata
        self._problem = density.problem

    @property
    def idata(self) -> xr.DataTree:
        """The draws, sampler statistics and data, for ArviZ and PyMC."""
        return self._idata

    @property
    def model(self) -> Any:
        """The ``pm.Model``."""
        return self._density.model

    @property
    def data(self) -> Any:
        """The container."""
        return self._problem.data

    @property
    def seed(self) -> int | None:
        """The seed that repeats this fit, whether it was given or drawn."""
        return self._settings.seed

    @property
    def _draws(self) -> Draws:
        return {str(name): v.to_numpy() for name, v in self._idata["posterior"].data_vars.items()}

    def summary(self, *names: str) -> pd.DataFrame:
        """Estimates on the natural scale.

        Parameters
        ----------
        *names
            Parameters or derived quantities, such as ``"phi"`` or ``"chi"``. By default, the
            parameters and any product that stands in for confounded ones.

        Returns
        -------
        DataFrame
            ``mean, sd, median, lower, upper, ess, r_hat``, with a 95% equal-tailed interval.
        """
        if not names:
            return self._summary.copy()
        return summarize(self._problem.quantity(name, self._draws) for name in names)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self.summary(*self._problem.reported)

    def coefficients(self) -> pd.DataFrame:
        """Estimates on the link scale, in the covariates' own units, laid out like `summary`."""
        return summarize(self._problem.coefficients(self._draws))

    def average_survival(
        self, start: float | None = None, end: float | None = None
    ) -> pd.DataFrame:
        """The geometric mean of survival over the intervals that start from ``start`` to ``end``.

        Both are included, and by default every interval is.
        """
        return summarize([self._problem.average_survival(self._draws, start, end)])

    def life_expectancy(self, start: float | None = None, end: float | None = None) -> pd.DataFrame:
        """``-1 / log(average survival)``, in the unit of the intervals."""
        average = self._problem.average_survival(self._draws, start, end)
        labels = [text.replace(average.name, "life_expectancy", 1) for text in average.labels]
        with np.errstate(divide="ignore"):
            values = 1 / np.abs(np.log(average.values))
        return summarize([Quantity("life_expectancy", labels, values)])

    @cached_property
    def _findings(self) -> list[Finding]:
        parameters = self._problem.parameters.values()
        free = [
            t for p in parameters for t, f in zip(p.cells.labels, p.cells.free, strict=True) if f
        ]
        slopes = [p.coefficients(self._draws) for p in parameters if p.matrix.z.size]
        table = pd.concat([self._summary.loc[free], *([summarize(slopes)] if slopes else [])])
        diverging = self._idata["sample_stats"]["diverging"].to_numpy()
        return convergence(table, int(diverging.sum()), diverging.size) + self._problem.findings()

    @property
    def _has_regression(self) -> bool:
        return any(name.endswith("_coef") for name in self._draws)

    def _heading(self) -> list[str]:
        problem, settings = self._problem, self._settings
        formulas = [
            f"{name} ~ {parameter.formula.text.removeprefix('~').strip()}"
            for name, parameter in problem.parameters.items()
        ]
        fixed = [f"{key} fixed at {value:g}" for key, value in problem.spec.fixed.items()]
        means = {k: v for p in problem.parameters.values() for k, v in p.matrix.means.items()}
        at = ", ".join(f"{name} = {mean:.5g}" for name, mean in means.items())
        return [
            f"{self._name}: {', '.join(formulas + fixed)}",
            f"{settings.chains} chains of {settings.draws} draws, seed {settings.seed}. "
            "lower and upper bound a 95% interval.",
            *([f"Probabilities are for an animal at the mean: {at}."] if means else []),
        ]

    def __repr__(self) -> str:
        warnings = [f"Warning: {finding}" for finding in self._findings]
        return "\n".join([*self._heading(), format_table(self._summary), *warnings])


def format_table(table: pd.DataFrame) -> str:
    """A summary as text, with four significant digits for what is too small for three places."""

    def spell(value: float) -> str:
        return f"{value:.3f}" if value == 0 or 0.01 <= abs(value) < 1e6 else f"{value:.3g}"

    return str(table.to_string(float_format=spell, formatters={"ess": "{:.0f}".format}, na_rep="-"))
