"""A Numba kernel as a PyTensor Op."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from markrecap_pymc.kernels._jit import SOURCE_HASH

VECTOR, MATRIX, STACK = ("float64", 1), ("float64", 2), ("float64", 3)

type Pullback = Callable[[Sequence[Any], Sequence[Any], Any], Sequence[Any]]


class KernelOp(Op):
    """Calls a kernel that takes arrays and returns a new one, or a tuple of new ones.

    Parameters
    ----------
    kernel
        A Numba function that depends on nothing outside this folder. The folder's hash is part of
        the Op's identity, and so of the key of every cached graph that holds it.
    outputs
        The dtype and number of dimensions of each result.
    pullback
        From inputs, outputs and the cotangent of the first output, the cotangents of the leading
        inputs. The other inputs are data.
    n_parameters
        How many inputs lead.
    """

    __props__ = ("kernel_name", "source_hash", "outputs")

    def __init__(
        self,
        kernel: Any,
        outputs: Sequence[tuple[str, int]],
        pullback: Pullback | None = None,
        n_parameters: int = 0,
    ) -> None:
        function = getattr(kernel, "py_func", kernel)
        self.kernel, self.outputs = kernel, tuple(outputs)
        self.kernel_name = f"{function.__module__}.{function.__qualname__}"
        self.source_hash = SOURCE_HASH
        self._pullback, self._n_parameters = pullback, n_parameters

    def __str__(self) -> str:
        return self.kernel_name.rpartition(".")[2]

    def make_node(self, *inputs: Any) -> Any:
        outputs = [pt.tensor(dtype=dtype, shape=(None,) * ndim) for dtype, ndim in self.outputs]
        return Apply(self, [pt.as_tensor(value) for value in inputs], outputs)

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[Any]) -> None:
        results = self.kernel(*inputs)
        for cell, value in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = value

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        # Without a pullback everything is connected, so that a gradient is an error and not zero.
        n = self._n_parameters if self._pullback else len(node.inputs)
        return [[i < n] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]
    ) -> list[Any]:
        first, *others = (not isinstance(c.type, DisconnectedType) for c in cotangents)
        n = self._n_parameters if self._pullback else len(inputs)
        if self._pullback and first and not any(others):
            leading = list(self._pullback(inputs, outputs, cotangents[0]))
        else:
            leading = [grad_not_implemented(self, i, inputs[i]) for i in range(n)]
        return leading + [DisconnectedType()() for _ in inputs[n:]]


def of_total(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    """The pullback of a kernel that returns one total, as a vector, and then its gradients."""
    return [cotangent[0] * gradient for gradient in outputs[1:]]


def by_kernel(kernel: Any, *results: tuple[str, int]) -> Pullback:
    """A pullback that is another kernel, of the cotangent and then the same inputs."""
    op = KernelOp(kernel, results)
    return lambda inputs, outputs, cotangent: op(cotangent, *inputs, return_list=True)


@register_funcify_and_cache_key(KernelOp)
def _numba_kernel(op: KernelOp, node: Any, **kwargs: Any) -> tuple[Any, str]:
    return op.kernel, hashlib.sha256(repr(op._props()).encode()).hexdigest()
