"""The sizes before the first survey, ``n0``. They are states, but have a prior of their own."""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.compile.mode import Mode
from scipy.special import softmax

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding, SpecError, unknown
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import data
from markrecap_pymc.kernels._evaluate import evaluate
from markrecap_pymc.kernels._ops import link_prior
from markrecap_pymc.models._density_dependence._series import Series

# A prior whose log density at the first survey is this far below its peak is about something else.
_CONFLICT = 8.0


class Before:
    """Their prior, as the sampler, the built model and the checks each need it."""

    def __init__(self, series: Series, spec: Spec) -> None:
        if "n0" in map(head, [*spec.fixed, *spec.init]):
            raise SpecError(
                "n0 cannot be fixed or given an init. Give it a prior, as narrow as you like, "
                "such as 'TruncatedNormal(500, 1, lower=0)'."
            )
        for key in spec.priors:
            if head(key) == "n0" != key:
                raise SpecError(unknown("key in priors", key, ["n0"]))
        self._series, self._first = series, float(series.guide[0, 0])
        self.prior = Prior.of("LogNormal", mu=self._first, sigma=0.5)
        if "n0" in spec.priors:
            self.prior = parse_prior(spec.priors["n0"], "n0")
        if self.prior.bounds != (0, np.inf) or self.prior.name == "Pareto":
            raise SpecError(
                f"The prior for n0, {self.prior}, must cover the positive numbers and no others. "
                "Use LogNormal, Gamma, or TruncatedNormal with lower=0."
            )

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """Log sizes less that of the first survey, and the log of the prior density of those."""
        [centre] = evaluate([pt.log(support_point(self.prior.dist())) - self._first])
        steps = np.linspace(-1, 1, 2001)
        away = np.unique([3 * steps, centre + 3 * steps**3])
        x = self._first + away
        with np.errstate(all="ignore"):
            return away, evaluate([pm.logp(self.prior.dist(), np.exp(x))])[0] + x

    @property
    def guide(self) -> Floats:
        """The series' guide, with this prior's mean and precision in its first rows."""
        (away, height), series = self._curve, self._series
        weights = softmax(height) * np.gradient(away)
        away = away if series.form[1] else np.expm1(away)
        mean, guide = np.average(away, weights=weights), series.guide.copy()
        variance = np.average((away - mean) ** 2, weights=weights)
        guide[: series.depth, 1:] = mean, 1 / max(variance, 1e-16)
        return guide

    def logp_lean(self, x: Any) -> Any:
        """The log prior of their logs, for the sampler."""
        if row := self.prior.on_link("log"):
            return link_prior(x, data(np.tile(row, (self._series.depth, 1))))[0]
        arguments = {name: data(value) for name, value in self.prior.arguments}
        return pm.logp(getattr(pm, self.prior.name).dist(**arguments), pt.exp(x)) + x

    def dist(self, *shape: int) -> Any:
        arguments = dict(self.prior.arguments)
        return getattr(pm, self.prior.name).dist(**arguments, size=(*shape, self._series.depth))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Their logs, from the prior."""
        mode = Mode(linker="py", optimizer="minimum_compile").including("inline_ofg_expansion")
        with np.errstate(all="ignore"):
            return np.log(pm.draw(self.dist(n), random_seed=rng, mode=mode))

    def findings(self) -> list[Finding]:
        """A published model's priors are in its paper's unit, which a user's data may not share."""
        away, height = self._curve
        if height[np.abs(away) < 0.5].max() > height.max() - _CONFLICT:
            return []
        message = (
            f"The prior for the sizes before the first survey, {self.prior}, all but rules out "
            f"that survey's {np.exp(self._first):.3g}. It seems meant for another unit or species."
        )
        remedy = (
            "Rescale the estimates and their errors, or fit 'density_dependence', whose default "
            "priors suit any unit."
        )
        return [Finding("units", message, remedy)]
