"""Density-dependent growth of log sizes ``x``, and the coordinates in which they are sampled.

Every kernel here takes T years and K >= 1 lags as:

theta
    (2 + 2K + T,): the logs of the process and the observation variance; the K log sizes before
    the first year, oldest first; the K slopes; and the growth rate into each year at zero density.
form
    (2,): K, and whether the slopes multiply log sizes (Gompertz) or sizes (Ricker).
guide
    (T, 3): a path near the states; and each survey as a normal observation of ``x``, by its value
    and by its precision before division by the observation variance.

Given ``theta`` the states are nearly normal, with a mean and spread that move with ``theta``. NUTS
diverges on that funnel, so it samples ``u``, which is nearly standard normal whatever ``theta``.
The map from ``u`` is exact: a poor guide costs time, and does not change the posterior.
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc.kernels._jit import kernel

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]

# Log sizes stay within this bound, so that a population that explodes is still a number.
LIMIT = 200.0


@kernel
def _path(x: Floats, theta: Floats, form: Ints) -> Floats:
    """(K + T, 3): each log size, the density that the slopes multiply, and its derivative."""
    k = form[0]
    path = np.zeros((len(theta) - 2 - k, 3))
    for i in range(k + len(x)):
        _place(path, i, theta[2 + i] if i < k else x[i - k], form[1])
    return path


@kernel
def _place(path: Floats, i: int, value: float, gompertz: int) -> None:
    path[i, 0] = value
    path[i, 1] = value if gompertz else np.exp(value)
    path[i, 2] = 1.0 if gompertz else path[i, 1]


@kernel
def _expected(path: Floats, t: int, theta: Floats, k: int) -> float:
    """The mean of ``x[t]``, given the years before it."""
    mean = path[k + t - 1, 0] + theta[2 + 2 * k + t]
    for j in range(1, k + 1):
        mean += theta[1 + k + j] * path[k + t - j, 1]
    return mean


@kernel
def _pull_expected(
    by_mean: float, path: Floats, t: int, theta: Floats, k: int, by_x: Floats, by_theta: Floats
) -> None:
    """Add the gradient that passes through `_expected`."""
    by_theta[2 + 2 * k + t] += by_mean
    for j in range(1, k + 1):
        by_theta[1 + k + j] += by_mean * path[k + t - j, 1]
        by_earlier = by_mean * _slope(path, t, j, theta, k)
        if j > t:
            by_theta[2 + k + t - j] += by_earlier
        else:
            by_x[t - j] += by_earlier


@kernel
def _slope(path: Floats, t: int, j: int, theta: Floats, k: int) -> float:
    """The derivative of the mean of ``x[t]`` in ``x[t - j]``."""
    return (1.0 if j == 1 else 0.0) + theta[1 + k + j] * path[k + t - j, 2]


@kernel
def dynamics(x: Floats, theta: Floats, form: Ints) -> tuple[Floats, Floats, Floats]:
    """The log density of the states, as (1,), and its gradients in ``x`` and ``theta``."""
    k, precision, path = form[0], np.exp(-theta[0]), _path(x, theta, form)
    out, by_x, by_theta = np.zeros(1), np.zeros(len(x)), np.zeros(len(theta))
    for t in range(len(x)):
        noise = x[t] - _expected(path, t, theta, k)
        out[0] -= 0.5 * (np.log(2 * np.pi) + theta[0] + precision * noise * noise)
        by_theta[0] -= 0.5 * (1.0 - precision * noise * noise)
        by_x[t] -= precision * noise
        _pull_expected(precision * noise, path, t, theta, k, by_x, by_theta)
    return out, by_x, by_theta


@kernel
def grow(noise: Floats, theta: Floats, form: Ints) -> Floats:
    """The states that follow from standard normal process noise."""
    k, path, x = form[0], _path(noise[:0], theta, form), np.zeros(len(noise))
    for t in range(len(noise)):
        value = _expected(path, t, theta, k) + np.exp(0.5 * theta[0]) * noise[t]
        x[t] = min(max(value, -LIMIT), LIMIT)
        _place(path, k + t, x[t], form[1])
    return x


@kernel
def _guided(theta: Floats, form: Ints, guide: Floats) -> Floats:
    reference = np.zeros(len(guide))
    for t in range(len(guide)):
        reference[t] = guide[t, 0]
    return _path(reference, theta, form)


@kernel
def foresee(theta: Floats, form: Ints, guide: Floats) -> Floats:
    """What the surveys from each year on say of its state, with growth linear about the guide.

    With ``d`` the states less the guide, row t of the (T, K + 2) result ``a`` stands for the terms
    ``a[t, -1] d[t] - a[t, 0] d[t]**2 / 2 - sum(a[t, j] d[t] d[t - j])`` of a log density. It is a
    backward information filter: each year's state is integrated out in turn.
    """
    k, precision, near = form[0], np.exp(-theta[0]), _guided(theta, form, guide)
    ahead, slope, link = np.zeros((len(guide), k + 2)), np.zeros(k + 1), np.zeros(k + 1)
    for t in range(len(guide) - 1, -1, -1):
        weight = guide[t, 2] * np.exp(-theta[1])
        ahead[t, 0] += weight
        ahead[t, -1] += weight * (guide[t, 1] - guide[t, 0])
        miss = _expected(near, t, theta, k) - guide[t, 0]
        total, pull, back = precision + ahead[t, 0], ahead[t, -1] + precision * miss, min(k, t)
        for j in range(1, back + 1):
            slope[j] = _slope(near, t, j, theta, k)
            link[j] = precision * slope[j] - ahead[t, j]
        for i in range(1, back + 1):
            ahead[t - i, -1] += link[i] * pull / total - precision * slope[i] * miss
            for j in range(i, back + 1):
                ahead[t - i, j - i] += precision * slope[i] * slope[j] - link[i] * link[j] / total
    return ahead


@kernel
def _pull_foresee(
    by_ahead: Floats, ahead: Floats, theta: Floats, form: Ints, guide: Floats, by_theta: Floats
) -> None:
    """Add the gradient that passes through `foresee`. ``by_ahead`` is overwritten."""
    k, precision, near = form[0], np.exp(-theta[0]), _guided(theta, form, guide)
    slope, link, unused = np.zeros(k + 1), np.zeros(k + 1), np.zeros(len(guide))
    by_slope, by_link = np.zeros(k + 1), np.zeros(k + 1)
    for t in range(len(guide)):
        miss = _expected(near, t, theta, k) - guide[t, 0]
        total, pull, back = precision + ahead[t, 0], ahead[t, -1] + precision * miss, min(k, t)
        by_precision = by_miss = by_total = by_pull = 0.0
        for j in range(1, back + 1):
            slope[j] = _slope(near, t, j, theta, k)
            link[j] = precision * slope[j] - ahead[t, j]
            by_slope[j] = by_link[j] = 0.0
        for i in range(1, back + 1):
            g = by_ahead[t - i, -1]
            by_link[i] += g * pull / total
            by_pull += g * link[i] / total
            by_total -= g * link[i] * pull / (total * total)
            by_precision -= g * slope[i] * miss
            by_slope[i] -= g * precision * miss
            by_miss -= g * precision * slope[i]
            for j in range(i, back + 1):
                g = by_ahead[t - i, j - i]
                by_precision += g * slope[i] * slope[j]
                by_slope[i] += g * precision * slope[j]
                by_slope[j] += g * precision * slope[i]
                by_link[i] -= g * link[j] / total
                by_link[j] -= g * link[i] / total
                by_total += g * link[i] * link[j] / (total * total)
        for j in range(1, back + 1):
            by_precision += by_link[j] * slope[j]
            by_ahead[t, j] -= by_link[j]
            by_theta[1 + k + j] += (by_slope[j] + by_link[j] * precision) * near[k + t - j, 2]
        by_ahead[t, 0] += by_total
        by_ahead[t, -1] += by_pull
        by_theta[0] -= precision * (by_precision + by_total + by_pull * miss)
        _pull_expected(by_miss + by_pull * precision, near, t, theta, k, unused, by_theta)
        by_weight = by_ahead[t, 0] + by_ahead[t, -1] * (guide[t, 1] - guide[t, 0])
        by_theta[1] -= by_weight * guide[t, 2] * np.exp(-theta[1])


@kernel
def _shift(
    path: Floats, t: int, theta: Floats, k: int, guide: Floats, ahead: Floats, precision: float
) -> float:
    """How far above the guide ``x[t]`` is expected, given earlier states and later surveys."""
    pull = precision * (_expected(path, t, theta, k) - guide[t, 0]) + ahead[t, -1]
    for j in range(1, min(k, t) + 1):
        pull -= ahead[t, j] * (path[k + t - j, 0] - guide[t - j, 0])
    return pull / (precision + ahead[t, 0])


@kernel
def states(u: Floats, theta: Floats, form: Ints, guide: Floats) -> tuple[Floats, Floats]:
    """(T + 1,): the states, then the log Jacobian of the map to them. Also `foresee`'s result."""
    k, precision, ahead = form[0], np.exp(-theta[0]), foresee(theta, form, guide)
    path, out = _path(u[:0], theta, form), np.zeros(len(u) + 1)
    for t in range(len(u)):
        total = precision + ahead[t, 0]
        x = guide[t, 0] + _shift(path, t, theta, k, guide, ahead, precision) + u[t] / np.sqrt(total)
        out[t] = x if abs(x) <= LIMIT else np.nan
        out[-1] -= 0.5 * np.log(total)
        _place(path, k + t, out[t], form[1])
    return out, ahead


