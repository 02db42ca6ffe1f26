"""A series of counts, laid out as the kernels read it."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.kernels import _growth

type Floats = NDArray[np.float64]

FORMS = ("ricker", "gompertz")
MOST_LAGS = 20


def check_lags(lags: Any) -> int:
    if not isinstance(lags, Integral) or isinstance(lags, bool) or not 0 <= int(lags) <= MOST_LAGS:
        raise SpecError(
            f"lags is {lags!r}. It must be one whole number, from 0 to {MOST_LAGS}. To weigh "
            "several against each other, use select."
        )
    return int(lags)


class Series:
    """Every year from the first survey to the last. `kernels._growth` describes the arrays.

    Attributes
    ----------
    depth
        How many sizes come before the first year: one a lag, and one even with no lag.
    """

    def __init__(self, data: Counts, lags: Any, form: Any) -> None:
        if not isinstance(form, str) or form.lower() not in FORMS:
            raise SpecError(unknown("form", form, FORMS))
        self.data, self.lags, self.gompertz = data, check_lags(lags), form.lower() == "gompertz"
        self.depth = max(self.lags, 1)
        self.form = np.array([self.depth, self.gompertz], np.int64)
        self.years = np.arange(data.year[0], data.year[-1] + 1)
        self.surveyed = data.year - data.year[0]
        self.seen = np.full((len(self.years), 2), np.nan)
        self.seen[self.surveyed, 0] = data.estimate
        if data.se is None:
            for i in np.flatnonzero(data.estimate == 0):
                raise DataError(
                    f"{data._place(i)}: the estimate is 0. Without standard errors the error is "
                    "lognormal, which cannot give 0. Give standard errors, or leave the year blank."
                )
            size, precision = data.estimate, np.ones(len(data.year))
        else:
            self.seen[self.surveyed, 1] = data.se
            size = np.maximum(data.estimate, data.se)
            precision = (size / data.se) ** 2
        self.guide = np.zeros((len(self.years), 3))
        self.guide[:, :2] = np.interp(self.years, data.year, np.log(size))[:, None]
        self.guide[self.surveyed, 2] = precision

    def density(self, x: Floats) -> Floats:
        """What the slopes multiply, from log sizes."""
        return x if self.gompertz else np.exp(x)

    def lagged(self, x: Floats, before: Floats, lag: int) -> Floats:
        """Each year's log size ``lag`` years earlier."""
        return np.concatenate([before, x], axis=-1)[..., self.depth - lag : -lag]

    def theta(
        self, sigma2: Floats, sigma2_obs: Floats, before: Floats, slopes: Floats, rate: Floats
    ) -> Floats:
        """``before`` holds log sizes. Any leading axes are shared by all."""
        slopes = slopes if self.lags else np.zeros_like(before)
        with np.errstate(divide="ignore"):
            variances = np.log(np.stack(np.broadcast_arrays(sigma2, sigma2_obs), axis=-1))
        return np.concatenate([variances, before, slopes, rate], axis=-1)

    def split(self, theta: Floats) -> list[Floats]:
        """The log variances, the log sizes before the first year, the slopes and the rates."""
        return np.split(theta, 2 + self.depth * np.arange(3), axis=-1)

    def noise(self, x: Floats, theta: Floats) -> Floats:
        """Each year's growth less that expected."""
        _, before, slopes, rate = self.split(theta)
        noise = x - self.lagged(x, before, 1) - rate
        for j in range(self.lags):
            noise -= slopes[..., [j]] * self.density(self.lagged(x, before, j + 1))
        return noise

    def grow(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """New states for each row of ``theta``, over as many years as it has rates."""
        noise = rng.standard_normal(self.split(theta)[3].shape)
        pairs = zip(noise, np.ascontiguousarray(theta), strict=True)
        return np.array([_growth.grow(z, one, self.form) for z, one in pairs])

    def survey(self, x: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        """New estimates in the surveyed years."""
        x = x[:, self.surveyed]
        z = rng.standard_normal(x.shape)
        if self.data.se is not None:
            return np.exp(x) + self.data.se * z
        return np.exp(np.clip(x + np.exp(theta[:, [1]] / 2) * z, -_growth.LIMIT, _growth.LIMIT))
