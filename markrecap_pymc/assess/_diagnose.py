"""Every reason to distrust a fit, in an ecologist's words."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding, Findings, listing
from markrecap_pymc.assess._convergence import convergence
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.design._quantity import Draws, Quantity, joined
from markrecap_pymc.design._random import is_spread
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._modes import Mode, find_modes, nearest, shares
from markrecap_pymc.inference._nuts import Settings
from markrecap_pymc.inference._optimize import climb
from markrecap_pymc.inference._posterior import Posterior, draw
from markrecap_pymc.inference._rank import Rank, find_rank
from markrecap_pymc.models._problem import Problem

WEAK_OVERLAP = 0.35
_FEW = 20
_STARTS = 20


def estimated(problem: Problem, draws: Draws) -> Quantity:
    return joined(problem.estimated(draws))


def overlap(prior: Floats, posterior: Floats) -> float:
    """The area under the lower of two densities, from draws, in bins at the quantiles of each."""
    levels = np.linspace(0, 1, 26)[1:-1]
    edges = np.unique([np.quantile(v, levels, method="nearest") for v in (prior, posterior)])
    a, b = (
        np.bincount(np.searchsorted(edges, v), minlength=50) / len(v) for v in (prior, posterior)
    )
    return float(np.minimum(a, b).sum())


class Diagnosis:
    """Each part is worked out when it is first needed."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._problem = posterior, posterior.problem

    @cached_property
    def rank(self) -> Rank:
        return find_rank(self._posterior.density, np.median(self._posterior.x, axis=0))

    @cached_property
    def overlaps(self) -> pd.Series:
        posterior = self._posterior
        before, after = (estimated(self._problem, d) for d in (posterior.prior, posterior.stacked))
        return pd.Series(map(overlap, before.values.T, after.values.T), after.labels, float)

    @property
    def is_weak(self) -> pd.Series:
        # An SD that the data hold near zero still shares much with a prior that peaks there.
        spread = self.overlaps.index.map(is_spread).to_numpy(bool)
        return self.overlaps > np.where(spread, 2 * WEAK_OVERLAP, WEAK_OVERLAP)

    @cached_property
    def modes(self) -> list[Mode]:
        """From each chain's centre, the prior, and the likelihood's peak. Empty if there is one."""
        posterior, scale = self._posterior, self._posterior.density.space.scale
        if self._problem.latent or self._problem.is_random:
            return []  # a joint peak with latent values says little of where the mass is
        chains = np.median(posterior.x.reshape(*posterior.shape, -1), axis=1)
        centre = np.median(posterior.prior_x, axis=0)
        # A vague prior's draws lie where the likelihood is zero or flat.
        scattered = np.clip(posterior.prior_x[:_STARTS], centre - 4 * scale, centre + 4 * scale)
        # A narrow prior's draws never reach the mode that the data may have on their own.
        likeliest = climb(partial(posterior.density, prior=False), chains[0], scale, 1e-3)[0]
        likeliest = np.clip(likeliest, chains[0] - 8 * scale, chains[0] + 8 * scale)
        starts = np.vstack([chains, centre, scattered, likeliest])

        def explore(peak: Floats) -> Floats:
            settings = replace(posterior.settings, draws=2000, tune=400, chains=2)
            own = draw(posterior.density, settings, False, peak)
            return own.x.reshape(*own.shape, -1)

        return find_modes(posterior.density, starts, scale, posterior.rng("modes"), explore)

    @cached_property
    def _visits(self) -> Floats:
        """(chains, modes): the share of each chain's draws."""
        at = nearest(self.modes, self._posterior.x).reshape(*self._posterior.shape, 1)
        return (at == np.arange(len(self.modes))).mean(axis=1)

    @property
    def missed_peak(self) -> Floats | None:
        """The dominant mode, if chance and not the user put some chain out of proportion to it."""
        if self._problem.spec.init or not self.modes:
            return None
        astray = np.abs(self._visits[:, 0] - shares(self.modes)[0]) > 0.25
        return self.modes[0].x if astray.any() else None

    @cached_property
    def sampling(self) -> list[Finding]:
        table = summarize(self._problem.monitored(self._posterior.draws))
        table = table[~table.index.duplicated()]
        return convergence(table, self._posterior)

    @cached_property
    def findings(self) -> Findings:
        found = Findings([*self.sampling, *self.several_modes(), *self._problem.findings()])
        found += self._problem.posterior_findings(self._posterior.draws)
        # A row is blamed once, for the most basic of its troubles.
        blamed = {label for f in found if f.kind == "confounded" for label in f.labels}
        if rows := [label for label in self.rank.redundant if label not in blamed]:
            size = self._posterior.density.space.structural.sum()
            message = (
                f"The model has {size} parameters, but data of this design can estimate only "
                f"{self.rank.estimable}, however large the sample. The values of "
                f"{listing(rows, 6)} rest on the priors."
            )
            remedy = "Simplify a formula, or fix one of them at a known value."
            found.append(Finding("redundant", message, remedy, tuple(rows)))
        found += self._weak([*blamed, *rows])
        return found

    def _weak(self, blamed: list[str]) -> list[Finding]:
        overlaps = self.overlaps.drop(blamed, errors="ignore").sort_values(ascending=False)
        weak, units = overlaps[self.is_weak[overlaps.index]], self._problem.sample_sizes[0]
        remedy = "Try other priors with sensitivity()"
        if len(weak):
            named = listing((f"{label} ({value:.0%})" for label, value in weak.items()), 6)
            message = (
                f"The data are weak on {named}: prior and posterior overlap by that much, and over "
                f"{WEAK_OVERLAP:.0%} the prior has a large say."
            )
            remedy += ", or simplify the model."
            return [Finding("weak", message, remedy, tuple(weak.index))]
        # A few animals with one fate crowd the posterior against 0 or 1, where overlap is small.
        if units < _FEW:
            message = f"The data are weak: a sample of {units} leaves the priors a large say."
            return [Finding("weak", message, f"{remedy}.", tuple(overlaps.index))]
        return []

    def several_modes(self) -> list[Finding]:
        if not (modes := self.modes):
            return []
        posterior = self._posterior
        peaks = posterior.density.space.constrain(np.array([mode.x for mode in modes]))
        rows, drawn = estimated(self._problem, peaks), estimated(self._problem, posterior.stacked)
        apart = np.ptp(rows.values, axis=0) / np.maximum(drawn.values.std(axis=0), 1e-12)
        shown = np.sort(np.argsort(-np.minimum(apart, 3), kind="stable")[:3])
        visits = self._visits.mean(axis=0)
        places = [
            f"{100 * share:.{4 if share > 0.99 else 3}g}% of the mass "
            f"({visit:.0%} of the draws) near "
            + ", ".join(f"{rows.labels[j]} = {values[j]:.3g}" for j in shown)
            for share, visit, values in zip(shares(modes), visits, rows.values, strict=True)
        ]
        described = "only where they were"
        if visits.max() > 0.99:
            which = "the dominant one" if visits.argmax() == 0 else "a minor one"
            described = f"only {which}" + ", which init chose" * bool(self._problem.spec.init)
        message = (
            f"The posterior has {len(modes)} modes: {listing(places, 4, '; ')}. Chains seldom "
            f"cross between modes, so the summary describes {described}."
        )
        remedy = "Fit each mode with init=, and rule out what is implausible with a prior."
        return [Finding("modes", message, remedy, tuple(rows.labels[j] for j in shown))]


def sampled(density: Density, settings: Settings, progress: bool) -> tuple[Posterior, Diagnosis]:
    """Draws, made again from the dominant mode if the first chains settled elsewhere."""
    posterior = draw(density, settings, progress)
    diagnosis = Diagnosis(posterior)
    if (peak := diagnosis.missed_peak) is None:
        return posterior, diagnosis
    posterior = draw(density, settings, progress, peak)
    again = Diagnosis(posterior)
    again.modes = diagnosis.modes
    return posterior, again
