"""How much a fit owes to its priors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, warn
from markrecap_pymc.assess._diagnose import Diagnosis, estimated, sampled
from markrecap_pymc.design._keys import head
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import acceptances
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._family import FAMILIES

# Kallioinen et al. (2024).
_SENSITIVE = 0.05
_POWERS = (0.99, 1.01)


def sensitivity(posterior: Posterior, diagnosis: Diagnosis, priors: Any) -> pd.DataFrame:
    if len(posterior.x) < 100:
        raise SpecError("Sensitivity needs at least 100 draws. Raise draws.")
    others = {name: _with_priors(posterior, own) for name, own in _alternatives(priors).items()}
    rows = estimated(posterior.problem, posterior.stacked)
    table = _moments(posterior)
    table["prior"] = _power_scaling(rows.values, posterior.density.space.log_prior(posterior.x))
    table["likelihood"] = _power_scaling(rows.values, posterior.loglik)
    table["overlap"] = diagnosis.overlaps
    prior, likelihood = table["prior"] >= _SENSITIVE, table["likelihood"] >= _SENSITIVE
    table["diagnosis"] = np.select(
        [prior & ~likelihood, prior, diagnosis.is_weak],
        ["mostly prior", "prior and data may conflict", "weak data"],
        "",
    )
    for name, density in others.items():
        # A refit's steps are no larger than the fit's, and get smaller if it diverges.
        settings = posterior.settings
        usual = replace(settings, target_accept=None)
        careful = (settings.target_accept or 0) > acceptances(density.problem, usual)[0]
        refit, found = sampled(density, settings if careful else usual, False)
        troubles = [*found.sampling, *found.several_modes()]
        warn(replace(f, message=f"Under {name}: {f.message}") for f in troubles)
        moments = _moments(refit)
        table[f"mean[{name}]"], table[f"sd[{name}]"] = moments["mean"], moments["sd"]
        table[f"shift[{name}]"] = (moments["mean"] - table["mean"]) / table["sd"]
    return table


def _moments(posterior: Posterior) -> pd.DataFrame:
    rows = estimated(posterior.problem, posterior.stacked)
    return pd.DataFrame(
        {"mean": rows.values.mean(0), "sd": rows.values.std(0, ddof=1)}, rows.labels
    )


def _power_scaling(values: Floats, log_density: Floats) -> list[float]:
    if np.ptp(log_density) < 1e-9:  # a flat prior is the same to any power
        return [0.0] * values.shape[1]
    weights = [np.exp(array_stats.power_scale_lw(log_density, power))[None] for power in _POWERS]
    return [float(array_stats.power_scale_sense(row[None], *weights, *_POWERS)) for row in values.T]


def _alternatives(priors: Any) -> dict[str, Any]:
    if priors is None:
        return {}
    if isinstance(priors, list | tuple):
        return {f"prior {i}": own for i, own in enumerate(priors, start=1)}
    if not isinstance(priors, Mapping):
        raise SpecError("priors is a dict of priors, or a dict of such dicts by name.")
    if any(isinstance(own, str) for own in priors.values()):
        return {"other": priors}
    return {str(name): own for name, own in priors.items()}


def _with_priors(posterior: Posterior, priors: Any) -> Density:
    """The new priors replace all those of each parameter that they mention."""
    problem = posterior.problem
    family = FAMILIES[problem.spec.family]
    new = family.keyed(priors, "priors", problem.data)
    changed = set(map(head, new))
    kept = {key: text for key, text in problem.spec.priors.items() if head(key) not in changed}
    return Density(family.problem(problem.data, replace(problem.spec, priors=kept | new)))
