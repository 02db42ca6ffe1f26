"""The Ops of the hidden Markov kernel and of the multistate tables, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _hmm, _multistate
from markrecap_pymc.kernels._op import KernelOp, Pullback

_VECTOR, _MATRIX, _STACK = ("float64", 1), ("float64", 2), ("float64", 3)


def _by_kernel(kernel: Any, *results: tuple[str, int]) -> Pullback:
    """For a kernel that takes the cotangent and then the inputs."""
    op = KernelOp(kernel, results)
    return lambda inputs, outputs, cotangent: op(cotangent, *inputs, return_list=True)


def _scaled(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [cotangent[0] * gradient for gradient in outputs[1:]]


def _as_counts(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return forward_backward(*inputs, cotangent)[1:]


def _movement_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [KernelOp(_multistate.movement_back, [_VECTOR])(cotangent, outputs[0], *inputs)]


forward_backward = KernelOp(_hmm.forward_backward, [_VECTOR, _STACK, _MATRIX], _scaled, 2)
forward = KernelOp(_hmm.forward, [_VECTOR], _as_counts, 2)

unstick = KernelOp(_multistate.unstick, [_VECTOR], _by_kernel(_multistate.unstick_back, _VECTOR), 1)
movement = KernelOp(_multistate.movement, [_MATRIX], _movement_pullback, 1)
transition = KernelOp(
    _multistate.transition, [_STACK], _by_kernel(_multistate.transition_back, _MATRIX, _MATRIX), 2
)
staying = KernelOp(
    _multistate.staying, [_STACK], _by_kernel(_multistate.staying_back, _MATRIX, _MATRIX), 2
)
emission = KernelOp(
    _multistate.emission, [_MATRIX], _by_kernel(_multistate.emission_back, _MATRIX), 1
)
simulate = KernelOp(_multistate.simulate, [("int8", 2)])
