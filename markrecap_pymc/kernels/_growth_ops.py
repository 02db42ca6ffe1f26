"""The Ops of density-dependent growth, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _growth
from markrecap_pymc.kernels._op import MATRIX, VECTOR, KernelOp, of_total

_pull_states = KernelOp(_growth.pull_states, [VECTOR, VECTOR])


def _states_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return _pull_states(cotangent, *outputs, *inputs)


states = KernelOp(_growth.states, [VECTOR, MATRIX], _states_pullback, 2)
standardize = KernelOp(_growth.standardize, [VECTOR])
dynamics = KernelOp(_growth.dynamics, [VECTOR] * 3, of_total, 2)
surveys = KernelOp(_growth.surveys, [VECTOR] * 3, of_total, 2)
grow = KernelOp(_growth.grow, [VECTOR])
