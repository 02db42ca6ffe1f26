"""Describing a family from outside the package, and registering it."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from markrecap_pymc._errors import SpecError
from markrecap_pymc._resources import shipped
from markrecap_pymc.data._observations import Observations
from markrecap_pymc.models import _family
from markrecap_pymc.models._outside._problem import Likelihood, OutsideProblem

# Arguments of fit and simulate, which cannot also name a parameter.
_TAKEN = {"model_name", "data", "priors", "covariates", "fixed", "init", "draws", "tune", "chains"}
_TAKEN |= {"target_accept", "seed", "progress", "like", "kind", "rng"}


@dataclass(frozen=True, kw_only=True)
class Family:
    """A model of your own for a table with one row an independent unit.

    Attributes
    ----------
    name, description
        As `catalogue` lists them.
    probabilities
        The parameters. Each takes a formula of the table's columns, priors and fixed values.
    response
        The column that is modelled.
    likelihood
        From the probabilities and ``columns``, by keyword, to the response's PyMC distribution,
        as in ``lambda phi, days: pm.Bernoulli.dist(phi**days)``. It must work entry by entry.
    columns
        Other columns of numbers that the likelihood needs.
    """

    name: str
    description: str = ""
    probabilities: Sequence[str]
    response: str
    likelihood: Callable[..., Any]
    columns: Sequence[str] = ()


def register(family: Family) -> None:
    """Make a family available by name, to `fit` and all that follows from it."""
    if not isinstance(family, Family):
        raise SpecError(f"register takes a markrecap_pymc.Family, not {type(family).__name__}.")
    if (
        isinstance(family.probabilities, str)
        or isinstance(family.columns, str)
        or not family.probabilities
    ):
        raise SpecError("Give probabilities and columns as lists of names, like ['phi'].")
    names = [*family.probabilities, *family.columns, family.response]
    for name in names:
        taken = name in _TAKEN and name in family.probabilities
        if not isinstance(name, str) or not name.isidentifier() or taken or names.count(name) > 1:
            raise SpecError(
                f"{name!r} cannot name a parameter or column of a family. Choose another."
            )
    if f"{family.name}.toml" in (path.name for path in shipped("models").iterdir()):
        raise SpecError(f"There is already a published model called {family.name!r}.")
    likelihood = Likelihood(
        family.likelihood, tuple(family.probabilities), family.response, tuple(family.columns)
    )

    def loglik(data: Observations, **values: Any) -> float:
        return float(likelihood.pointwise(data, likelihood.checked(data, values)).sum())

    def simulate(
        rng: np.random.Generator, like: Observations | None, **values: Any
    ) -> Observations:
        if like is None:
            raise SpecError(f"Give like=, a table of the rows to draw {family.response} for.")
        drawn = likelihood.draw(like, likelihood.checked(like, values), rng)
        return likelihood.with_response(like, drawn)

    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in family.probabilities
    ]
    for function in (loglik, simulate):
        vars(function)["__signature__"] = inspect.Signature(keywords)
    _family.register(
        _family.Family(
            name=family.name,
            description=family.description,
            containers=(Observations,),
            parameters=likelihood.probabilities,
            problem=partial(OutsideProblem, likelihood),
            loglik=loglik,
            simulate=simulate,
            kind="observations",
        )
    )
