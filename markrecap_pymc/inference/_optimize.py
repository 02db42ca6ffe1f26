"""Climbing a log density, and its curvature at the top."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from markrecap_pymc._arrays import Floats

type LogDensity = Callable[[Floats], tuple[float, Floats]]


def climb(
    density: LogDensity, start: Floats, scale: Floats, tolerance: float
) -> tuple[Floats, float]:
    """A local maximum and its height. ``scale`` is a typical step along each axis."""
    height = density(start)[0]
    if not np.isfinite(height):
        return start, -np.inf

    def objective(z: Floats) -> tuple[float, Floats]:
        value, gradient = density(z * scale)
        # The line search backs away from a large number, but stops dead at infinity.
        return -value if np.isfinite(value) else 2 * abs(height) + 1e3, -gradient * scale

    options = {"ftol": tolerance**2, "gtol": tolerance, "maxiter": 5000, "maxcor": 30}
    result = minimize(objective, start / scale, jac=True, method="L-BFGS-B", options=options)
    return result.x * scale, -float(result.fun)


def curvature(density: LogDensity, x: Floats, scale: Floats) -> Floats:
    """Minus the Hessian in units of ``scale``, by central differences of the exact gradient."""
    step = 1e-5
    rows = [density(x - move)[1] - density(x + move)[1] for move in np.diag(step * scale)]
    matrix = np.array(rows) * scale / (2 * step)
    return (matrix + matrix.T) / 2


def around(x: Floats, scale: Floats, step: float) -> Floats:
    """``x``, then a step up each axis, then a step down each. One of no scale is skipped."""
    [axes] = np.nonzero(scale)
    moves = np.zeros((len(axes), len(x)))
    moves[np.arange(len(axes)), axes] = step * scale[axes]
    return np.vstack([x, x + moves, x - moves])


def slopes(values: Floats, step: float) -> Floats:
    """The Jacobian, as (axes, values), of values at the points of `around`."""
    up, down = np.split(values[1:], 2)
    with np.errstate(invalid="ignore"):
        return (up - down) / (2 * step)
