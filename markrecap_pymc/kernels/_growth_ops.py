"""The Ops of density-dependent growth, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _growth
from markrecap_pymc.kernels._op import KernelOp

_VECTOR, _MATRIX = ("float64", 1), ("float64", 2)

_pull_states = KernelOp(_growth.pull_states, [_VECTOR, _VECTOR])


def _states_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return _pull_states(cotangent, *outputs, *inputs)


def _scaled(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    """For a kernel that returns one value and then its gradients."""
    return [cotangent[0] * gradient for gradient in outputs[1:]]


states = KernelOp(_growth.states, [_VECTOR, _MATRIX], _states_pullback, 2)
standardize = KernelOp(_growth.standardize, [_VECTOR])
dynamics = KernelOp(_growth.dynamics, [_VECTOR] * 3, _scaled, 2)
surveys = KernelOp(_growth.surveys, [_VECTOR] * 3, _scaled, 2)
grow = KernelOp(_growth.grow, [_VECTOR])
