"""The log density as a C callback that is cached on disk, and nutpie run on it.

This is the only module that leans on the internals of nutpie, Numba and PyTensor.
``nutpie.compile_pymc_model`` rebuilds its callbacks on every call, which on small data is nearly
all of the wait. Ours reads every array and shape from a table of addresses, so one compiled
callback serves every data set and prior whose graph is the same.

A stale callback would give a wrong answer in silence. Its key covers the graph with all its
constants and its kernels' source, this package's compiling code, the libraries' versions and
PyTensor's settings; Numba adds the processor and the Python version.
"""

import ast
import ctypes
import hashlib
import warnings
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
import nutpie
import pytensor
import pytensor.tensor as pt
from numba import types
from numba.core.ccallback import CFunc
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer
from pymc.pytensorf import compile as compile_pymc
from pytensor.graph import rewrite_graph
from pytensor.link.numba.cache import compile_numba_function_src

from markrecap_pymc._arrays import Floats
from markrecap_pymc.inference._graph import Graph, fingerprint
from markrecap_pymc.inference._interrupts import interrupts_kept
from markrecap_pymc.kernels._jit import SOURCE_HASH

_DOUBLES = types.CPointer(types.double)
_LOGP = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
_EXPAND = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_LIBRARIES = ("llvmlite", "numba", "numpy", "nutpie", "pymc", "pytensor", "scipy")
_SETTINGS = ("floatX", "numba__fastmath", "optimizer", "optimizer_including", "optimizer_excluding")
_callbacks: dict[str, Any] = {}


def compile_graph(graph: Graph) -> Any:
    """A PyTensor function from the graph's arguments to its output and gradients."""
    output = rewrite_graph(graph.output, include=["canonicalize", "stabilize"])
    gradients = pt.grad(output, graph.values, disconnected_inputs="ignore")
    outputs = [output, *(g.ravel() if g.ndim > 1 else g for g in gradients)]
    return compile_pymc(graph.arguments, outputs, mode="NUMBA", on_unused_input="ignore")


class Callback:
    """A compiled log density, bound to one data set."""

    def __init__(self, graph: Graph) -> None:
        shapes = graph.shapes
        self._compiled = _cached(_LOGP, fingerprint(graph), lambda: _logp_function(graph))
        self._call = _CALL(self._compiled.address)
        sizes = [int(np.prod(shape)) for shape in shapes]
        self._size = sum(sizes)
        # The tables hold bare addresses, so the arrays must live as long as this object.
        self._arrays = {weight: [np.array(weight), *graph.data] for weight in (0.0, 1.0)}
        places = zip(8 * np.cumsum([0, *sizes[:-1]]), shapes, strict=True)
        head = [n for offset, shape in places for n in (offset, *shape)]
        self._tables = {
            weight: np.array(head + [n for a in arrays for n in (a.ctypes.data, *a.shape)], np.intp)
            for weight, arrays in self._arrays.items()
        }

    def __call__(self, x: Floats, weight: float) -> tuple[float, Floats]:
        # One buffer, for the point, the gradient and the value, needs one address looked up.
        n = self._size
        buffer = np.empty(2 * n + 1)
        buffer[:n] = x
        at = buffer.ctypes.data
        if self._call(n, at, at + 8 * n, at + 16 * n, self._tables[weight].ctypes.data):
            return -np.inf, np.zeros(n)
        return float(buffer[-1]), buffer[n:-1]

    def sample(self, start: Callable[[int], Floats], **settings: Any) -> Any:
        """nutpie's trace, in which ``x`` holds the unconstrained draws."""
        n = self._size
        model = CompiledPyMCModel(
            dims={},
            compiled_logp_func=self._compiled,
            compiled_expand_func=_cached(_EXPAND, "copy", lambda: _copy),
            initial_point_func=start,
            shared_data={},
            shared_var_keys={},
            user_data=self._tables[1.0],
            n_expanded=n,
            shape_info=(["x"], [slice(0, n)], [(n,)]),
            logp_func=self,
            expand_func=None,
            _n_dim=n,
            _shapes={"x": (n,)},
            _coords={},
        )
        # Left to block, nutpie would answer Ctrl-C with unfinished chains as if all were well.
        sampler = None
        try:
            with interrupts_kept():
                sampler = nutpie.sample(model, blocking=False, save_warmup=False, **settings)
            return sampler.wait()
        except KeyboardInterrupt:
            if sampler is not None:
                sampler.cancel()
            raise


