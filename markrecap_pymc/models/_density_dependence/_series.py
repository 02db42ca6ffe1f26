"""A series of counts, laid out as the kernels read it."""

from numbers import Integral
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.kernels import _growth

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
    """Every year from the first survey to the last, after ``depth`` earlier ones.

    `kernels._growth` describes ``form``, ``guide``, ``seen`` and ``theta``.

    Attributes
    ----------
    depth
        How many sizes come before the first survey: one a lag, and one even with no lag.
    years
        Those from the first survey on.
    surveyed
        Each survey's position among the states, which begin with the earlier sizes.
    """

    def __init__(self, data: Counts, lags: Any, form: Any) -> None:
        if not isinstance(form, str) or form.lower() not in FORMS:
            raise SpecError(unknown("form", form, FORMS))
        self.data, self.lags, self.gompertz = data, check_lags(lags), form.lower() == "gompertz"
        self.depth = max(self.lags, 1)
        # With no lag the two forms are one, and the Gompertz is the simpler to sample.
        self.form = np.array([self.depth, self.gompertz or not self.lags], np.int64)
        self.years = np.arange(data.year[0], data.year[-1] + 1)
        self.surveyed = data.year - data.year[0] + self.depth
        self.size = self.depth + len(self.years)
        self.seen = np.full((self.size, 2), np.nan)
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
        self.guide = np.zeros((self.size, 3))
        self.guide[:, 0] = np.interp(np.arange(self.size), self.surveyed, np.log(size))
        self.guide[self.surveyed, 2] = precision

    def density(self, x: Floats) -> Floats:
        """What the slopes multiply, from log sizes."""
        return x if self.gompertz else np.exp(x)

    def lagged(self, x: Floats, lag: int) -> Floats:
        """For each of ``years``, the state ``lag`` years earlier."""
        return x[..., self.depth - lag : self.size - lag]

    def theta(self, sigma2: Floats, sigma2_obs: Floats, slopes: Floats, rate: Floats) -> Floats:
        """Any leading axes are shared by all."""
        slopes = slopes if self.lags else np.zeros_like(rate[..., :1])
        with np.errstate(divide="ignore"):
            variances = np.log(np.stack(np.broadcast_arrays(sigma2, sigma2_obs), axis=-1))
        return np.concatenate([variances, slopes, rate], axis=-1)

    def split(self, theta: Floats) -> list[Floats]:
        """The log variances, the slopes and the rates."""
        return np.split(theta, [2, 2 + self.depth], axis=-1)

    def noise(self, x: Floats, theta: Floats) -> Floats:
        """The growth into each of ``years``, less that expected."""
        _, slopes, rate = self.split(theta)
        noise = self.lagged(x, 0) - self.lagged(x, 1) - rate
        for j in range(self.lags):
            noise -= slopes[..., [j]] * self.density(self.lagged(x, j + 1))
        return noise

    def grow(self, before: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        """For each row, the log sizes ``before`` and then new ones, as many as there are rates."""
        noise = rng.standard_normal(self.split(theta)[2].shape)
        rows = zip(noise, np.array(before, order="C"), np.array(theta, order="C"), strict=True)
        return np.array([_growth.grow(*row, self.form) for row in rows])

    def survey(self, x: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        """New estimates in the surveyed years."""
        x = x[:, self.surveyed]
        z = rng.standard_normal(x.shape)
        if self.data.se is not None:
            return np.exp(x) + self.data.se * z
        return np.exp(np.clip(x + np.exp(theta[:, [1]] / 2) * z, -_growth.LIMIT, _growth.LIMIT))
