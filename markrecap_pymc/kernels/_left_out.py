"""A survey's density with its own year's state integrated out, by the trapezoid rule."""

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

# In standard deviations. The rule's error falls like exp(-2 pi^2 / step^2).
_STEP = 0.5
# The sum stops this far below the peak of the log integrand.
_DEPTH = 20.0
_MOST_STEPS = 2000


@kernel
def _log_integrand(
    d: float, x: float, terms: Floats, y: float, se: float, sd: float, gompertz: bool
) -> float:
    """With the state moved from ``x`` by ``d``. A ``y`` of NaN leaves the survey out.

    Each row of ``terms`` is a standardized process error, and its slopes in the state and in the
    density.
    """
    change = d if gompertz else np.exp(x) * np.expm1(d)
    value = 0.0
    for j in range(len(terms)):
        value -= 0.5 * (terms[j, 0] + terms[j, 1] * d + terms[j, 2] * change) ** 2
    if np.isnan(y):
        return value
    if np.isnan(se):
        return value - 0.5 * ((np.log(y) - x - d) / sd) ** 2 - np.log(sd * y)
    return value - 0.5 * ((y - np.exp(x + d)) / se) ** 2 - np.log(se)


@kernel
def _log_integral(x: float, terms: Floats, y: float, se: float, sd: float, gompertz: bool) -> float:
    """Outward from the sampled state, in steps that suit the curvature there."""
    precision = 1.0
    for j in range(len(terms)):
        precision += (abs(terms[j, 1]) + abs(terms[j, 2]) * (1.0 if gompertz else np.exp(x))) ** 2
    if not np.isnan(y):
        precision += sd**-2 if np.isnan(se) else ((max(y, np.exp(x)) + se) / se) ** 2
    step = _STEP / np.sqrt(precision)
    peak, total = _log_integrand(0.0, x, terms, y, se, sd, gompertz), 1.0
    for direction in (-step, step):
        for i in range(1, _MOST_STEPS):
            value = _log_integrand(i * direction, x, terms, y, se, sd, gompertz)
            if not value > peak - _DEPTH:
                break
            if value > peak:
                peak, total = value, total * np.exp(peak - value)
            total += np.exp(value - peak)
    return peak + np.log(total * step)


@kernel
def loglik(
    x: Floats,
    noise: Floats,
    slopes: Floats,
    variances: Floats,
    seen: Floats,
    years: Ints,
    gompertz: bool,
) -> Floats:
    """(draws, years): the log density of each of these years' surveys, given the other states.

    Shapes: the log sizes ``x`` and their process ``noise`` (draws, T); slopes (draws, K); the logs
    of the process and observation variances (draws, 2); estimates and errors ``seen`` (T, 2).
    """
    out, terms = np.zeros((len(x), len(years))), np.zeros((slopes.shape[1] + 1, 3))
    for i in range(len(x)):
        scale, sd = np.exp(-0.5 * variances[i, 0]), np.exp(0.5 * variances[i, 1])
        for column in range(len(years)):
            t = years[column]
            reach = min(len(terms), x.shape[1] - t)
            for j in range(reach):
                terms[j, 0] = scale * noise[i, t + j]
                terms[j, 1] = scale if j == 0 else -scale if j == 1 else 0.0
                terms[j, 2] = -scale * slopes[i, j - 1] if j else 0.0
            joint = _log_integral(x[i, t], terms[:reach], seen[t, 0], seen[t, 1], sd, gompertz)
            alone = _log_integral(x[i, t], terms[:reach], np.nan, np.nan, sd, gompertz)
            out[i, column] = joint - alone - 0.5 * np.log(2 * np.pi)
    return out