@cache
def _code_and_versions() -> str:
    here = Path(__file__).parent
    files = [here / "_native.py", here / "_graph.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return " ".join([digest, SOURCE_HASH, *map(version, _LIBRARIES)])


def _cached(signature: Any, content: str | None, make: Callable[[], Any]) -> Any:
    """The callback of the function that ``make`` gives. A cache hit does not even call it."""
    key = None
    if content is not None:
        settings = [getattr(pytensor.config, setting) for setting in _SETTINGS]
        key = hashlib.sha256(f"{content} {_code_and_versions()} {settings}".encode()).hexdigest()
        if key in _callbacks:
            return _callbacks[key]

    def callback_of(function: Any) -> Any:
        return CFunc(
            function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
        )

    # PyTensor files the cache entry of this stand-in under our key.
    stand_in = "def markrecap(a, b, c, d, e): pass"
    callback = callback_of(compile_numba_function_src(stand_in, "markrecap", cache_key=key))
    callback._compile_uncached = lambda: callback_of(make())._compile_uncached()
    if key is not None and pytensor.config.numba__cache:
        callback.enable_caching()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*Cannot cache compiled function")
        callback.compile()
    if key is not None:
        _callbacks[key] = callback
    return callback


def _copy(size: int, expanded: int, x: Any, out: Any, table: Any) -> int:
    """nutpie stores the bare draw. Named quantities are computed later, for all draws at once."""
    for i in range(size):
        out[i] = x[i]
    return 0


def _logp_function(graph: Graph) -> Any:
    """The callback's source, around the statements that PyTensor generates for the graph.

    Its table has each argument's address, or offset in x, and then its shape. PyTensor's own
    function has a wrapper around each operation and two around the whole. LLVM optimizes all
    the code again at each level, so leaving them out halves the compile.
    """
    with pytensor.config.change_flags(numba__cache=False):
        generated = compile_graph(graph).vm.jit_fn.py_func
    [definition] = ast.parse(generated.__source__).body
    assert isinstance(definition, ast.FunctionDef)
    *statements, result = map(ast.unparse, definition.body)
    views, at = [], 0
    for i, (name, variable) in enumerate(zip(definition.args.args, graph.arguments, strict=True)):
        address = f"{'mr_origin + ' if i < len(graph.values) else ''}mr_table[{at}]"
        shape = "".join(f"mr_table[{at + 1 + axis}], " for axis in range(variable.ndim))
        views.append(f"{name.arg} = mr_view(mr_at({address}), ({shape}), mr_np.{variable.dtype})")
        at += 1 + variable.ndim
    copies = []
    for i, variable in enumerate(graph.values, start=1):
        each = f"mr_out[{i}]" if variable.ndim else f"(mr_out[{i}].item(),)"
        copies += [f"for mr_g in {each}:", "    mr_gradient[mr_k] = mr_g", "    mr_k += 1"]
    body = [
        f"mr_table = mr_view(mr_address, ({at},), mr_np.intp)",
        "mr_origin = mr_np.intp(mr_view(mr_x, (mr_size,)).ctypes.data)",
        *views,
        "try:",
        *(f"    {line}" for line in [*statements, result.replace("return", "mr_out =", 1)]),
        "except Exception:",
        "    return 1",
        "mr_logp[0] = mr_out[0].item()",
        "mr_k = 0",
        *copies,
        # nutpie takes a positive code as a divergence, and carries on.
        "for mr_j in range(mr_k):",
        "    if not mr_np.isfinite(mr_gradient[mr_j]):",
        "        return 3",
        "return 0 if mr_np.isfinite(mr_logp[0]) else 4",
    ]
    head = "def markrecap_logp(mr_size, mr_x, mr_gradient, mr_logp, mr_address):"
    helpers = {"mr_np": np, "mr_view": numba.carray, "mr_at": address_as_void_pointer}
    return compile_numba_function_src(
        "\n    ".join([head, *body]), "markrecap_logp", generated.__globals__ | helpers
    )