@kernel
def pull_states(
    by_out: Floats, out: Floats, ahead: Floats, u: Floats, theta: Floats, form: Ints, guide: Floats
) -> tuple[Floats, Floats]:
    """The gradients in ``u`` and ``theta``, given that in the first result of `states`."""
    k, precision, path = form[0], np.exp(-theta[0]), _path(out[:-1], theta, form)
    by_x, by_u, by_theta = np.zeros(len(u)), np.zeros(len(u)), np.zeros(len(theta))
    by_ahead = np.zeros((len(u), k + 2))
    for t in range(len(u) - 1, -1, -1):
        total, g = precision + ahead[t, 0], by_x[t] + by_out[t]
        step = u[t] / np.sqrt(total)
        by_u[t], by_pull = g / np.sqrt(total), g / total
        by_ahead[t, 0] = -by_pull * (out[t] - guide[t, 0] - 0.5 * step) - 0.5 * by_out[-1] / total
        by_ahead[t, -1] = by_pull
        miss = _expected(path, t, theta, k) - guide[t, 0]
        by_theta[0] -= precision * (by_ahead[t, 0] + by_pull * miss)
        for j in range(1, min(k, t) + 1):
            by_ahead[t, j] = -by_pull * (out[t - j] - guide[t - j, 0])
            by_x[t - j] -= by_pull * ahead[t, j]
        _pull_expected(by_pull * precision, path, t, theta, k, by_x, by_theta)
    _pull_foresee(by_ahead, ahead, theta, form, guide, by_theta)
    return by_u, by_theta


