"""Parsing a formula into fixed terms, random effects and smooths, by formulaic."""

import ast
import re
from typing import Any

import formulaic
from formulaic.parser.algos import tokenize
from formulaic.parser.types import Factor, Token
from formulaic.utils.code import sanitize_variable_names

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._expression import Expression
from markrecap_pymc.design._terms import Formula, Grouping, Smooth

_QUOTED_OR_CARET = re.compile(r"""(`[^`]*`|'[^']*'|"[^"]*")|\^""")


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
    body, bracketed = _lift_groupings(body, where)
    expressions: dict[str, Expression] = {}
    terms: list[tuple[str, ...]] = []
    groupings, smooths = [], []
    for factors in _terms(body, where):
        special = [f.expr for f in factors if f.expr in bracketed or _is_smooth(f)]
        if special and len(factors) > 1:
            raise SpecError(f"{where} has {special[0]} in an interaction. Add it on its own.")
        if not special:
            expressions |= {factor.expr: _expression(factor, where) for factor in factors}
            terms.append(tuple(factor.expr for factor in factors))
        elif special[0] in bracketed:
            groupings.append(_grouping(*bracketed[special[0]], expressions, where))
        else:
            smooths.append(_smooth(special[0], expressions, terms, where))
    if not terms:
        raise SpecError(f"{where} has no fixed terms. Use '~ 1' for a constant.")
    if len({g.text for g in groupings}) + len({s.x for s in smooths}) < len(groupings + smooths):
        raise SpecError(
            f"{where} has two random terms of one group, or two smooths of one covariate."
        )
    unique = tuple(dict.fromkeys(terms))
    return Formula(text.strip(), unique, expressions, tuple(groupings), tuple(smooths))


def _terms(body: str, where: str) -> list[list[Any]]:
    try:
        parsed = formulaic.Formula(body)
    except Exception as error:  # formulaic lets many kinds through from odd input
        raise SpecError(f"{where} cannot be parsed: {str(error).partition('\n')[0]}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise SpecError(f"{where} has a bare '|'. A random effect goes in brackets, as (1|time).")
    return [[factor for factor in term.factors if factor.expr != "1"] for term in parsed]


def _lift_groupings(body: str, where: str) -> tuple[str, dict[str, tuple[str, str]]]:
    """formulaic has no ``(a|b)``, so each becomes a quoted name that stands for its two sides."""
    try:
        tokens = list(tokenize(body))
    except Exception:  # parsing will say why
        return body, {}
    opened: list[list[int]] = []
    spans = []
    for token in tokens:
        if token.kind is Token.Kind.CONTEXT and token.token == "(":
            opened.append([token.source_start])
        elif token.kind is Token.Kind.OPERATOR and "|" in token.token and opened:
            opened[-1].append(token.source_start)
        elif token.kind is Token.Kind.CONTEXT and token.token == ")" and opened:
            start, *bars = opened.pop()
            spans += [(start, bar, token.source_start) for bar in bars]
    sides, limit = {}, len(body)
    for start, bar, end in sorted(spans, reverse=True):
        if end >= limit:
            raise SpecError(f"{where} has more than one '|' in a bracket.")
        left, right = body[start + 1 : bar].strip(), body[bar:end].lstrip("|").strip()
        name = f"({left}|{right})".replace("`", "")
        sides[name], limit = (left, right), start
        body = f"{body[:start]}`{name}`{body[end + 1 :]}"
    return body, sides


def _grouping(left: str, right: str, expressions: dict[str, Expression], where: str) -> Grouping:
    effect, groups = _terms(left or "0", where), _terms(f"0 + {right or 0}", where)
    named = len(groups) == 1 and all(f.eval_method is Factor.EvalMethod.LOOKUP for f in groups[0])
    if len(effect) != 1 or not named or not groups[0]:
        raise SpecError(
            f"{where} has the random term ({left}|{right}). Write (1|g), (1|g:h) or (0 + x|g), "
            "where g and h are time or groups. Effects are independent of each other."
        )
    names = [factor.expr for factor in groups[0]]
    for name in names:
        call = ast.Call(ast.Name("C"), [ast.Name("column")], [])
        expressions[f"C({name})"] = Expression(call, f"C({name})", {"column": name})
    expressions |= {factor.expr: _expression(factor, where) for factor in effect[0]}
    slopes = tuple(factor.expr for factor in effect[0])
    text = f"{':'.join(slopes) or 1}|{':'.join(names)}"
    return Grouping(text, tuple(f"C({name})" for name in names), slopes)


def _is_smooth(factor: Any) -> bool:
    return factor.eval_method is Factor.EvalMethod.PYTHON and factor.expr.startswith("s(")


def _smooth(
    text: str, expressions: dict[str, Expression], terms: list[tuple[str, ...]], where: str
) -> Smooth:
    """Also adds the polynomial part to the terms."""
    aliases: dict[str, str] = {}
    try:
        call = ast.parse(sanitize_variable_names(text, {}, aliases), mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        [argument] = call.args
        options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
        knots, degree = options.pop("knots", None), options.pop("degree", 1)
        if isinstance(knots, list | tuple):
            knots = tuple(sorted(set(map(float, knots))))
        size = 1 if knots is None else knots if type(knots) is int else len(knots)
        if options or type(degree) is not int or isinstance(knots, str | bytes | dict | set):
            raise ValueError
        if not (1 <= degree <= 3 and 1 <= size <= 100):
            raise ValueError
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError):
        raise SpecError(
            f"{where} has the term {text}. Write s(x), with any of knots= (a number up to 100, or "
            "a list of places) and degree= (1, 2 or 3)."
        ) from None
    x = re.sub(r"\w+", lambda word: aliases.get(word[0], word[0]), ast.unparse(argument))
    for power in range(1, degree + 1):
        name = x if power == 1 else f"I({x} ** {power})"
        tree = argument if power == 1 else ast.BinOp(argument, ast.Pow(), ast.Constant(power))
        expressions[name] = Expression(tree, name, aliases)
        terms.append((name,))
    if not expressions[x].names:
        raise SpecError(f"{where} has the term {text}, which names no variable.")
    return Smooth(x, knots, degree)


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
