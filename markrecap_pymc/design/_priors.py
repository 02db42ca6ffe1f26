"""Priors written as text, such as ``"Beta(1, 9)"``. They are parsed, never evaluated."""

import ast
import inspect
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from scipy.special import betaln

from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.design._quantity import Scale
from markrecap_pymc.kernels._evaluate import evaluate
from markrecap_pymc.kernels._link import PRIOR_COLUMNS

# PyMC's proper, continuous, scalar distributions, by their range. Bounds narrow the range.
_RANGES = {
    name: bounds
    for bounds, names in {
        (0.0, 1.0): "Beta Kumaraswamy LogitNormal",
        (0.0, math.inf): "ChiSquared Exponential Gamma HalfCauchy HalfNormal HalfStudentT "
        "InverseGamma LogNormal Pareto Wald Weibull",
        (-math.inf, math.inf): "Cauchy Gumbel Laplace Logistic Normal StudentT "
        "Triangular TruncatedNormal Uniform",
    }.items()
    for name in names.split()
}
# Each of these states a distribution's spread in another way, so only one may be given.
_SPREADS = {"sigma", "tau", "lam"}


@dataclass(frozen=True)
class Prior:
    """A PyMC distribution's name, and its arguments."""

    name: str
    arguments: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, name: str, **arguments: float) -> "Prior":
        return cls(name, tuple(arguments.items()))

    @property
    def form(self) -> tuple[str, ...]:
        """Priors of one form can share a PyMC variable."""
        return (self.name, *(name for name, _ in self.arguments))

    @property
    def bounds(self) -> tuple[float, float]:
        given = dict(self.arguments)
        low, high = (0.0, 1.0) if self.name in ("Uniform", "Triangular") else _RANGES[self.name]
        return given.get("lower", low), given.get("upper", high)

    def on_link(self, scale: Scale) -> tuple[float, ...] | None:
        """Its row for the `link_prior` kernel, for a value sampled on this scale, if it has one."""
        given = dict(self.arguments)
        shapes = set(given) == {"alpha", "beta"}
        a, b = given.get("alpha", 1.0), given.get("beta", 1.0)
        precision = given.get("tau") or given.get("sigma", 1.0) ** -2
        match scale, self.name:
            case "logit", "Beta" if shapes:
                return _row(a=a, b=b, c=-betaln(a, b))
            case "logit", "Uniform" if self.bounds == (0, 1):
                return _row(a=1, b=1)
            case "identity", "Logistic" if self == STANDARD_LOGISTIC:
                return _row(a=1, b=1)
            case ("logit", "LogitNormal") | ("log", "LogNormal") | ("identity", "Normal"):
                constant = math.log(precision / math.tau) / 2
                return _row(mean=given.get("mu", 0.0), precision=precision, c=constant)
            case "log", "Gamma" | "InverseGamma" if shapes:
                k = 1 if self.name == "Gamma" else -1
                return _row(slope=k * a, rate=b, power=k, c=a * math.log(b) - math.lgamma(a))
            case "log", "Exponential" if "lam" in given:
                return _row(slope=1, rate=given["lam"], power=1, c=math.log(given["lam"]))
            case "log", "HalfNormal":
                constant = math.log(2 * precision / math.pi) / 2
                return _row(slope=1, rate=precision / 2, power=2, c=constant)
        return None

    def dist(self) -> Any:
        return getattr(pm, self.name).dist(**dict(self.arguments))

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={label(v)}' for k, v in self.arguments)})"


def _row(**entries: float) -> tuple[float, ...]:
    return tuple(float(entries.get(column, 0)) for column in PRIOR_COLUMNS)


# Uniform on a probability, as stated for the probability and for its logit.
UNIFORM = Prior.of("Beta", alpha=1.0, beta=1.0)
STANDARD_LOGISTIC = Prior.of("Logistic", mu=0.0, s=1.0)


def parse_prior(text: Any, key: str) -> Prior:
    where = f"The prior for {key}, {text!r},"
    example = "Write a PyMC distribution with numbers as text, like 'Beta(1, 9)'."
    if not isinstance(text, str):
        raise SpecError(f"{where} is not text. {example}")
    try:
        call = ast.parse(text.strip().removeprefix("pm."), mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise ValueError
        positional = [_number(node) for node in call.args]
        named = {str(keyword.arg): _number(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise SpecError(f"{where} cannot be parsed. {example}") from None
    if call.func.id not in _RANGES:
        raise SpecError(f"In the prior for {key}: {unknown('distribution', call.func.id, _RANGES)}")
    parameters = inspect.signature(getattr(pm, call.func.id).dist).parameters.values()
    valid = [p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    usage = f"{call.func.id} takes {', '.join(valid)}."
    given = dict(zip(valid, positional, strict=False))
    if len(positional) > len(valid) or not set(named) <= set(valid) - set(given):
        raise SpecError(f"{where} has wrong arguments. {usage}")
    given |= named
    prior = Prior.of(call.func.id, **{name: given[name] for name in valid if name in given})
    if not _is_valid(prior):
        raise SpecError(f"{where} is not a valid distribution. {usage}")
    return prior


def _number(node: ast.expr) -> float:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        return _number(node.left) / _number(node.right)
    value = ast.literal_eval(node) if isinstance(node, ast.Constant | ast.UnaryOp) else None
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError
    return float(value)


@lru_cache(maxsize=256)
def _is_valid(prior: Prior) -> bool:
    given = dict(prior.arguments)
    spreads = _SPREADS & set(given)
    # PyMC drops one way of stating a Beta or a Gamma in silence if both are given.
    mixed = {"alpha", "beta"} <= set(given) and len(given) > 2
    if mixed or len(spreads) > 1 or any(given[name] <= 0 for name in spreads):
        return False
    try:
        variable = prior.dist()
        with np.errstate(all="ignore"):
            [logp] = evaluate([pm.logp(variable, support_point(variable))])
    except (TypeError, ValueError, AssertionError, ParameterValueError):
        return False
    return bool(np.isfinite(logp)) and prior.bounds[0] < prior.bounds[1]
