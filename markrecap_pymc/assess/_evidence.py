"""The log marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from markrecap_pymc._errors import Finding
from markrecap_pymc.inference._bridge import bridge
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
    elif not posterior.problem.integrates_exactly:
        # Standardized latent values are many, and their correlations would be mostly noise.
        core = posterior.density.space.core
        value, error = bridge(
            posterior.x.reshape(*posterior.shape, -1),
            lambda points: np.array([posterior.density(one)[0] for one in points]),
            posterior.rng("evidence"),
            related=np.outer(core, core) | np.eye(len(core), dtype=bool),
        )
    else:
        x = posterior.x[:, posterior.density.space.core].reshape(*posterior.shape, -1)
        value, error = bridge(x, posterior.density.of_parameters, posterior.rng("evidence"))
    findings = []
    if not error < _ROUGH:
        message = f"The log evidence is rough: its standard error is {error:.2f}."
        findings.append(Finding("evidence", message, "Raise draws."))
    if not np.isfinite(posterior.density.space.unconstrain(posterior.stacked)).all():
        message = "The log evidence is unreliable: some draws of a probability rounded to 0 or 1."
        findings.append(Finding("evidence", message, "Use a prior with less weight at the ends."))
    return Evidence(value + posterior.problem.log_constant, error, tuple(findings))
