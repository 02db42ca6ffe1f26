"""The Ops of the hidden Markov kernel and of the multistate tables, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _hmm, _multistate
from markrecap_pymc.kernels._op import (
    MATRIX,
    STACK,
    VECTOR,
    KernelOp,
    by_kernel,
    of_total,
)


def _as_counts(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return forward_backward(*inputs, cotangent)[1:]


def _movement_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [KernelOp(_multistate.movement_back, [VECTOR])(cotangent, outputs[0], *inputs)]


forward_backward = KernelOp(_hmm.forward_backward, [VECTOR, STACK, MATRIX], of_total, 2)
forward = KernelOp(_hmm.forward, [VECTOR], _as_counts, 2)

unstick = KernelOp(_multistate.unstick, [VECTOR], by_kernel(_multistate.unstick_back, VECTOR), 1)
movement = KernelOp(_multistate.movement, [MATRIX], _movement_pullback, 1)
transition = KernelOp(
    _multistate.transition, [STACK], by_kernel(_multistate.transition_back, MATRIX, MATRIX), 2
)
staying = KernelOp(
    _multistate.staying, [STACK], by_kernel(_multistate.staying_back, MATRIX, MATRIX), 2
)
emission = KernelOp(_multistate.emission, [MATRIX], by_kernel(_multistate.emission_back, MATRIX), 1)
simulate = KernelOp(_multistate.simulate, [("int8", 2)])
