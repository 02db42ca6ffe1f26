"""The arithmetic that a formula may contain, such as ``I(Age > 0)`` or ``log(mass)``.

Formulas arrive from command lines and saved fits, so they are never handed to ``eval``: the
syntax tree is walked here, and anything outside the tables below is refused.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, unknown

_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "I": (np.positive, 1),
    "C": (np.positive, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}


@dataclass(frozen=True)
class Values:
    """Numbers, or positions in ``levels`` if there are any. NaN is missing."""

    array: Floats
    levels: tuple[str, ...] | None = None


class Expression:
    """One checked expression. ``aliases`` maps stand-in identifiers to column names."""

    def __init__(self, tree: ast.expr, text: str, aliases: Mapping[str, str]) -> None:
        self._tree, self._aliases, self.text = tree, aliases, text
        self.names = tuple(dict.fromkeys(self._check(tree)))

    @property
    def is_name(self) -> bool:
        return isinstance(self._tree, ast.Name)

    @property
    def as_factor(self) -> bool:
        """Whether it is wrapped in ``C()``."""
        return isinstance(self._tree, ast.Call) and ast.unparse(self._tree.func) == "C"

    @property
    def factor_of_name(self) -> bool:
        """Whether it is ``C(x)`` of a plain column."""
        inner = self._tree.args[0] if isinstance(self._tree, ast.Call) else None
        return self.as_factor and isinstance(inner, ast.Name | ast.Attribute)

    @property
    def degree(self) -> int | None:
        """k, if it is a bare column to the whole power k."""
        tree = self._tree
        if isinstance(tree, ast.Call) and ast.unparse(tree.func) == "I":
            tree = tree.args[0]
        match tree:
            case ast.Name() | ast.Attribute():
                return 1
            case ast.BinOp(ast.Name() | ast.Attribute(), ast.Pow(), ast.Constant(int(k))) if k > 0:
                return k
        return None

    def evaluate(self, variables: Mapping[str, Values]) -> Values:
        if self.is_name or self.factor_of_name:
            return variables[self.names[0]]
        with np.errstate(all="ignore"):
            result = self._number(self._tree, variables)
        # A comparison would otherwise turn a missing value into a plausible zero.
        for name in self.names:
            result = np.where(np.isnan(variables[name].array), np.nan, result)
        return Values(result)

    def _name(self, node: ast.expr) -> str:
        text = ast.unparse(node)
        return self._aliases.get(text, text)

    def _check(self, node: ast.expr) -> list[str]:
        """The variables in a node, which must use only the known syntax."""
        children: list[ast.expr]
        match node:
            case ast.Name() | ast.Attribute() if ast.unparse(node).replace(".", "").isidentifier():
                return [self._name(node)]  # R allows dots in names
            case ast.Constant(value=int() | float() | str()):
                return []
            case ast.Call(func=function, args=children, keywords=keywords):
                name = ast.unparse(function)
                if name not in _FUNCTIONS:
                    raise SpecError(
                        f"{unknown('function', name, _FUNCTIONS)} Covariates need no scaling, "
                        "and a quadratic is written x + I(x**2)."
                    )
                if keywords or len(children) != _FUNCTIONS[name][1]:
                    raise SpecError(f"In {self.text}, {name} takes {_FUNCTIONS[name][1]} value(s).")
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                children = [operand]
            case ast.BoolOp(values=children):
                pass
            case ast.Compare(
                left=left,
                ops=[ast.In() | ast.NotIn()],
                comparators=[ast.List(elts=items) | ast.Tuple(elts=items)],
            ) if items:
                children = [left, *items]
            case ast.Compare(left=left, ops=ops, comparators=others) if all(
                type(op) in _OPERATORS for op in ops
            ):
                children = [left, *others]
            case _:
                raise SpecError(
                    f"{ast.unparse(node)!r} is not allowed in a formula. Use numbers, columns, "
                    f"+ - * / **, comparisons, and, or, not, in [...], or {', '.join(_FUNCTIONS)}."
                )
        return [name for child in children for name in self._check(child)]

    def _number(self, node: ast.expr, variables: Mapping[str, Values]) -> Floats:
        def of(child: ast.expr) -> Floats:
            return self._number(child, variables)

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                result: Any = value
            case ast.Name() | ast.Attribute() if variables[self._name(node)].levels is None:
                result = variables[self._name(node)].array
            case ast.Call(func=function, args=arguments):
                result = _FUNCTIONS[ast.unparse(function)][0](*map(of, arguments))
            case ast.BinOp(left=left, op=op, right=right):
                result = _OPERATORS[type(op)](of(left), of(right))
            case ast.UnaryOp(op=unary, operand=operand):
                result = _OPERATORS[type(unary)](of(operand))
            case ast.BoolOp(op=logical, values=operands):
                result = reduce(_OPERATORS[type(logical)], map(of, operands))
            case ast.Compare(
                left=left, ops=[test], comparators=[ast.List(elts=items) | ast.Tuple(elts=items)]
            ):
                hits = (self._compare(left, ast.Eq(), item, variables) for item in items)
                result = reduce(np.logical_or, hits) ^ isinstance(test, ast.NotIn)
            case ast.Compare(left=left, ops=ops, comparators=others):
                pairs = zip([left, *others], ops, others, strict=False)
                result = reduce(np.logical_and, (self._compare(*pair, variables) for pair in pairs))
            case _:
                raise SpecError(
                    f"In {self.text}, {ast.unparse(node)} is not a number. "
                    "A group can only be compared with a level, as in I(sex == 'male')."
                )
        return np.asarray(result, float)

    def _compare(
        self, left: ast.expr, op: ast.cmpop, right: ast.expr, variables: Mapping[str, Values]
    ) -> Any:
        compare = _OPERATORS[type(op)]
        match left, op, right:
            case ast.Name() | ast.Attribute(), ast.Eq() | ast.NotEq(), ast.Constant(value=level):
                values = variables[self._name(left)]
                if values.levels is not None:
                    if str(level) not in values.levels:
                        what = f"level of {self._name(left)}"
                        raise SpecError(unknown(what, level, values.levels))
                    return compare(values.array, values.levels.index(str(level)))
        return compare(self._number(left, variables), self._number(right, variables))
