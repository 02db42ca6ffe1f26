"""Choosing a fit's figure by its kind."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.assess._check import check
from markrecap_pymc.assess._diagnose import Diagnosis, estimated
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity, joined
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._family import FAMILIES
from markrecap_pymc.plots._draws import plot_chains, plot_coefficients, plot_prior
from markrecap_pymc.plots._effects import plot_effects
from markrecap_pymc.plots._estimates import plot_estimates
from markrecap_pymc.plots._series import add_series


def plot(
    kind: str, posterior: Posterior, diagnosis: Diagnosis, options: Mapping[str, Any]
) -> Figure:
    kinds: dict[str, Callable[..., Figure]] = {
        "estimates": partial(_estimates, diagnosis),
        "effect": _effect,
        "coefficients": _coefficients,
        "prior": partial(_prior, diagnosis),
        "trace": partial(_chains, "trace"),
        "autocorrelation": partial(_chains, "autocorrelation"),
        "check": lambda own: check(own, None, False, None, None, None).plot(),
    }
    if module := FAMILIES[posterior.problem.spec.family].plots:
        kinds |= import_module(module).PLOTS
    if not isinstance(kind, str) or kind not in kinds:
        raise SpecError(unknown("kind of plot", kind, kinds))
    given = {name: value for name, value in options.items() if value is not None}
    _, *valid = inspect.signature(kinds[kind]).parameters
    for name in given.keys() - valid:
        raise SpecError(unknown(f"option for the {kind} plot", name, valid))
    return kinds[kind](posterior, **given)


def _parameters(posterior: Posterior, name: str | None) -> list[Parameter]:
    problem = posterior.problem
    return [problem.parameter(name)] if name else list(problem.parameters.values())


def _estimates(
    diagnosis: Diagnosis,
    posterior: Posterior,
    parameter: str | None = None,
    covariate: str | None = None,
) -> Figure:
    parameters = _parameters(posterior, parameter)
    if covariate is not None:
        parameters = [own for own in parameters if "time" in own.cells.dimensions][:1]
        if not parameters:
            raise SpecError("covariate= goes under estimates that vary with time, and none do.")
    unknowable = ("confounded", "redundant")
    doubtful = {label for f in diagnosis.findings if f.kind in unknowable for label in f.labels}
    summary = summarize(own.rows(posterior.draws) for own in parameters)
    if covariate is None:
        return plot_estimates(parameters, summary, doubtful)
    table = posterior.problem.data.covariates.select_dtypes("number").sort_index()
    if covariate not in list(table):
        raise SpecError(unknown("numeric covariate of time", covariate, table))
    walk = posterior.problem.walks.get(covariate)
    imputed = summarize([walk.rows(posterior.draws)]).set_axis(walk.gaps) if walk else None
    return add_series(plot_estimates(parameters, summary, doubtful), table[covariate], imputed)


def _coefficients(posterior: Posterior, parameter: str | None = None) -> Figure:
    return plot_coefficients(
        _named(joined(posterior.problem.coefficients(posterior.draws)), parameter)
    )


def _effect(
    posterior: Posterior, parameter: str | None = None, covariate: str | None = None
) -> Figure:
    return plot_effects(_parameters(posterior, parameter), covariate, posterior.stacked)


def _prior(diagnosis: Diagnosis, posterior: Posterior, parameter: str | None = None) -> Figure:
    before, after = (_rows(posterior, d, parameter) for d in (posterior.prior, posterior.draws))
    return plot_prior(before, after, diagnosis.overlaps)


def _chains(kind: str, posterior: Posterior, parameter: str | None = None) -> Figure:
    return plot_chains(_rows(posterior, posterior.draws, parameter), kind)


def _rows(posterior: Posterior, draws: Draws, name: str | None) -> Quantity:
    return _named(estimated(posterior.problem, draws), name)


def _named(rows: Quantity, name: str | None) -> Quantity:
    keep = np.array([name in (None, label, head(label)) for label in rows.labels])
    if not keep.any():
        valid = dict.fromkeys([*map(head, rows.labels), *rows.labels])
        raise SpecError(unknown("estimate", name, valid))
    return rows.only(keep)