@kernel
def standardize(x: Floats, theta: Floats, form: Ints, guide: Floats) -> Floats:
    """The ``u`` that `states` maps to ``x``."""
    k, precision, ahead = form[0], np.exp(-theta[0]), foresee(theta, form, guide)
    path, u = _path(x, theta, form), np.zeros(len(x))
    for t in range(len(x)):
        away = x[t] - guide[t, 0] - _shift(path, t, theta, k, guide, ahead, precision)
        u[t] = away * np.sqrt(precision + ahead[t, 0])
    return u


@kernel
def surveys(x: Floats, theta: Floats, seen: Floats) -> tuple[Floats, Floats, Floats]:
    """The surveys' log likelihood, as (1,), and its gradients in ``x`` and ``theta``.

    ``seen`` is (T, 2): the estimate, NaN in a year without one; and its standard error, NaN where
    the error is lognormal with the observation variance.
    """
    out, by_x, by_theta = np.zeros(1), np.zeros(len(x)), np.zeros(len(theta))
    for t in range(len(x)):
        y, se = seen[t, 0], seen[t, 1]
        if np.isnan(y):
            continue
        if np.isnan(se):
            sd = np.exp(0.5 * theta[1])
            z, scale, by_z = (np.log(y) - x[t]) / sd, sd * y, 1.0 / sd
            by_theta[1] += 0.5 * (z * z - 1.0)
        else:
            n = np.exp(x[t])
            z, scale, by_z = (y - n) / se, se, n / se
        out[0] -= 0.5 * (np.log(2 * np.pi) + z * z) + np.log(scale)
        by_x[t] = z * by_z
    return out, by_x, by_theta


@kernel
def log_weights(u: Floats, theta: Floats, form: Ints, guide: Floats, seen: Floats) -> Floats:
    """For standard normal rows of ``u``, the logs of unbiased estimates of the likelihood."""
    out = np.zeros(len(u))
    for i in range(len(u)):
        mapped = states(u[i], theta, form, guide)[0]
        x = mapped[:-1]
        out[i] = mapped[-1] + dynamics(x, theta, form)[0][0] + surveys(x, theta, seen)[0][0]
        for t in range(len(x)):
            out[i] += 0.5 * (np.log(2 * np.pi) + u[i, t] * u[i, t])
    return out
