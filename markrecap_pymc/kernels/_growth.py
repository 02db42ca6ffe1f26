"""Density-dependent growth of log sizes, and the coordinates in which they are sampled.

With T years and K >= 1 lags, the kernels take:

x
    (K + T,): the log sizes, or states, of the K years before the first and then of the others.
theta
    (2 + K + T,): the logs of the process and the observation variance; the slopes; and the growth
    rate into each year at zero density.
form
    (2,): K, and whether the slopes multiply log sizes (Gompertz) or sizes (Ricker).
guide
    (K + T, 3): a path near the states; and a normal stand-in for each year's survey or prior, by
    its distance above that path and its precision. The observation variance divides a survey's.

Given ``theta`` the states are nearly normal, with a mean and spread that move with ``theta``. NUTS
diverges on that funnel, so it samples ``u``, which is nearly standard normal whatever ``theta``.
The map from ``u`` is exact: a poor guide costs time, and does not change the posterior.

No survey holds the first K sizes near the guide, so growth must be linear in their distance from
it. In the Ricker form that distance is therefore relative size less one, kept above -1 by a
softplus. Elsewhere it is the difference of logs.
"""

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

# Log sizes stay within this bound, so that a population that explodes is still a number.
LIMIT = 200.0


@kernel
def _densities(x: Floats, form: Ints) -> Floats:
    """What the slopes multiply."""
    out = np.zeros(len(x))
    for i in range(len(x)):
        out[i] = x[i] if form[1] else np.exp(x[i])
    return out


@kernel
def _expected(i: int, x: Floats, density: Floats, theta: Floats, k: int) -> float:
    """The mean of ``x[i]``, given the years before it."""
    mean = x[i - 1] + theta[2 + i]
    for j in range(1, k + 1):
        mean += theta[1 + j] * density[i - j]
    return mean


@kernel
def _pull_expected(
    g: float, i: int, density: Floats, theta: Floats, form: Ints, by_x: Floats, by_theta: Floats
) -> None:
    """Add the gradients that follow from ``g``, the gradient in `_expected`."""
    by_x[i - 1] += g
    by_theta[2 + i] += g
    for j in range(1, form[0] + 1):
        by_x[i - j] += g * theta[1 + j] * (1.0 if form[1] else density[i - j])
        by_theta[1 + j] += g * density[i - j]


@kernel
def dynamics(x: Floats, theta: Floats, form: Ints) -> tuple[Floats, Floats, Floats]:
    """The log density of the states after the first K, as (1,), and its two gradients."""
    precision, density = np.exp(-theta[0]), _densities(x, form)
    out, by_x, by_theta = np.zeros(1), np.zeros(len(x)), np.zeros(len(theta))
    for i in range(form[0], len(x)):
        noise = x[i] - _expected(i, x, density, theta, form[0])
        out[0] -= 0.5 * (np.log(2 * np.pi) + theta[0] + precision * noise * noise)
        by_theta[0] -= 0.5 * (1.0 - precision * noise * noise)
        by_x[i] -= precision * noise
        _pull_expected(precision * noise, i, density, theta, form, by_x, by_theta)
    return out, by_x, by_theta


@kernel
def grow(noise: Floats, before: Floats, theta: Floats, form: Ints) -> Floats:
    """The states that follow from the first K, and from (T,) standard normal process noise."""
    k = form[0]
    x, density = np.zeros(k + len(noise)), np.zeros(k + len(noise))
    for i in range(len(x)):
        if i < k:
            x[i] = before[i]
        else:
            x[i] = _expected(i, x, density, theta, k) + np.exp(0.5 * theta[0]) * noise[i - k]
        x[i] = min(max(x[i], -LIMIT), LIMIT)
        density[i] = x[i] if form[1] else np.exp(x[i])
    return x


@kernel
def _foresee(theta: Floats, form: Ints, guide: Floats) -> Floats:
    """What each year's survey and all later ones say of its state, if growth were linear.

    With ``d`` the distances from the guide, row i of the (K + T, K + 2) result ``a`` stands for the
    terms ``a[i, -1] d[i] - a[i, 0] d[i]**2 / 2 - sum(a[i, j] d[i] d[i - j])`` of a log density.
    It is a backward information filter: each year's state is integrated out in turn.
    """
    k, near, variances = form[0], guide[:, 0].copy(), np.exp(theta[:2])
    density, ahead = _densities(near, form), np.zeros((len(guide), k + 2))
    slope, link = np.zeros(k + 1), np.zeros(k + 1)
    for i in range(len(guide) - 1, -1, -1):
        precision, weight, miss = 0.0, guide[i, 2], 0.0
        if i >= k:
            precision, weight = 1.0 / variances[0], weight / variances[1]
            miss = _expected(i, near, density, theta, k) - near[i]
        ahead[i, 0] += weight
        ahead[i, -1] += weight * guide[i, 1]
        spread, pull = 1.0 / (precision + ahead[i, 0]), ahead[i, -1] + precision * miss
        for j in range(1, min(k, i) + 1):
            slope[j] = (j == 1) + theta[1 + j] * (1.0 if form[1] else density[i - j])
            link[j] = precision * slope[j] - ahead[i, j]
            ahead[i - j, -1] += link[j] * pull * spread - precision * slope[j] * miss
            for h in range(1, j + 1):
                ahead[i - h, j - h] += precision * slope[h] * slope[j] - link[h] * link[j] * spread
    return ahead


