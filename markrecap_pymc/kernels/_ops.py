"""The kernels' Ops, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _cjs, _cjs_blocks, _link, _recovery
from markrecap_pymc.kernels._op import MATRIX, VECTOR, KernelOp, of_total

_pull_back = KernelOp(_link.pull_back, [VECTOR])


def _expand_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    values, index, z, _ = inputs
    return [_pull_back(cotangent, outputs[0], values, index, z)]


def _by_row(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    """For a kernel that returns each row's value and then that row's gradients."""
    return [cotangent[:, None] * gradient for gradient in outputs[1:]]


def _by_entry(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [cotangent * outputs[1]]


def _transposed(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    x, row, column, entry, _ = inputs
    return [linear(cotangent, column, row, entry, x)]


linear = KernelOp(_link.linear, [VECTOR], _transposed, 1)
link_prior = KernelOp(_link.link_prior, [VECTOR, VECTOR], _by_entry, 1)
expand = KernelOp(_link.expand, [MATRIX], _expand_pullback, 1)
cjs_loglik = KernelOp(_cjs.loglik, [VECTOR, MATRIX, MATRIX], _by_row, 2)
recovery_pooled = KernelOp(_recovery.pooled, [VECTOR] * 2, of_total, 1)
cjs_blocks = KernelOp(_cjs_blocks.loglik, [VECTOR] * 3, of_total, 2)
cjs_simulate = KernelOp(_cjs.simulate, [("int8", 2)])
