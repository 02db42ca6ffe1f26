"""Detection functions of line transects: their integrals, likelihood and quantiles.

The half-normal is ``g(y) = exp(-y^2 / (2 sigma^2))`` and the hazard-rate is
``g(y) = 1 - exp(-(y / sigma)^-shape)``. ``log_shape`` is empty for the first and has one entry
for the second. ``window`` holds the two truncation distances, of which the second may be infinite.
"""

import math

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

type Triple = tuple[float, float, float]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
# Nearer than shape * log(y / sigma) = -3.7, the hazard-rate is 1 to within exp(-40).
_CERTAIN = 3.7
_TERMS = 19


@kernel
def _log_erfc(x: float) -> float:
    if x < 25:
        return np.log(math.erfc(x))
    r = 0.5 / (x * x)
    return -x * x - np.log(x * math.sqrt(math.pi)) + math.log1p(r * (r * (3 - 15 * r) - 1))


@kernel
def _half_normal(near: float, far: float) -> Triple:
    a, b = near / math.sqrt(2), far / math.sqrt(2)
    if a < 1:
        value = np.log(math.erf(b) - math.erf(a))
    else:
        value = _log_erfc(a) + np.log(-math.expm1(_log_erfc(b) - _log_erfc(a)))
    value += 0.5 * math.log(math.pi / 2)
    ends = near * np.exp(-a * a - value)
    if far < np.inf:
        ends -= far * np.exp(-b * b - value)
    return value, ends, 0.0


@kernel
def _shoulder(start: float, stop: float, shape: float) -> tuple[float, float]:
    """The hazard-rate's integral between two negative log distances, and its slope in shape."""
    half, area, slope = (stop - start) / 2, 0.0, 0.0
    for i in range(len(_NODES)):
        s = start + half * (1 + _NODES[i])
        hazard, weight = np.exp(-shape * s), half * _WEIGHTS[i] * np.exp(s)
        missed = np.exp(-hazard)
        area += weight * (1 - missed)
        slope -= weight * missed * hazard * s
    return area, slope


@kernel
def _tail(start: float, stop: float, shape: float) -> tuple[float, float]:
    """The same between two positive ones, term by term from the series of ``1 - exp(-hazard)``."""
    span, finite = stop - start, stop < np.inf
    if not finite and shape <= 1:
        return np.inf, 0.0
    near, far = np.exp(start), np.exp(stop) if finite else 0.0
    near_hazard, far_hazard = np.exp(-shape * start), np.exp(-shape * stop)
    area, slope = 0.0, 0.0
    for k in range(1, _TERMS):
        near, far = near * near_hazard, far * far_hazard
        c = 1 - k * shape
        x = c * span
        # The integrals of exp(c s) and of (s - start) exp(c s).
        if abs(x) < 0.01:
            plain = near * span * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))))
            moment = near * span**2 * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x / 144))))
        else:
            inverse = 1 / c
            plain = (far - near) * inverse
            moment = ((span * far if finite else 0.0) - plain) * inverse
        area += plain
        slope -= k * (moment + start * plain)
        shrink = -1 / (k + 1)
        near, far = near * shrink, far * shrink
    return area, slope


@kernel
def _hazard_rate(near: float, far: float, shape: float, whole: tuple[float, float]) -> Triple:
    """``whole`` is the integral over all of the shoulder, which most calls share."""
    start, stop, edge = np.log(near), np.log(far), -_CERTAIN / shape
    area, slope = max(min(far, np.exp(edge)) - near, 0.0), 0.0
    if start < 0 and stop > edge:
        part = whole
        if start > edge or stop < 0:
            part = _shoulder(max(start, edge, min(stop, 0.0) - 40), min(stop, 0.0), shape)
        area, slope = area + part[0], part[1]
    if stop > 0:
        part = _tail(max(start, 0.0), stop, shape)
        area, slope = area + part[0], slope + part[1]
    ends = -near * math.expm1(-np.exp(-shape * start))
    if far < np.inf:
        ends += far * math.expm1(-np.exp(-shape * stop))
    return np.log(area), ends / area, shape * slope / area


@kernel
def _key(log_shape: Floats) -> Triple:
    """The shape and the integral over its shoulder, or zeros for the half-normal."""
    if len(log_shape) == 0:
        return 0.0, 0.0, 0.0
    shape = np.exp(log_shape[0]) + 1e-300
    area, slope = _shoulder(max(-_CERTAIN / shape, -40.0), 0.0, shape)
    return shape, area, slope