@kernel
def _pull_foresee(
    by_ahead: Floats, ahead: Floats, theta: Floats, form: Ints, guide: Floats, by_theta: Floats
) -> None:
    """Add the gradient that passes through `_foresee`. ``by_ahead`` is overwritten."""
    k, near, variances = form[0], guide[:, 0].copy(), np.exp(theta[:2])
    density, unused = _densities(near, form), np.zeros(len(guide))
    slope, link = np.zeros(k + 1), np.zeros(k + 1)
    by_slope, by_link = np.zeros(k + 1), np.zeros(k + 1)
    for i in range(len(guide)):
        precision = miss = by_precision = by_miss = by_spread = by_pull = 0.0
        if i >= k:
            precision, miss = 1.0 / variances[0], _expected(i, near, density, theta, k) - near[i]
        spread, pull = 1.0 / (precision + ahead[i, 0]), ahead[i, -1] + precision * miss
        for j in range(1, min(k, i) + 1):
            slope[j] = (j == 1) + theta[1 + j] * (1.0 if form[1] else density[i - j])
            link[j] = precision * slope[j] - ahead[i, j]
            g = by_ahead[i - j, -1]
            by_link[j], by_slope[j] = g * pull * spread, -g * precision * miss
            by_pull += g * link[j] * spread
            by_spread += g * link[j] * pull
            by_precision -= g * slope[j] * miss
            by_miss -= g * precision * slope[j]
            for h in range(1, j + 1):
                g = by_ahead[i - h, j - h]
                by_precision += g * slope[h] * slope[j]
                by_slope[h] += g * precision * slope[j]
                by_slope[j] += g * precision * slope[h]
                by_link[h] -= g * link[j] * spread
                by_link[j] -= g * link[h] * spread
                by_spread -= g * link[h] * link[j]
        for j in range(1, min(k, i) + 1):
            by_precision += by_link[j] * slope[j]
            by_ahead[i, j] -= by_link[j]
            g = by_slope[j] + by_link[j] * precision
            by_theta[1 + j] += g * (1.0 if form[1] else density[i - j])
        by_ahead[i, 0] -= by_spread * spread**2
        by_ahead[i, -1] += by_pull
        if i >= k:
            by_weight = by_ahead[i, 0] + by_ahead[i, -1] * guide[i, 1]
            by_theta[0] -= precision * (by_precision - by_spread * spread**2 + by_pull * miss)
            by_theta[1] -= by_weight * guide[i, 2] / variances[1]
            _pull_expected(by_miss + by_pull * precision, i, density, theta, form, unused, by_theta)


@kernel
def _distances(x: Floats, form: Ints, guide: Floats) -> Floats:
    away = np.zeros(len(guide))
    for i in range(len(guide)):
        away[i] = x[i] - guide[i, 0] if i >= form[0] or form[1] else np.expm1(x[i] - guide[i, 0])
    return away


@kernel
def _next(
    i: int, precision: float, miss: float, away: Floats, ahead: Floats
) -> tuple[float, float]:
    """The mean and SD of a year's distance, given earlier states and later surveys."""
    pull, total = precision * miss + ahead[i, -1], precision + ahead[i, 0]
    for j in range(1, min(ahead.shape[1] - 2, i) + 1):
        pull -= ahead[i, j] * away[i - j]
    return pull / total, 1.0 / np.sqrt(total)


@kernel
def _softplus(a: float) -> tuple[float, float]:
    """Its value and its derivative."""
    return max(a, 0.0) + np.log1p(np.exp(-abs(a))), 1.0 / (1.0 + np.exp(-a))


@kernel
def states(u: Floats, theta: Floats, form: Ints, guide: Floats) -> tuple[Floats, Floats]:
    """(K + T + 1,): the states, then the log Jacobian of the map to them. Also `_foresee`'s."""
    k, process, ahead = form[0], np.exp(-theta[0]), _foresee(theta, form, guide)
    x, density, away = np.zeros(len(u) + 1), np.zeros(len(u)), np.zeros(len(u))
    for i in range(len(u)):
        miss = _expected(i, x, density, theta, k) - guide[i, 0] if i >= k else 0.0
        mean, sd = _next(i, process if i >= k else 0.0, miss, away, ahead)
        if i >= k or form[1]:
            away[i] = mean + sd * u[i]
            x[i] = guide[i, 0] + away[i]
            x[-1] += np.log(sd)
        else:
            size, slope = _softplus((1.0 + mean) / sd + u[i])
            x[i], away[i] = guide[i, 0] + np.log(sd * size), sd * size - 1.0
            x[-1] += np.log(slope / size)
        x[i] = x[i] if abs(x[i]) <= LIMIT else np.nan
        density[i] = x[i] if form[1] else np.exp(x[i])
    return x, ahead


