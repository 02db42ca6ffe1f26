"""A fit's counterpart of a value in the catalogue, with its Monte Carlo error."""

import re
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import joined

_QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def statistic_of(draws: Floats, statistic: str) -> tuple[float, float]:
    """A column of a summary, from (chain, draw) values, and its standard error."""
    draws = np.asarray(draws, float)
    if statistic in _QUANTILES:
        at = _QUANTILES[statistic]
        return float(np.quantile(draws, at)), float(
            array_stats.mcse(draws, method="quantile", prob=at)
        )
    value = draws.std() if statistic == "sd" else draws.mean()
    return float(value), float(array_stats.mcse(draws, method=statistic))


class Measures:
    """``row`` is a label, perhaps squared, or ``check``, ``evidence`` or ``dic``."""

    def __init__(self, fit: Any) -> None:
        self._fit, problem, draws = fit, fit._problem, fit._posterior.draws
        parts = [problem.quantity(name, draws) for name in problem.reported]
        rows = joined([*parts, *problem.coefficients(draws)])
        self._rows = dict(zip(rows.labels, np.moveaxis(rows.values, -1, 0), strict=True))

    def __call__(self, row: str, statistic: str) -> tuple[float, float]:
        fit, posterior = self._fit, self._fit._posterior
        if row == "evidence":
            return fit._score(row).value, fit._score(row).se
        if row == "dic":
            error = statistic_of(2 * posterior.loglik.reshape(posterior.shape), "mean")[1]
            # DIC holds the mean deviance twice, and its count of parameters once.
            return getattr(fit._score(row), statistic), error * (2 if statistic == "value" else 1)
        if row == "check":
            check = fit.check(draws=len(posterior.x))
            larger = (check.replicated > check.observed).reshape(posterior.shape)
            error = statistic_of(larger, "mean")[1] if np.ptp(larger * 1) else 0
            return check.p_value, max(error, 1 / larger.size)
        return statistic_of(self._draws(row), statistic)

    def _draws(self, row: str) -> Floats:
        if row in self._rows:
            return self._rows[row]
        if span := re.fullmatch(r"(average_survival|life_expectancy)\[(\d+)-(\d+)\]", row):
            limits = int(span[2]), int(span[3])
            average = self._fit._problem.average_survival(self._fit._posterior.draws, *limits)
            values = average.values[..., 0]
            return values if span[1] == "average_survival" else -1 / np.log(values)
        return self._rows[row.removesuffix("^2")] ** 2
