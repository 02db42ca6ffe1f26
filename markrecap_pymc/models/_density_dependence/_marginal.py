"""The likelihood with the true sizes integrated out: all of them, or one at a time."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from markrecap_pymc._errors import Finding, warn
from markrecap_pymc.kernels import _growth, _left_out
from markrecap_pymc.models._density_dependence._series import Series

type Floats = NDArray[np.float64]

# Antithetic pairs of paths: in all, and at least this many for each set of parameters.
_PAIRS, _LEAST = 20_000, 16
_ROUGH = 0.3


def loglik(series: Series, theta: Floats) -> Floats:
    """Each row's log likelihood, by importance sampling that repeats exactly.

    The paths come from a normal approximation about the likeliest one. It is exact for the
    Gompertz form with lognormal errors.
    """
    rng, pairs = np.random.default_rng(0), max(_LEAST, _PAIRS // len(theta))
    weights = np.zeros((len(theta), 2 * pairs))
    for row, one in zip(weights, np.ascontiguousarray(theta), strict=True):
        u = rng.standard_normal((pairs, len(series.years)))
        guide = _guide(series, one)
        row[:] = _growth.log_weights(np.vstack([u, -u]), one, series.form, guide, series.seen)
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


def _guide(series: Series, theta: Floats) -> Floats:
    """Gauss-Newton steps toward the likeliest path, each of limited length."""
    guide, (y, se) = series.guide.copy(), series.seen.T
    known = ~np.isnan(se)
    for _ in range(3):
        x = _growth.states(np.zeros(len(guide)), theta, series.form, guide)[0][:-1]
        if np.isnan(x).any():
            break
        guide[:, 0] += np.clip(x - guide[:, 0], -1, 1)
        n = np.exp(guide[known, 0])
        guide[known, 1], guide[known, 2] = np.log(n) + y[known] / n - 1, (n / se[known]) ** 2
    return guide


def left_out(series: Series, x: Floats, theta: Floats, part: slice) -> Floats:
    """(draws, surveys): each survey's log density given the states of all the other years.

    Its own state is integrated out, so its reciprocal is the exact weight for leaving it out.
    """
    variances, _, slopes, _ = map(np.ascontiguousarray, series.split(theta))
    noise, x = map(np.ascontiguousarray, (series.noise(x, theta), x))
    years = np.ascontiguousarray(series.surveyed[part])
    return _left_out.loglik(x, noise, slopes, variances, series.seen, years, series.gompertz)
