"""The log marginal likelihood, by bridge sampling (Meng and Wong 1996)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import expit, logsumexp

from markrecap_pymc._errors import Finding, SpecError
from markrecap_pymc.inference._modes import Mode, shares
from markrecap_pymc.inference._posterior import Posterior

_ROUGH = 0.2


@dataclass(frozen=True, repr=False)
class Evidence:
    """The log of the probability of the data under the model, and its Monte Carlo error."""

    value: float
    se: float
    _findings: tuple[Finding, ...] = ()

    def __repr__(self) -> str:
        warnings = "".join(f"\nWarning: {finding}" for finding in self._findings)
        return f"Log evidence: {self.value:.3f} (SE {self.se:.3f}){warnings}"


def evidence(posterior: Posterior, modes: Sequence[Mode]) -> Evidence:
    if modes:
        # The draws may have missed a mode, or visited it out of proportion.
        value = float(logsumexp([mode.log_mass for mode in modes]))
        error = float(np.linalg.norm(shares(modes) * [mode.error for mode in modes]))
    else:
        value, error = _bridge(posterior)
    findings = []
    if not error < _ROUGH:
        message = f"The log evidence is rough: its standard error is {error:.2f}."
        findings.append(Finding("evidence", message, "Raise draws."))
    if not np.isfinite(posterior.density.space.unconstrain(posterior.stacked)).all():
        message = "The log evidence is unreliable: some draws of a probability rounded to 0 or 1."
        findings.append(Finding("evidence", message, "Use a prior with less weight at the ends."))
    return Evidence(value + posterior.problem.log_constant, error, tuple(findings))


def _bridge(posterior: Posterior) -> tuple[float, float]:
    """The first half of each chain shapes a normal proposal, and the second is bridged to it."""
    chains, length = posterior.shape
    x = posterior.x[:, posterior.density.space.core].reshape(chains, length, -1)
    size = x.shape[2]
    early, late = (half.reshape(-1, size) for half in np.split(x, [length // 2], axis=1))
    if length < 16 or len(early) < max(50, 3 * size):
        raise SpecError(
            f"The evidence of {size} parameters needs more draws than {chains * length}."
        )
    try:
        root = np.linalg.cholesky(np.atleast_2d(np.cov(early.T)))
    except np.linalg.LinAlgError:
        raise SpecError(
            "The chains did not move, so they give no evidence. See diagnose()."
        ) from None
    mean = early.mean(axis=0)
    normal = posterior.rng("evidence").standard_normal((max(2 * len(late), 4000), size))

    def log_ratio(points: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(root, (points - mean).T)
        proposal = -0.5 * (z**2).sum(axis=0) - np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
        return posterior.density.of_parameters(points) - proposal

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
