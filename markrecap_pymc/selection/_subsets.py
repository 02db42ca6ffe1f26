"""The models between a base formula and the one with every candidate, and their priors.

Each is the full model with some coefficients at zero, so one compiled likelihood serves them all.
Each has the prior that `fit` would give its formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._keys import head, is_coefficient
from markrecap_pymc.design._parameter import Parameter, in_order_of_appearance
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._random import is_spread
from markrecap_pymc.design._regression import Regression, chosen_priors, regression_of
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.kernels._link import link_prior

_MOST = 14


def full_formula(base: Any, name: str, candidates: Sequence[str] | None) -> tuple[str, list[str]]:
    """The formula with every candidate, and the name of each one's term."""
    if isinstance(candidates, str) or not np.iterable(candidates) or not len(list(candidates)):
        raise SpecError("Give candidates as a list of terms, like ['rainfall', 'sex'].")
    if len(texts := list(candidates)) > _MOST:
        raise SpecError(f"{len(texts)} candidates are too many. The limit is {_MOST}.")
    always = parse_formula(base, name)
    if always.smooths or () not in always.terms:
        raise SpecError(f"For select, the formula for {name} needs its intercept, and no s().")
    seen, terms = {frozenset(term) for term in always.terms}, []
    for text in texts:
        own = parse_formula(text, "a candidate")
        if own.groupings or own.smooths or len(own.terms) != 2 or own.terms[0] != ():
            raise SpecError(
                f"The candidate {text!r} is not one fixed term. Put random effects in the formula "
                f"for {name}, and a name with spaces between backticks."
            )
        if frozenset(own.terms[1]) in seen:
            raise SpecError(f"The candidate {text!r} is given twice, or is already in {base!r}.")
        seen.add(frozenset(own.terms[1]))
        terms.append(":".join(own.terms[1]))
    return " + ".join([base, *(text.strip().removeprefix("~") for text in texts)]), terms


@dataclass(frozen=True)
class CoefficientPrior:
    """Coefficients ``basis @ u``, where ``u`` has independent priors: rows for `link_prior`."""

    basis: Floats
    table: Floats

    def of_unknowns(self, beta: Floats) -> Floats:
        """The log density of ``u``, for each row of coefficients."""
        u = np.linalg.solve(self.basis, beta.T).T
        return (
            link_prior(u.ravel(), np.tile(self.table, (len(u), 1)))[0].reshape(u.shape).sum(axis=1)
        )

    def of_coefficients(self, beta: Floats) -> Floats:
        return self.of_unknowns(beta) - np.linalg.slogdet(self.basis)[1]


class Subsets:
    """``inside`` is (models, candidates), and ``columns`` (models, coefficients)."""

    def __init__(self, parameter: Parameter, terms: list[str], spec: Spec) -> None:
        self.parameter, matrix = parameter, parameter.matrix
        formula = parameter.formula
        for term in formula.terms:
            if (
                len(term) > 1
                and set(term) & set(matrix.coding.levels)
                and {":".join(term), *term} & {*terms}
            ):
                raise SpecError(
                    f"select cannot take apart the interaction {':'.join(term)}, whose meaning "
                    "changes with the terms beside it. Fit those models, and use compare."
                )
        owner = np.array([column.term for column in matrix.coding.columns])
        lost = [c.term for c in matrix.dropped.columns if c.term in terms]
        if lost := lost + [term for term in terms if term not in owner]:
            raise SpecError(
                f"The effect of {listing(dict.fromkeys(lost))} cannot be told from the other terms "
                "when all are in. Give fewer candidates."
            )
        priors = {
            k: parse_prior(text, k) for k, text in spec.priors.items() if head(k) == parameter.name
        }
        fixed = {k: prior for k, prior in priors.items() if not is_spread(k)}
        for key, prior in fixed.items():
            if not is_coefficient(key) or prior.name != "Normal":
                raise SpecError(
                    f"select takes Normal priors on the coefficients of {parameter.name}, which "
                    f"mean the same in every model. The prior for {key} is {prior}."
                )
        self._chosen = chosen_priors(parameter.name, matrix, fixed)
        self.inside = np.array(list(product([False, True], repeat=len(terms))))[:, ::-1]
        self.columns = ~(~self.inside @ (np.array(terms)[:, None] == owner))

    def prior(self, columns: NDArray[np.bool_]) -> CoefficientPrior:
        parameter, matrix = self.parameter, self.parameter.matrix
        x, chosen, link = matrix.x[:, columns], self._chosen[columns], parameter.link
        plain = not (parameter.random or matrix.individual[columns].any() or any(chosen))
        first: Any = np.unique(in_order_of_appearance(x), return_index=True)[1] if plain else []
        if len(first) == x.shape[1] and not (
            columns.all() and isinstance(parameter.form, Regression)
        ):
            return _prior(np.linalg.inv(x[first]), [link.intercept] * len(first))
        subset = replace(
            matrix, coding=matrix.coding.only(columns), spread=matrix.spread[:, columns]
        )
        basis, priors = regression_of(subset, chosen, link)
        return _prior(basis, priors)


def _prior(basis: Floats, priors: Sequence[Prior]) -> CoefficientPrior:
    return CoefficientPrior(basis, np.array([prior.on_link("identity") for prior in priors], float))
