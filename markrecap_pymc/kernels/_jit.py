"""How every kernel is compiled.

Numba's disk cache watches one file for each function, so a kernel calls nothing in another file.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock


def _compiled(function: Callable[..., Any], fastmath: Any) -> Any:
    # Under Python's error model a division by zero raises, and that panics nutpie.
    options = {"error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(cache=True, **options)(function)
    if cache := getattr(dispatcher, "_cache", None):
        for name in ("load_overload", "save_overload"):
            setattr(cache, name, partial(_alone, cache.cache_path, getattr(cache, name)))
    return dispatcher


def _alone(folder: str, action: Callable[..., Any], *arguments: Any) -> Any:
    """Numba writes an index and then numbered files, so two processes could mix theirs up."""
    with ExitStack() as stack:
        with suppress(OSError):  # a folder that cannot be written to is not being written to
            stack.enter_context(FileLock(Path(folder) / "markrecap.lock"))
        return action(*arguments)


# Kernels must pass on NaN and infinity, so the flags that assume neither stay off.
kernel = partial(_compiled, fastmath=False)
vector_kernel = partial(_compiled, fastmath={"reassoc", "contract", "nsz"})
