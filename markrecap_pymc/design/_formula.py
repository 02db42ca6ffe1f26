"""Parsing a formula into terms, and coding its factors, both by formulaic."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import formulaic
import pandas as pd
from formulaic.parser.types import Factor, Term
from formulaic.utils.code import sanitize_variable_names

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._expression import Expression

INTERCEPT = "Intercept"
MOST_COEFFICIENTS = 5000
_QUOTED_OR_CARET = re.compile(r"""(`[^`]*`|'[^']*'|"[^"]*")|\^""")


@dataclass(frozen=True)
class Column:
    """One coefficient's column: a product of numbers, and of indicators of a factor's level."""

    term: str
    parts: tuple[tuple[str, int | None], ...]


@dataclass(frozen=True)
class Formula:
    """Terms, each a product of expressions. The intercept is the empty product."""

    text: str
    terms: tuple[tuple[str, ...], ...]
    expressions: Mapping[str, Expression]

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


def parse_formula(text: Any, parameter: str) -> Formula:
    if not isinstance(text, str):
        raise SpecError(
            f"{parameter}={text!r} is not a formula. Write one as text, like '~ time'; "
            f"to hold {parameter} at a value, use fixed={{'{parameter}': ...}}."
        )
    where = f"The formula for {parameter}, {text!r},"
    body = text.strip().removeprefix("~").strip()
    # R writes powers with ^, which in Python binds less tightly than +.
    body = _QUOTED_OR_CARET.sub(lambda match: match.group(1) or "**", body)
    if not body or "~" in body or body == ".":
        raise SpecError(f"{where} must be a right-hand side only, like '~ 1' or '~ time + sex'.")
    if len(body) > 5000 or re.search(r"\)\s*\*\*\s*\d\d", body):
        raise SpecError(f"{where} is too large to expand.")
    try:
        parsed = formulaic.Formula(body)
    except Exception as error:  # formulaic lets many kinds through from odd input
        raise SpecError(f"{where} cannot be parsed: {str(error).partition('\n')[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise SpecError(f"{where} has a part after '|', which is not supported.")
    expressions, terms = {}, []
    for term in parsed:
        factors = [factor for factor in term.factors if factor.expr != "1"]
        for factor in factors:
            expressions[factor.expr] = _expression(factor, where)
        terms.append(tuple(factor.expr for factor in factors))
    if not terms:
        raise SpecError(f"{where} has no terms. Use '~ 1' for a constant.")
    return Formula(text.strip(), tuple(terms), expressions)


def _expression(factor: Any, where: str) -> Expression:
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        return Expression(ast.Name("column"), factor.expr, {"column": factor.expr})
    aliases: dict[str, str] = {}
    try:
        tree = ast.parse(sanitize_variable_names(factor.expr, {}, aliases), mode="eval").body
        expression = Expression(tree, factor.expr, aliases)
    except (SyntaxError, RecursionError):
        raise SpecError(f"{where} has the term {factor.expr}, which cannot be parsed.") from None
    if not expression.names:
        raise SpecError(f"{where} has the term {factor.expr}, which names no variable.")
    return expression
