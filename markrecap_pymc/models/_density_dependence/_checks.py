"""Checks of a fitted series."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import Finding, SpecError
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.models._density_dependence._series import Series
from markrecap_pymc.models._predictive import Checker, Discrepancy

# An interval this wide, as a ratio, is that of a likelihood that is flat down to zero.
_WIDE = 40


def _variability(changes: Floats) -> Floats:
    return np.sqrt((changes**2).mean(axis=-1))


def _autocorrelation(changes: Floats) -> Floats:
    away = changes - changes.mean(axis=-1, keepdims=True)
    spread = np.maximum((away**2).sum(axis=-1), 1e-300)
    return (away[..., 1:] * away[..., :-1]).sum(axis=-1) / spread


def _largest(changes: Floats) -> Floats:
    return np.abs(changes).max(axis=-1)


# Of the changes in the log estimate from each survey to the next.
_STATISTICS = {
    "variability": ("Root mean square change between surveys", _variability),
    "autocorrelation": ("Autocorrelation of the changes between surveys", _autocorrelation),
    "largest_change": ("Largest change between surveys", _largest),
}


def checks(
    series: Series,
    theta: Callable[[Draws], Floats],
    new_surveys: Callable[[Draws, np.random.Generator], Floats],
) -> Mapping[str, Checker]:
    def check(
        name: str, draws: Draws, rng: np.random.Generator, by: str | None, prior: bool
    ) -> Discrepancy:
        if by is not None:
            raise SpecError("A series of counts has no groups, so its checks take no by=.")
        if name == "residuals" and not prior:
            return _residuals(series, draws["log_n"], theta(draws), rng)
        # The data have no residuals under the prior, which says nothing of their states.
        return _of_changes(
            series, new_surveys(draws, rng), name.replace("residuals", "variability")
        )

    return {name: partial(check, name) for name in ["residuals", *_STATISTICS]}


def _residuals(series: Series, x: Floats, theta: Floats, rng: np.random.Generator) -> Discrepancy:
    """Under the model, the errors of the surveys and of growth are independent standard normals."""
    data, sd, at = series.data, np.exp(theta[:, :2] / 2), x[:, series.surveyed]
    growth = series.noise(x, theta) / sd[:, :1]
    if data.se is None:
        survey = (np.log(data.estimate) - at) / sd[:, 1:]
    else:
        survey = (data.estimate - np.exp(at)) / data.se
    both = np.hstack([survey, growth])
    rows = {"survey": _deviates(survey, data.year), "growth": _deviates(growth, series.years)}
    table = pd.DataFrame(rows).rename_axis("year").T
    replicated = rng.chisquare(both.shape[1], len(both))
    name = "Chi-square of the survey and growth residuals"
    return Discrepancy(name, (both**2).sum(axis=1), replicated, table)


def _deviates(errors: Floats, years: Ints) -> pd.Series:
    """The mean of an error that the data only partly reveal varies less than the error does."""
    return pd.Series(errors.mean(axis=0) / np.sqrt(np.maximum(1 - errors.var(axis=0), 0.1)), years)


def _of_changes(series: Series, replicated: Floats, name: str) -> Discrepancy:
    title, statistic = _STATISTICS[name]
    data = series.data

    def of(estimates: Floats) -> Floats:
        # An estimate within its error of zero, or below zero, has no useful log.
        floored = estimates if data.se is None else np.maximum(estimates, data.se)
        return statistic(np.diff(np.log(floored), axis=-1))

    return Discrepancy(title, np.full(len(replicated), of(data.estimate)), of(replicated))


def loose_variances(draws: Mapping[str, Floats]) -> list[Finding]:
    ends = {name: np.quantile(values, [0.025, 0.975]) for name, values in draws.items()}
    loose = [name for name, (low, high) in ends.items() if high > _WIDE * low]
    if not loose:
        return []
    spans = " and ".join(f"{n} may be from {ends[n][0]:.2g} to {ends[n][1]:.2g}" for n in loose)
    message = (
        f"The data hardly tell real changes of size from the surveys' errors: {spans}. How the "
        "variation is split rests on the priors, and the slopes depend on it."
    )
    remedy = "Try other priors with sensitivity()"
    remedy += ", and give the surveys' standard errors if you can." if len(draws) > 1 else "."
    return [Finding("variances", message, remedy, tuple(loose))]
