"""The functions that take a model's name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from markrecap_pymc._catalogue import find
from markrecap_pymc._errors import SpecError, unknown, warn
from markrecap_pymc._fit import Fit
from markrecap_pymc._mle import MaximumLikelihood
from markrecap_pymc._storage import current_versions
from markrecap_pymc.assess._diagnose import sampled
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import whole
from markrecap_pymc.models._design_based import DesignBased


def fit(
    model_name: str,
    data: Any = None,
    *,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    init: Mapping[str, float] | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    seed: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Sample a model's posterior, and warn if it cannot be trusted.

    Parameters
    ----------
    model_name
        A family, such as ``"cjs"``, or a published model; see `catalogue`.
    data
        A container, a DataFrame or a file name. A published model brings its own.
    priors, fixed, init
        By label: ``{"phi": "Beta(1, 9)"}``, ``{"p[1984]": 0}``, ``{"phi": 0.6}``.
    covariates
        Covariates of time: a DataFrame or a file, one row an occasion.
    draws, tune, chains, target_accept
        For NUTS. By default 1000, 1000 and 4, unless the model sets its own. Without a
        ``target_accept``, chains that diverge are run again with a higher one.
    seed
        Repeats a fit exactly on the same machine and versions.
    progress
        Whether to show a progress bar.
    **options
        A formula for each parameter (``phi="~ time"``), the family's options, and the options of
        `read` when ``data`` is a file.

    Raises
    ------
    DataError, SpecError
        Before anything is compiled.

    Warns
    -----
    FitWarning
        Once for each reason to distrust the result.
    """
    sampler = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
    named = {"priors": priors, "covariates": covariates, "fixed": fixed, "init": init}
    entry, arguments = find(model_name), named | sampler | options | {"seed": seed}
    settings = entry.take_settings(arguments).seeded()
    density = Density(entry.family.specify(*entry.complete(data, arguments)))
    posterior, diagnosis = sampled(density, settings, bool(progress))
    result = Fit(model_name, posterior, current_versions(), diagnosis)
    warn(result.diagnose())
    return result


def mle(model_name: str, data: Any = None, **options: Any) -> MaximumLikelihood:
    """Maximum likelihood estimates, from the arguments of `fit` less the priors and the sampler's.

    Warns
    -----
    FitWarning
        For estimates on a boundary, and for parameters that the data cannot estimate.
    """
    if options.get("priors"):
        raise SpecError("Maximum likelihood takes no priors. Leave them out, or use fit.")
    entry = find(model_name)
    data, arguments = entry.complete(data, options)
    problem = entry.family.specify(data, arguments | {"priors": None})
    problem = problem.for_mle() if isinstance(problem, DesignBased) else problem
    problem.require("mle")
    result = MaximumLikelihood(model_name, Density(problem))
    warn(result.diagnose())
    return result


def build(model_name: str, data: Any = None, **options: Any) -> Any:
    """The ``pm.Model`` that `fit` would sample, from the same arguments less the sampler's."""
    entry = find(model_name)
    data, arguments = entry.complete(data, options)
    return entry.family.build(data, arguments | {"init": options.get("init")})


def loglik(model_name: str, data: Any = None, **values: Any) -> float:
    """The log likelihood at given probabilities, with no multinomial constant, as in MARK.

    Each parameter is a number, an array with one value an interval, or an array with one such
    row for each row of the data.
    """
    entry = find(model_name)
    values = entry.family.canonical(values)
    data = entry.complete(None, {})[0] if data is None else data
    data = entry.family.take_data(data, values)
    return entry.family.loglik(data, **_checked(entry.family.loglik, values))


def simulate(model_name: str, *, seed: int, like: Any = None, **truth_and_design: Any) -> Any:
    """Draw a data set from a family's likelihood.

    Parameters
    ----------
    seed
        The same seed gives the same data.
    like
        Data whose design is copied: its kind, occasions, releases, groups and covariates.
    **truth_and_design
        Each parameter's value, as for `loglik`. Without ``like``, also the design: for ``cjs``,
        ``released`` (newly marked on each occasion but the last) and ``occasions``, with
        ``begin``, ``intervals`` and ``attributes`` if wanted.
    """
    entry = find(model_name)
    rng = np.random.default_rng(whole(seed, "seed", least=0))
    values = _checked(entry.family.simulate, entry.family.canonical(truth_and_design))
    if like is None and set(values) <= {*entry.family.parameters, *entry.family.others}:
        like = entry.complete(None, {})[0]
    like = None if like is None else entry.family.take_data(like, {})
    return entry.family.simulate(rng, like, **values)._with(notes=("These data are simulated.",))


def _checked(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    valid = {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}
    for name in values:
        if name not in valid:
            raise SpecError(unknown("argument", name, valid))
    for name, parameter in valid.items():
        if parameter.default is parameter.empty and name not in values:
            raise SpecError(f"Give a value for {name}, as in {name}=0.5.")
    return values
