"""The mass under a density, from its draws, by bridge sampling (Meng and Wong 1996)."""

from collections.abc import Callable

import numpy as np
from arviz_stats.base import array_stats
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError


def bridge(
    x: Floats,
    log_density: Callable[[Floats], Floats],
    rng: np.random.Generator,
    related: NDArray[np.bool_] | bool = True,
) -> tuple[float, float]:
    """The log mass and its standard error, from draws as (chain, draw, axis).

    The first half of each chain shapes a normal proposal, and the second is bridged to it.
    The proposal has correlations only between the pairs of axes that are ``related``.
    """
    chains, length, size = x.shape
    early, late = (half.reshape(-1, size) for half in np.split(x, [length // 2], axis=1))
    if length < 16 or len(early) < max(50, 3 * size):
        raise SpecError(
            f"The evidence of {size} parameters needs more draws than {chains * length}."
        )
    try:
        root = np.linalg.cholesky(np.atleast_2d(np.cov(early.T)) * related)
    except np.linalg.LinAlgError:
        raise SpecError(
            "The chains did not move, so they give no evidence. See diagnose()."
        ) from None
    mean = early.mean(axis=0)
    normal = rng.standard_normal((max(2 * len(late), 4000), size))

    def log_ratio(points: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(root, (points - mean).T)
        proposal = -0.5 * (z**2).sum(axis=0) - np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
        return log_density(points) - proposal

    sampled, proposed = log_ratio(late), log_ratio(mean + normal @ root.T)
    offset = np.log(len(sampled) / len(proposed))

    def terms(value: float) -> tuple[np.ndarray, np.ndarray]:
        return expit(value - sampled - offset), expit(proposed - value + offset)

    def imbalance(value: float) -> float:
        a, b = terms(value)
        return float(a.sum() - b.sum())

    known = sampled[np.isfinite(sampled)]
    value = brentq(imbalance, known.min() - 1e3, known.max() + 1e3)
    # Fruhwirth-Schnatter (2004), with the chains' autocorrelation.
    a, b = terms(value)
    effective = array_stats.ess(a.reshape(chains, -1), method="mean")
    variance = a.var() / a.mean() ** 2 / effective + b.var() / b.mean() ** 2 / len(b)
    return float(value), float(np.sqrt(variance))
