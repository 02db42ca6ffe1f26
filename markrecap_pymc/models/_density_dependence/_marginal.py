"""The likelihood with the true sizes integrated out: all of them, or one at a time."""

import numpy as np
from scipy.special import logsumexp

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding, warn
from markrecap_pymc.kernels import _growth, _left_out
from markrecap_pymc.models._density_dependence._series import Series

# Antithetic pairs of paths: in all, and at least this many for each set of parameters.
_PAIRS, _LEAST = 20_000, 16
_ROUGH = 0.3
# The guide holds a known log size with this SD, which is then a factor of the Jacobian.
_PINNED = 1e-10


def loglik(series: Series, before: Floats, theta: Floats) -> Floats:
    """Each row's log likelihood given the log sizes ``before``, by seeded importance sampling.

    The paths come from a normal approximation about the likeliest one. It is exact for the
    Gompertz form with lognormal errors.
    """
    rng, pairs = np.random.default_rng(0), max(_LEAST, _PAIRS // len(theta))
    weights, u = np.zeros((len(theta), 2 * pairs)), np.zeros((2 * pairs, series.size))
    for row, first, one in zip(weights, before, np.ascontiguousarray(theta), strict=True):
        u[:pairs, series.depth :] = rng.standard_normal((pairs, len(series.years)))
        u[pairs:] = -u[:pairs]
        joint = _growth.log_joint(u, one, series.form, _guide(series, first, one), series.seen)
        row[:] = joint + 0.5 * (u**2).sum(axis=1)
    weights += 0.5 * len(series.years) * np.log(2 * np.pi) - series.depth * np.log(_PINNED)
    weights = np.logaddexp(*np.split(np.where(np.isnan(weights), -np.inf, weights), 2, axis=1))
    total = logsumexp(weights, axis=1)
    with np.errstate(invalid="ignore"):
        error = np.median(np.exp(weights - total[:, None]).std(axis=1)) * np.sqrt(pairs)
    if not error < _ROUGH:
        message = (
            "The true sizes are far from normal given these surveys, so the likelihood with them "
            "integrated out is rough, and so are DIC, BIC and the sensitivity to the likelihood."
        )
        warn([Finding("integration", message, "Compare models by LOO or evidence.")])
    return total - np.log(2 * pairs)


def _guide(series: Series, before: Floats, theta: Floats) -> Floats:
    """Gauss-Newton steps, each of limited length, toward the likeliest path from ``before``."""
    guide, depth, (y, se) = series.guide.copy(), series.depth, series.seen[series.surveyed].T
    guide[:depth, 0], guide[:depth, 2] = before, _PINNED**-2
    for _ in range(3):
        x = _growth.states(np.zeros(series.size), theta, series.form, guide)[0]
        guide[depth:, 0] += np.nan_to_num(np.clip(x[depth:-1] - guide[depth:, 0], -1, 1))
        n = np.exp(guide[series.surveyed, 0])
        if series.data.se is None:
            guide[series.surveyed, 1] = np.log(y / n)
        else:
            guide[series.surveyed, 1], guide[series.surveyed, 2] = y / n - 1, (n / se) ** 2
    return guide


def left_out(series: Series, x: Floats, theta: Floats, part: slice) -> Floats:
    """(draws, surveys): each survey's log density given the states of all the other years.

    Its own state is integrated out, so its reciprocal is the exact weight for leaving it out.
    """
    variances, slopes, _ = series.split(theta)
    arrays = series.lagged(x, 0), series.noise(x, theta), slopes, variances
    design = series.seen[series.depth :], series.surveyed[part] - series.depth
    return _left_out.loglik(*map(np.ascontiguousarray, arrays + design), series.gompertz)
