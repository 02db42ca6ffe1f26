"""The Ops of the travel-time kernels, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _moments, _passage, _passage_draws
from markrecap_pymc.kernels._op import KernelOp

_VECTOR, _MATRIX = ("float64", 1), ("float64", 2)
_WEIGHED = [_VECTOR, _VECTOR, _MATRIX, _MATRIX, _VECTOR, _MATRIX, _MATRIX]


def _through(kernel: Any) -> Any:
    """For a kernel whose gradient is another, of the cotangent and the same inputs."""
    back = KernelOp(kernel, [_VECTOR])
    return lambda inputs, outputs, cotangent: [back(cotangent, *inputs)]


def _of_total(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [cotangent[0] * gradient for gradient in outputs[1:6]]


def _of_each(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return weigh_each(*inputs[:5], cotangent, *inputs[6:])[1:6]


class _Each(KernelOp):
    """A type of its own, since an Op's identity does not cover its pullback."""


rising = KernelOp(_moments.rising, [_VECTOR], _through(_moments.rising_back), 1)
covariance = KernelOp(_moments.covariance, [_MATRIX], _through(_moments.covariance_back), 1)
weigh_total = KernelOp(_passage.weigh, _WEIGHED, _of_total, 5)
weigh_each = _Each(_passage.weigh, _WEIGHED, _of_each, 5)
in_order = KernelOp(_passage.in_order, [_VECTOR, _VECTOR, _MATRIX], _of_total, 2)
simulate_passages = KernelOp(_passage_draws.simulate, [_MATRIX])
