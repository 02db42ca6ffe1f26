"""PSIS-LOO and WAIC over pooled units, with the results of the rows written out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import Finding, SpecError, listing
from markrecap_pymc.inference._posterior import Posterior

# The log likelihood is held for this many draws times pools at once: 80 MB.
_AT_ONCE = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Elpd:
    """The expected log predictive density. Higher is better.

    Attributes
    ----------
    elpd, se
        The estimate and its standard error.
    p
        The effective number of parameters.
    unit, n
        What is left out, and how many there are.
    pointwise
        For each row of the data that holds units: ``count``, and one unit's ``elpd``, ``p``
        and, for LOO, ``pareto_k``.
    """

    method: str
    elpd: float
    se: float
    p: float
    unit: str
    n: int
    pointwise: pd.DataFrame
    _findings: tuple[Finding, ...]

    def __repr__(self) -> str:
        return (
            f"{self.method}: elpd {self.elpd:.2f} (SE {self.se:.2f}), p {self.p:.2f}, "
            f"leaving out one {self.unit} of {self.n:,}"
        ) + "".join(f"\nWarning: {finding}" for finding in self._findings)


def total_and_error(values: Floats, count: Ints) -> tuple[float, float]:
    """The sum over units, and its standard error."""
    total, n = count @ values, int(count.sum())
    return float(total), float(np.sqrt(count @ (values - total / n) ** 2 * n / max(n - 1, 1)))


def elpd(posterior: Posterior, method: str) -> Elpd:
    units, n = posterior.problem.units(), len(posterior.x)
    if n < 100:
        raise SpecError(f"{method} needs at least 100 draws, and this fit has {n}. Raise draws.")
    width = max(1, _AT_ONCE // n)
    score = _Psis(posterior) if method == "LOO" else _waic
    parts = [
        score(units.loglik(posterior.stacked, slice(start, start + width)))
        for start in range(0, units.pool.max() + 1, width)
    ]
    table = pd.concat(parts, ignore_index=True).iloc[units.pool].reset_index(drop=True)
    table.insert(0, "count", units.count)
    if method == "LOO":
        limit = min(1 - 1 / np.log10(n), 0.7)
        bad, trouble = table["pareto_k"] > limit, f"Pareto k is over {limit:.2g}"
        remedy = "They weigh heavily on the fit: check them, simplify the model, or raise draws."
    else:
        bad, trouble = table["p"] > 0.4, "the log likelihood's variance is over 0.4"
        remedy = "Use LOO."
    places = dict.fromkeys(units.places(int(row)) for row in np.flatnonzero(bad))
    message = (
        f"{method} is unreliable: {trouble} for {units.count @ bad} of {units.count.sum()} "
        f"{units.name}{'s' * (units.name != 'fish')} ({listing(places, 4, '; ')})."
    )
    findings = (Finding(method.lower(), message, remedy),) if bad.any() else ()
    value, error = total_and_error(table["elpd"].to_numpy(), units.count)
    p, size = float(units.count @ table["p"]), int(units.count.sum())
    return Elpd(method, value, error, p, units.name, size, table, findings)


def _fitted(loglik: Floats) -> Floats:
    return logsumexp(loglik, axis=0) - np.log(len(loglik))


def _waic(loglik: Floats) -> pd.DataFrame:
    p = loglik.var(axis=0, ddof=1)
    return pd.DataFrame({"elpd": _fitted(loglik) - p, "p": p})


class _Psis:
    def __init__(self, posterior: Posterior) -> None:
        core = posterior.density.space.core
        chains = posterior.x[:, core | ~core.any()].reshape(*posterior.shape, -1)
        ess = array_stats.ess(chains, chain_axis=0, draw_axis=1, method="mean", relative=True)
        self._efficiency = float(np.nan_to_num(ess, nan=1).mean())

    def __call__(self, loglik: Floats) -> pd.DataFrame:
        fitted = _fitted(loglik)
        left_out, k = fitted.copy(), np.zeros(len(fitted))
        # A unit that only fixed values explain has nothing to smooth.
        for i in np.flatnonzero(np.ptp(loglik, axis=0) > 1e-12):
            try:
                weights, k[i] = array_stats.psislw(loglik[:, i], r_eff=self._efficiency)
            except ValueError:  # a stuck chain makes the whole tail one value
                weights, k[i] = -loglik[:, i] - logsumexp(-loglik[:, i]), np.inf
            left_out[i] = logsumexp(weights + loglik[:, i])
        k[np.isnan(k)] = np.inf
        return pd.DataFrame({"elpd": left_out, "p": fitted - left_out, "pareto_k": k})
