"""Posterior and prior predictive checks."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats
from markrecap_pymc._display import paragraphs, warning_boxes
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.inference._nuts import whole
from markrecap_pymc.inference._posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The data beside data simulated from the model.

    Attributes
    ----------
    observed, replicated
        The statistic of each, for each draw.
    residuals
        For each cell, a deviate that is roughly standard normal under the posterior.
        None for a statistic of your own.
    """

    name: str
    prior: bool
    observed: Floats
    replicated: Floats
    residuals: pd.DataFrame | None

    @property
    def p_value(self) -> float:
        """How often the simulated data have the larger statistic. A tie counts as half."""
        ties = np.isclose(self.replicated, self.observed, rtol=1e-12, atol=0)
        return float(np.where(ties, 0.5, self.replicated > self.observed).mean())

    def plot(self) -> "Figure":
        """The discrepancy plot, with the residuals beside it."""
        from markrecap_pymc.plots._check import plot_check

        return plot_check(self._title, self.name, self.observed, self.replicated, self.residuals)

    @property
    def _title(self) -> str:
        return f"{'Prior' if self.prior else 'Posterior'} predictive p = {self.p_value:.3f}"

    @property
    def _is_usual(self) -> bool:
        return 0.05 <= self.p_value <= 0.95

    def _repr_html_(self) -> str:
        return paragraphs([self]) if self._is_usual else warning_boxes([self])

    def __repr__(self) -> str:
        verdict = "look like" if self._is_usual else "are unlike"
        return (
            f"{self._title} ({self.name}, {len(self.observed)} draws). "
            f"In this respect the data {verdict} those that the model produces."
        )


def check(
    posterior: Posterior,
    statistic: Callable[[Any], float] | str | None,
    prior: bool,
    by: str | None,
    n: int | None,
    seed: int | None,
) -> Check:
    problem, rng = posterior.problem, posterior.rng("check", seed)
    if n is None:
        n = min(500, problem.check_draws) if callable(statistic) else problem.check_draws
    draws = _thinned(posterior.prior if prior else posterior.stacked, whole(n, "draws", least=1))
    if not isinstance(statistic, str | None):
        if not callable(statistic) or by is not None:
            raise SpecError(
                "statistic is a function from a container to a number, and takes no by=."
            )
        replicated = np.array([_apply(statistic, data) for data in problem.replicates(draws, rng)])
        observed = np.full(len(replicated), _apply(statistic, problem.fitted_data))
        name = getattr(statistic, "__name__", "<").replace("<lambda>", "<")
        return Check("your statistic" if name == "<" else name, prior, observed, replicated, None)
    checks = problem.checks
    if statistic is not None and statistic not in checks:
        raise SpecError(unknown("check", statistic, checks))
    found = checks[statistic or next(iter(checks))](draws, rng, by, prior)
    return Check(found.name, prior, found.observed, found.replicated, found.residuals)


def _thinned(draws: Draws, n: int) -> Draws:
    size = len(next(iter(draws.values())))
    at = np.linspace(0, size - 1, min(n, size)).astype(int)
    return {name: values[at] for name, values in draws.items()}


def _apply(statistic: Callable[[Any], float], data: Any) -> float:
    value = statistic(data)
    if not isinstance(value, Real | np.bool_) or np.isnan(float(value)):
        raise SpecError(f"The statistic gave {value!r:.80}. It must give one number for any data.")
    return float(value)
