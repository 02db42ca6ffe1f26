"""Carrying capacity and forecasts."""

from collections.abc import Mapping
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, Finding, SpecError, listing, unknown, warn
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._predict import Prediction
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.io._read import read_covariates
from markrecap_pymc.kernels._growth import LIMIT
from markrecap_pymc.models._density_dependence._coefficients import Coefficients
from markrecap_pymc.models._density_dependence._covariates import needed
from markrecap_pymc.models._density_dependence._series import Series

_FURTHEST = 500
# A draw this many times the largest survey has run away.
_RUNAWAY = 1000


def carrying_capacity(series: Series, regression: Coefficients, draws: Draws) -> Quantity:
    """The size at which expected log growth is zero, at the covariates' means, if there is one."""
    if not series.lags:
        raise SpecError("With lags=0 growth does not depend on size, so there is no capacity.")
    rate, slope = regression.steady(draws)
    with np.errstate(all="ignore"):
        log_size = (-rate / slope if series.gompertz else np.log(-rate / slope)).ravel()
    exists = (slope.ravel() < 0) & (np.abs(log_size) < LIMIT)
    if not exists.any():
        raise SpecError("In no draw does growth fall to zero with size, so there is no capacity.")
    if exists.mean() < 0.975:
        message = (
            f"In {1 - exists.mean():.0%} of the draws the population has no carrying capacity. "
            "The row describes the others."
        )
        warn([Finding("capacity", message, "Report it as conditional on there being one.")])
    # A draw without one borrows that of another, chosen evenly, so the chains keep their shape.
    others = np.linspace(0, exists.sum() - 1, (~exists).sum()).astype(int)
    log_size[~exists] = log_size[exists][others]
    sizes = np.exp(log_size).reshape(*rate.shape, 1)
    return Quantity("carrying_capacity", ["carrying_capacity"], sizes, "log")


class Future:
    """The years to forecast, and the design of the growth rate into each year up to the last."""

    def __init__(
        self, series: Series, growth: Parameter, years: Any, options: Mapping[str, Any]
    ) -> None:
        for name in options.keys() - {"covariates"}:
            raise SpecError(unknown("option of forecast", name, ["covariates"]))
        self._series, self._steps = series, _steps(years, int(series.years[-1]))
        starts = series.years[-1] + np.arange(self._steps.max(), dtype=float)
        covariates = options.get("covariates")
        names = needed(growth)
        if covariates is not None and not names:
            raise SpecError("Growth has no covariates in this fit, so the forecast takes none.")
        table = series.data.covariates.reindex(starts)[names].astype(object)
        if covariates is not None:
            table.update(self._given(covariates, names).reindex(starts).astype(object))
        for row, column in np.argwhere(table.isna().to_numpy(bool))[:1]:
            raise DataError(
                f"The growth from {starts[row]:.0f} to the next year needs {names[column]} in "
                f"{starts[row]:.0f}. Give covariates= with a column year, and a row for each of "
                f"{starts[0]:.0f} to {starts[-1]:.0f}."
            )
        table = table.assign(time=starts, Time=starts - series.years[0])
        self.rates = Prediction(growth, table)._x

    def _given(self, covariates: Any, names: list[str]) -> Any:
        if isinstance(covariates, str | PathLike):
            covariates = read_covariates(covariates)
        data = self._series.data
        table = data._observations().with_covariates(covariates).covariates
        if not set(table) & set(names) or table.index.max() < data.year[-1]:
            raise DataError(
                f"covariates must give {listing(names)} for {data.year[-1]} and later years, with "
                f"a column or an index of years. It has {listing(table)}."
            )
        return table

    def sizes(self, x: Floats, theta: Floats, rng: np.random.Generator) -> Quantity:
        series = self._series
        last = x[..., -series.depth :].reshape(-1, series.depth)
        x = series.grow(last, theta.reshape(len(last), -1), rng)[:, series.depth - 1 + self._steps]
        labels = [f"n[{year}]" for year in series.years[-1] + self._steps]
        sizes = Quantity("n", labels, np.exp(x).reshape(*theta.shape[:-1], -1), "log")
        warn(runaway(series.data, sizes))
        return sizes


def runaway(data: Counts, sizes: Quantity) -> list[Finding]:
    away = sizes.values.reshape(-1, len(sizes.labels)) > _RUNAWAY * data.estimate.max()
    if not away.any():
        return []
    message = (
        f"In {away.any(axis=1).sum()} of {len(away)} draws the population grows to over {_RUNAWAY} "
        f"times its largest survey, first at {sizes.labels[int(away.any(axis=0).argmax())]}."
    )
    remedy = "Report the median and the interval: the mean and sd follow those draws."
    return [Finding("runaway", message, remedy)]


def _steps(years: Any, last: int) -> Ints:
    """How far each wanted year is after the last survey."""
    steps: NDArray[Any] = np.zeros(0)
    if isinstance(years, Integral) and not isinstance(years, bool):
        steps = np.arange(1, min(int(years), _FURTHEST + 1) + 1)
    elif np.iterable(years) and not isinstance(years, str):
        given = np.array(list(years))
        if given.ndim == 1 and given.dtype.kind in "iuf":
            steps = np.unique(given.astype(float)) - last
    if not steps.size or not np.isin(steps, np.arange(1, _FURTHEST + 1)).all():
        raise SpecError(
            f"years is {years!r:.80}. Give how many years to forecast, from 1 to {_FURTHEST}, or a "
            f"list of years after the last survey, like range({last + 1}, {last + 11})."
        )
    return steps.astype(np.int64)
