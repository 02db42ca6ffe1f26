"""A model's log density as a graph that holds no data, and a fingerprint of that graph."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.op import Op
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors, toposort
from pytensor.scalar.basic import ScalarOp, ScalarType

from markrecap_pymc.kernels._evaluate import evaluate
from markrecap_pymc.kernels._op import KernelOp
from markrecap_pymc.models._problem import Problem


@dataclass(frozen=True)
class Graph:
    """``output = log likelihood + weight * log prior``, of unconstrained ``values`` and data.

    With a weight of zero, the one compiled function also gives the bare likelihood.
    """

    values: list[Any]
    shapes: list[tuple[int, ...]]
    weight: Any
    inputs: list[Any]
    data: list[NDArray[Any]]
    output: Any

    @property
    def arguments(self) -> list[Any]:
        return [*self.values, self.weight, *self.inputs]


def make_graph(problem: Problem) -> Graph:
    """Whatever depends on data alone is computed now, once, and becomes an input."""
    with pm.Model(model=None) as model:
        loglik = problem.declare_lean()
    values, weight = list(model.value_vars), pt.dscalar("prior_weight")
    [loglik] = model.replace_rvs_by_values([loglik])
    proper = [v for v in model.free_RVs if not isinstance(v.owner.op, pm.Flat)]
    output = loglik + weight * model.logp(vars=[*proper, *model.potentials])
    known = _data_only(output, [*values, weight])
    inputs = [variable.type() for variable in known]
    [output] = clone_replace([output], dict(zip(known, inputs, strict=True)))
    arrays = evaluate([*known, *(_unconstrained_shape(model, v) for v in model.free_RVs)])
    data = [np.array(array, order="C") for array in arrays[: len(known)]]
    shapes = [tuple(map(int, shape)) for shape in arrays[len(known) :]]
    return Graph(values, shapes, weight, inputs, data, output)


def _unconstrained_shape(model: Any, variable: Any) -> Any:
    if isinstance(variable.owner.op, pm.Flat):  # it cannot be drawn from to find out
        return variable.owner.op.size_param(variable.owner)
    transform = model.rvs_to_transforms[variable]
    if transform is None:
        return variable.shape
    return transform.forward(variable, *variable.owner.inputs).shape


def _data_only(output: Any, free: Sequence[Any]) -> list[Any]:
    """The last tensors that depend on shared data and on none of ``free``."""
    varying = set(free)
    shared = {v for v in ancestors([output]) if isinstance(v, SharedVariable)}
    found: dict[Any, None] = {}

    def collect(variable: Any) -> None:
        if variable in shared and variable not in varying:
            if isinstance(variable.type, pt.TensorType):
                found[variable] = None
            elif variable.owner:
                for parent in variable.owner.inputs:
                    collect(parent)

    for node in toposort([output]):
        if shared.intersection(node.inputs):
            shared.update(node.outputs)
        if varying.intersection(node.inputs):
            varying.update(node.outputs)
            for variable in node.inputs:
                collect(variable)
    return list(found)


class _Opaque(Exception):
    """The graph holds something whose meaning its description would not pin down."""


def fingerprint(graph: Graph) -> str | None:
    """A hash of every operation, type, constant and edge, or None if that cannot be had."""
    try:
        text = _describe_graph(graph.arguments, [graph.output])
    except _Opaque:
        return None
    return hashlib.sha256(f"{len(graph.values)} {text}".encode()).hexdigest()


def _describe_graph(inputs: Sequence[Any], outputs: Sequence[Any]) -> str:
    names = {variable: f"in{i}" for i, variable in enumerate(inputs)}

    def name(variable: Any) -> str:
        if isinstance(variable, Constant):
            return f"{variable.type!r}={_describe(variable.data)}"
        if variable not in names:
            raise _Opaque
        return names[variable]

    lines = [repr(variable.type) for variable in inputs]
    for i, node in enumerate(toposort(outputs, blockers=inputs)):
        names |= {variable: f"{i}.{j}" for j, variable in enumerate(node.outputs)}
        types = [repr(variable.type) for variable in node.outputs]
        lines.append(f"{_describe(node.op)}({list(map(name, node.inputs))}) -> {types}")
    return "\n".join([*lines, *map(name, outputs)])


def _describe(thing: Any) -> str:
    if thing is None or isinstance(thing, str | bool | int | float | slice | np.dtype | ScalarType):
        return repr(thing)
    if isinstance(thing, np.ndarray | np.generic) and thing.dtype != object:
        return f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    if isinstance(thing, tuple | list):
        return f"[{', '.join(map(_describe, thing))}]"
    if hasattr(thing, "items"):
        return _describe(sorted(thing.items()))
    kind = thing if isinstance(thing, type) else type(thing)
    name = f"{kind.__module__}.{kind.__qualname__}"
    # The versions in the cache's key vouch for these libraries' code, and a kernel has its hash.
    if kind is not KernelOp and name.partition(".")[0] not in ("pytensor", "pymc", "builtins"):
        raise _Opaque
    if thing is kind:
        return name
    if not isinstance(thing, Op) or hasattr(thing, "fgraph") or hasattr(thing, "inner_graphs"):
        raise _Opaque
    if hasattr(thing, "__props__"):
        return name + _describe([getattr(thing, prop) for prop in thing.__props__])
    if isinstance(thing, ScalarOp):
        return f"{name}({thing})"
    raise _Opaque
