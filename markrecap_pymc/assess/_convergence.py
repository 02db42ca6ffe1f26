"""Whether the chains can be trusted (thresholds from Vehtari et al. 2021)."""

import numpy as np
import pandas as pd

from markrecap_pymc._errors import Finding, listing
from markrecap_pymc.inference._posterior import Posterior

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400


def convergence(table: pd.DataFrame, posterior: Posterior) -> list[Finding]:
    """Findings from a summary of the rows that are not fixed, and from divergences."""
    findings = []
    if diverging := posterior.divergences:
        total = posterior.shape[0] * posterior.shape[1]
        lower = (posterior.settings.target_accept or 0) < 0.99
        advice = "Raise target_accept to 0.99. If they remain, simplify" if lower else "Simplify"
        findings.append(
            Finding(
                "divergences",
                f"{diverging} of {total} draws ended in a divergence: the sampler could not follow "
                "part of the posterior, so the estimates may be biased.",
                f"{advice} the model or use more informative priors.",
            )
        )
    # A row that never moved has no R-hat or ESS, and is the worst case of both.
    r_hat = table["r_hat"].fillna(np.inf).sort_values(ascending=False)
    if len(high := r_hat[r_hat > R_HAT_LIMIT]):
        findings.append(
            Finding(
                "r_hat",
                f"The chains disagree about {listing(high.index, 5)} (R-hat up to "
                f"{high.iloc[0]:.3f}; it should be under {R_HAT_LIMIT}).",
                "Do not use these estimates yet: raise tune and draws, and if that does not help, "
                "simplify the model.",
                tuple(high.index),
            )
        )
    ess = table["ess"].fillna(0).sort_values()
    if len(low := ess[ess < ESS_LIMIT]):
        findings.append(
            Finding(
                "ess",
                f"There are too few effective draws of {listing(low.index, 5)} (ESS down to "
                f"{low.iloc[0]:.0f}; it should be over {ESS_LIMIT}), so their intervals are rough.",
                "Raise draws.",
                tuple(low.index),
            )
        )
    return findings