@kernel
def _area(near: float, far: float, log_sigma: float, key: Triple) -> Triple:
    """The log of the integral of g, and its slopes in log sigma and log shape."""
    scale = np.exp(-log_sigma)
    if key[0] == 0:
        value, ends, by_shape = _half_normal(near * scale, far * scale)
    else:
        value, ends, by_shape = _hazard_rate(near * scale, far * scale, key[0], (key[1], key[2]))
    return log_sigma + value, 1 + ends, by_shape


@kernel
def _height(y: float, log_sigma: float, key: Triple) -> Triple:
    """The same for g itself."""
    shape = key[0]
    if shape == 0:
        square = (y * np.exp(-log_sigma)) ** 2
        return -square / 2, square, 0.0
    v = shape * (log_sigma - np.log(y))
    if v > _CERTAIN:
        return 0.0, 0.0, 0.0
    if v < -40:
        return v, shape, v
    hazard = np.exp(v)
    seen = -math.expm1(-hazard)
    by_v = hazard * (1 - seen) / seen
    return np.log(seen), by_v * shape, by_v * v


@kernel
def loglik(
    log_sigma: Floats, log_shape: Floats, window: Floats, near: Floats, far: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each detection's log likelihood, and its slopes in its log sigma and in log shape.

    It is a density where ``near == far``, and otherwise the probability of that bin. All arrays
    but ``log_shape`` and ``window`` are (detections,). Neighbours of one sigma share an integral.
    """
    n, key = len(log_sigma), _key(log_shape)
    value, by_sigma, by_shape = np.zeros(n), np.zeros(n), np.zeros(n)
    total = (0.0, 0.0, 0.0)
    for i in range(n):
        if i == 0 or log_sigma[i] != log_sigma[i - 1]:
            total = _area(window[0], window[1], log_sigma[i], key)
        if near[i] == far[i]:
            own = _height(near[i], log_sigma[i], key)
        else:
            own = _area(near[i], far[i], log_sigma[i], key)
        value[i], by_sigma[i], by_shape[i] = own[0] - total[0], own[1] - total[1], own[2] - total[2]
    return value, by_sigma, by_shape


@kernel
def log_areas(log_sigma: Floats, log_shape: Floats, cuts: Floats) -> Floats:
    """(sigmas, bins): the log of the integral of g between neighbouring cuts."""
    out, key = np.zeros((len(log_sigma), len(cuts) - 1)), _key(log_shape)
    for i in range(len(log_sigma)):
        for j in range(len(cuts) - 1):
            out[i, j] = _area(cuts[j], cuts[j + 1], log_sigma[i], key)[0]
    return out


@kernel
def quantiles(log_sigma: Floats, log_shape: Floats, window: Floats, chance: Floats) -> Floats:
    """The distance within which a detection falls with each chance.

    Since g falls with distance, Newton's steps from the near end never overshoot.
    """
    out, key = np.zeros(len(chance)), _key(log_shape)
    left, right = window[0], window[1]
    for i in range(len(chance)):
        target = np.log(chance[i]) + _area(left, right, log_sigma[i], key)[0]
        y, lacking = left, 1.0
        for _ in range(500):
            y += lacking * np.exp(target - _height(y, log_sigma[i], key)[0])
            lacking = -math.expm1(_area(left, y, log_sigma[i], key)[0] - target)
            if not (lacking > 1e-11 and left < y < 1e100):
                break
        out[i] = min(y, right, 1e100)
    return out


@kernel
def tally(
    f0: Floats, weight: Floats, places: Ints, share: Floats, stratum: Ints, like: Floats
) -> tuple[Floats, Floats, Floats]:
    """Three sums for each stratum and group, of the terms ``x = weight * f0``.

    They are the sum of x, the sum of its squares, and the sum of squares of each transect's total
    about its ``share`` of the stratum's. ``places`` (detections, 3) has each one's position in
    ``f0``, its transect and its group. ``like`` gives only the shape (strata, groups).
    """
    total, squares, between = np.zeros(like.shape), np.zeros(like.shape), np.zeros(like.shape)
    by_transect = np.zeros((len(share), like.shape[1]))
    for i in range(len(weight)):
        x, j, g = weight[i] * f0[places[i, 0]], places[i, 1], places[i, 2]
        by_transect[j, g] += x
        total[stratum[j], g] += x
        squares[stratum[j], g] += x * x
    for j in range(len(share)):
        for g in range(like.shape[1]):
            between[stratum[j], g] += (by_transect[j, g] - share[j] * total[stratum[j], g]) ** 2
    return total, squares, between