@kernel
def pull_states(
    by_out: Floats, x: Floats, ahead: Floats, u: Floats, theta: Floats, form: Ints, guide: Floats
) -> tuple[Floats, Floats]:
    """The gradients in ``u`` and ``theta``, given that in the first result of `states`."""
    k, process, by_log = form[0], np.exp(-theta[0]), by_out[-1]
    density, away = _densities(x, form), _distances(x, form, guide)
    by_x, by_away, by_u = by_out.copy(), np.zeros(len(u)), np.zeros(len(u))
    by_theta, by_ahead = np.zeros(len(theta)), np.zeros((len(u), k + 2))
    for i in range(len(u) - 1, -1, -1):
        miss = _expected(i, x, density, theta, k) - guide[i, 0] if i >= k else 0.0
        mean, sd = _next(i, process if i >= k else 0.0, miss, away, ahead)
        if i >= k or form[1]:
            by_u[i] = (by_x[i] + by_away[i]) * sd
            by_log_sd = by_u[i] * u[i] + by_log
        else:
            g = by_x[i] + by_away[i] * (1.0 + away[i])
            size, slope = _softplus((1.0 + mean) / sd + u[i])
            by_u[i] = (g - by_log) * slope / size + by_log * (1.0 - slope)
            by_log_sd = g - by_u[i] * (1.0 + mean) / sd
        by_pull = by_u[i] * sd
        by_ahead[i, 0], by_ahead[i, -1] = -by_pull * mean - 0.5 * by_log_sd * sd * sd, by_pull
        for j in range(1, min(k, i) + 1):
            by_ahead[i, j] = -by_pull * away[i - j]
            by_away[i - j] -= by_pull * ahead[i, j]
        if i >= k:
            by_theta[0] -= process * (by_ahead[i, 0] + by_pull * miss)
            _pull_expected(by_pull * process, i, density, theta, form, by_x, by_theta)
    _pull_foresee(by_ahead, ahead, theta, form, guide, by_theta)
    return by_u, by_theta


@kernel
def standardize(x: Floats, theta: Floats, form: Ints, guide: Floats) -> Floats:
    """The ``u`` that `states` maps to ``x``."""
    k, process, ahead = form[0], np.exp(-theta[0]), _foresee(theta, form, guide)
    density, away, u = _densities(x, form), _distances(x, form, guide), np.zeros(len(x))
    for i in range(len(x)):
        miss = _expected(i, x, density, theta, k) - guide[i, 0] if i >= k else 0.0
        mean, sd = _next(i, process if i >= k else 0.0, miss, away, ahead)
        u[i] = (away[i] - mean) / sd
        if i < k and not form[1]:
            u[i] += np.log(-np.expm1(-np.exp(x[i] - guide[i, 0]) / sd))
    return u


@kernel
def surveys(x: Floats, theta: Floats, seen: Floats) -> tuple[Floats, Floats, Floats]:
    """The surveys' log likelihood, as (1,), and its gradients in ``x`` and ``theta``.

    ``seen`` is (K + T, 2): the estimate, NaN in a year without one; and its standard error, NaN
    where the error is lognormal with the observation variance.
    """
    out, by_x, by_theta = np.zeros(1), np.zeros(len(x)), np.zeros(len(theta))
    sd = np.exp(0.5 * theta[1])
    for i in range(len(x)):
        y, se = seen[i, 0], seen[i, 1]
        if np.isnan(y):
            continue
        if np.isnan(se):
            z, scale, by_z = (np.log(y) - x[i]) / sd, sd * y, 1.0 / sd
            by_theta[1] += 0.5 * (z * z - 1.0)
        else:
            n = np.exp(x[i])
            z, scale, by_z = (y - n) / se, se, n / se
        out[0] -= 0.5 * (np.log(2 * np.pi) + z * z) + np.log(scale)
        by_x[i] = z * by_z
    return out, by_x, by_theta


@kernel
def log_joint(u: Floats, theta: Floats, form: Ints, guide: Floats, seen: Floats) -> Floats:
    """For each row of ``u``, the sum of `dynamics`, `surveys` and the log Jacobian."""
    out = np.zeros(len(u))
    for i in range(len(u)):
        x = states(u[i], theta, form, guide)[0]
        out[i] = x[-1] + dynamics(x[:-1], theta, form)[0][0] + surveys(x[:-1], theta, seen)[0][0]
    return out
