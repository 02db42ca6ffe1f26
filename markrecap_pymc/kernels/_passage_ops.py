"""The Ops of the travel-time kernels, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _in_order, _moments, _passage, _passage_draws
from markrecap_pymc.kernels._op import MATRIX, VECTOR, KernelOp, by_kernel, of_total

_WEIGHED = [VECTOR, VECTOR, MATRIX, MATRIX, VECTOR, MATRIX, MATRIX]


def _of_weighed(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [cotangent[0] * gradient for gradient in outputs[1:6]]


def _of_each(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return weigh_each(*inputs[:5], cotangent, *inputs[6:])[1:6]


class _Each(KernelOp):
    """A type of its own, since an Op's identity does not cover its pullback."""


rising = KernelOp(_moments.rising, [VECTOR], by_kernel(_moments.rising_back, VECTOR), 1)
covariance = KernelOp(_moments.covariance, [MATRIX], by_kernel(_moments.covariance_back, VECTOR), 1)
weigh_total = KernelOp(_passage.weigh, _WEIGHED, _of_weighed, 5)
weigh_each = _Each(_passage.weigh, _WEIGHED, _of_each, 5)
in_order = KernelOp(_in_order.in_order, [VECTOR, VECTOR, MATRIX], of_total, 2)
simulate_passages = KernelOp(_passage_draws.simulate, [MATRIX])
