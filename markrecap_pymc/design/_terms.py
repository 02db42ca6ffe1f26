"""A parsed formula, and the coding of its factors by formulaic."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import formulaic
import pandas as pd
from formulaic.parser.types import Factor, Term

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._expression import Expression

INTERCEPT = "Intercept"
MOST_COEFFICIENTS = 5000


@dataclass(frozen=True)
class Column:
    """One coefficient's column: a product of numbers, and of indicators of a factor's level."""

    term: str
    parts: tuple[tuple[str, int | None], ...]


@dataclass(frozen=True)
class Grouping:
    """``(1|a:b)``, or with ``slopes``, ``(0 + x:y|a:b)``. These name expressions."""

    text: str
    groups: tuple[str, ...]
    slopes: tuple[str, ...]


@dataclass(frozen=True)
class Smooth:
    """``s(x)``. ``knots`` is their number, their places, or None for the default number."""

    x: str
    knots: int | tuple[float, ...] | None
    degree: int


@dataclass(frozen=True)
class Formula:
    """Fixed terms, each a product of expressions, and random ones.

    The intercept is the empty product. A smooth's polynomial part is among the fixed terms.
    """

    text: str
    terms: tuple[tuple[str, ...], ...]
    expressions: Mapping[str, Expression]
    groupings: tuple[Grouping, ...] = ()
    smooths: tuple[Smooth, ...] = ()

    @property
    def names(self) -> list[str]:
        """The variables that it uses."""
        return list(dict.fromkeys(n for e in self.expressions.values() for n in e.names))

    def columns(self, n_levels: Mapping[str, int]) -> list[Column]:
        """Treatment coding, as in R. ``n_levels`` names the expressions that are factors."""
        alias = {text: f"v{i}" for i, text in enumerate(self.expressions)}
        real = {name: text for text, name in alias.items()}
        # formulaic decides which factors lose their first level. Two rows are enough for that.
        two = pd.Categorical(["a", "b"])
        frame = pd.DataFrame({alias[e]: two if e in n_levels else [0.0, 1.0] for e in alias})
        terms = [
            Term([Factor(alias[text], eval_method="lookup") for text in term])
            if term
            else Term([Factor("1", eval_method="literal")])
            for term in self.terms
        ]
        coded = formulaic.Formula(terms, _ordering="none").get_model_matrix(frame.reindex([0, 1]))
        columns: list[Column] = []
        for term, structure in zip(self.terms, coded.model_spec.structure, strict=True):
            for scoped in structure.scoped_terms:
                reduced = {real[part.factor.expr]: part.reduced for part in scoped.factors}
                choices: list[list[tuple[str, int | None]]] = [
                    [(text, level) for level in range(reduced[text], n_levels[text])]
                    if text in n_levels
                    else [(text, None)]
                    for text in term
                    if text in reduced
                ]
                for parts in product(*choices):
                    columns.append(Column(":".join(term) or INTERCEPT, parts))
                    if len(columns) > MOST_COEFFICIENTS:
                        raise SpecError(
                            f"{self.text!r} has over {MOST_COEFFICIENTS} coefficients. "
                            f"Is {':'.join(term)} an identifier, or a number that was read as text?"
                        )
        return columns
