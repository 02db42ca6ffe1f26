"""Reasons to distrust a fit that are peculiar to this family."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from pymc.distributions.distribution import support_point

from markrecap_pymc._errors import Finding
from markrecap_pymc.kernels._evaluate import evaluate
from markrecap_pymc.models._density_dependence._series import Series
from markrecap_pymc.models._density_dependence._unknowns import Positive

# An interval this wide, as a ratio, is that of a likelihood that is flat down to zero.
_WIDE = 40


def units(series: Series, n0: Positive) -> list[Finding]:
    """A published model's priors are in its paper's unit, which a user's data may not share."""
    centre = n0.fixed or float(evaluate([support_point(n0.prior.dist())])[0])
    first = float(np.exp(series.guide[0, 0]))
    if 0.1 < centre / first < 10:
        return []
    message = (
        f"The sizes before the first survey, n0, are put near {centre:.3g}, but the first survey "
        f"is near {first:.3g}. The priors seem to be for counts in another unit."
    )
    remedy = (
        "Rescale the estimates and their errors, or fit 'density_dependence', whose default "
        "priors suit any unit."
    )
    return [Finding("units", message, remedy)]


def variances(draws: Mapping[str, NDArray[np.float64]]) -> list[Finding]:
    ends = {name: np.quantile(values, [0.025, 0.975]) for name, values in draws.items()}
    loose = [name for name, (low, high) in ends.items() if high > _WIDE * low]
    if not loose:
        return []
    spans = " and ".join(f"{n} may be from {ends[n][0]:.2g} to {ends[n][1]:.2g}" for n in loose)
    message = (
        f"The data hardly tell real changes of size from the surveys' errors: {spans}. How the "
        "variation is split rests on the priors, and the slopes depend on it."
    )
    remedy = "Try other priors with sensitivity()"
    remedy += ", and give the surveys' standard errors if you can." if len(draws) > 1 else "."
    return [Finding("variances", message, remedy, tuple(loose))]
