"""The kernels' Ops, with their gradients."""

from collections.abc import Sequence
from typing import Any

from markrecap_pymc.kernels import _cjs, _cjs_blocks, _link, _recovery
from markrecap_pymc.kernels._op import KernelOp

_VECTOR, _MATRIX = ("float64", 1), ("float64", 2)

_pull_back = KernelOp(_link.pull_back, [_VECTOR])


def _expand_pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    values, index, z, _ = inputs
    return [_pull_back(cotangent, outputs[0], values, index, z)]


def _by_row(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    """For a kernel that returns each row's value and then that row's gradients."""
    return [cotangent[:, None] * gradient for gradient in outputs[1:]]


def _by_entry(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    return [cotangent * outputs[1]]


def _of_total(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    """For a kernel that returns one total, as a vector, and then its gradients."""
    return [cotangent[0] * gradient for gradient in outputs[1:]]


def _transposed(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    x, row, column, entry, _ = inputs
    return [linear(cotangent, column, row, entry, x)]


linear = KernelOp(_link.linear, [_VECTOR], _transposed, 1)
link_prior = KernelOp(_link.link_prior, [_VECTOR, _VECTOR], _by_entry, 1)
expand = KernelOp(_link.expand, [_MATRIX], _expand_pullback, 1)
cjs_loglik = KernelOp(_cjs.loglik, [_VECTOR, _MATRIX, _MATRIX], _by_row, 2)
recovery_loglik = KernelOp(_recovery.loglik, [_VECTOR, _MATRIX, _MATRIX], _by_row, 2)
recovery_pooled = KernelOp(_recovery.pooled, [_VECTOR] * 2, _of_total, 1)
cjs_blocks = KernelOp(_cjs_blocks.loglik, [_VECTOR] * 3, _of_total, 2)
cjs_simulate = KernelOp(_cjs.simulate, [("int8", 2)])
