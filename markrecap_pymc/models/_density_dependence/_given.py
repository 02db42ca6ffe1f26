"""The likelihood and the simulator at values that the user gives."""

from numbers import Integral
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.design._spec import number
from markrecap_pymc.models._density_dependence import _marginal
from markrecap_pymc.models._density_dependence._series import Series


def loglik(
    data: Counts,
    *,
    beta: Any,
    sigma2: float,
    n0: Any = None,
    sigma2_obs: float | None = None,
    effects: Any = None,
    form: str = "ricker",
) -> float:
    series = Series(data, len(_numbers(beta, "beta")) - 1, form)
    n0 = np.exp(series.guide[0, 0]) if n0 is None else n0
    before, theta = _values(series, beta, sigma2, n0, sigma2_obs, effects)
    return float(_marginal.loglik(series, before, theta)[0])


def simulate(
    rng: np.random.Generator,
    like: Counts | None,
    *,
    beta: Any,
    sigma2: float,
    n0: Any = None,
    sigma2_obs: float | None = None,
    effects: Any = None,
    form: str = "ricker",
    years: Any = None,
    se: Any = None,
) -> Counts:
    if like is not None and (years is not None or se is not None):
        raise SpecError("like= sets the design, so years and se cannot.")
    if like is None and years is None:
        raise SpecError("Give the design: years= and se=, or like= with a data set.")
    design = _design(years, se) if like is None else like
    series = Series(design, len(_numbers(beta, "beta")) - 1, form)
    if n0 is None:
        n0 = _equilibrium(series, beta) if like is None else np.exp(series.guide[0, 0])
    before, theta = _values(series, beta, sigma2, n0, sigma2_obs, effects)
    [estimate] = series.survey(series.grow(before, theta, rng), theta, rng)
    for i in np.flatnonzero((estimate < 0) | (estimate > 1e30)):
        raise SpecError(
            f"The simulated estimate for {design.year[i]} is {estimate[i]:.3g}: the population "
            "has exploded, or is within its standard error of zero. Check that beta, n0 and se "
            "are in one unit."
        )
    return design._with(origin=Origin())._remade(estimate=estimate)


def _design(years: Any, se: Any) -> Counts:
    if isinstance(years, Integral):
        if not 2 <= int(years) <= 10**6:
            raise SpecError(f"years is {years}. Give their number, from 2 up, or list them.")
        years = np.arange(1, int(years) + 1)
    return Counts(years, np.ones(np.size(years)), se)


def _equilibrium(series: Series, beta: Any) -> float:
    rate, *slopes = _numbers(beta, "beta")
    if sum(slopes) >= 0 or (rate <= 0 and not series.gompertz):
        raise SpecError("This population has no carrying capacity to start from. Give n0=.")
    density = -rate / sum(slopes)
    return float(np.exp(density) if series.gompertz else density)


def _numbers(values: Any, name: str, sizes: tuple[int, ...] = ()) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise SpecError(f"{name} is {values!r:.80}. Give a number, or a list of numbers.")
    if sizes and len(array) not in sizes:
        raise SpecError(f"{name} has {len(array)} values. Give one, or {sizes[-1]}.")
    return array


def _values(
    series: Series, beta: Any, sigma2: Any, n0: Any, sigma2_obs: Any, effects: Any
) -> tuple[Floats, Floats]:
    """One row each of the log sizes before the first survey, and of ``theta``."""
    if (sigma2_obs is None) == (series.data.se is None):
        raise SpecError("The surveys' error is either se or sigma2_obs. Give just one of the two.")
    positive = {
        "sigma2": np.array(number(sigma2, "sigma2")),
        "sigma2_obs": np.array(1.0 if sigma2_obs is None else number(sigma2_obs, "sigma2_obs")),
        "n0": np.broadcast_to(_numbers(n0, "n0", (1, series.depth)), series.depth),
    }
    for name, values in positive.items():
        if (values <= 0).any():
            raise SpecError(f"{name} has the value {values.min():g}. It must be above 0.")
    beta, steps = _numbers(beta, "beta"), len(series.years) - 1
    added = np.broadcast_to(
        _numbers(0 if effects is None else effects, "effects", (1, steps)), steps
    )
    rate = beta[0] + np.append(added.mean(), added)
    theta = series.theta(positive["sigma2"], positive["sigma2_obs"], beta[1:], rate)
    return np.log(positive["n0"])[None], theta[None]
