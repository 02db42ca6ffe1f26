"""DIC and BIC. The deviance of a table includes its multinomial constant, as in WinBUGS."""

from dataclasses import dataclass

import numpy as np

from markrecap_pymc._errors import Finding
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.inference._space import finite


@dataclass(frozen=True, repr=False)
class Criterion:
    """An information criterion, of which lower is better, and its count of parameters ``p``."""

    method: str
    value: float
    p: float
    _findings: tuple[Finding, ...] = ()

    def __repr__(self) -> str:
        warnings = "".join(f"\nWarning: {finding}" for finding in self._findings)
        return f"{self.method}: {self.value:.2f}, p {self.p:.4g}{warnings}"


def _mean_deviance(posterior: Posterior) -> float:
    return float(-2 * (posterior.loglik.mean() + posterior.problem.log_constant))


def dic(posterior: Posterior) -> Criterion:
    """The plug-in is the posterior mean of what has a prior: probabilities, or coefficients."""
    means = {name: values.mean(axis=0)[None] for name, values in posterior.stacked.items()}
    x = finite(posterior.density.space.unconstrain(means))
    p = float(2 * (posterior.density.observed_loglik(x)[0] - posterior.loglik.mean()))
    message = f"DIC is unreliable: its count of parameters is negative ({p:.2f})."
    finding = Finding("dic", message, "The posterior mean fits badly here; use LOO or evidence.")
    return Criterion("DIC", _mean_deviance(posterior) + p, p, (finding,) * (p < 0))


def bic(posterior: Posterior, estimable: int) -> Criterion:
    """Muthukumarana et al. (2008), equation 10: the mean deviance plus k log(units)."""
    penalty = estimable * np.log(posterior.problem.sample_sizes[0])
    return Criterion("BIC", float(_mean_deviance(posterior) + penalty), estimable)
