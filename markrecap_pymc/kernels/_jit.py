"""How every kernel is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

# Numba's disk cache watches only a function's own file, and would miss a change to one that it
# calls in another. So all that is cached is stamped with the source of this whole folder.
SOURCE_HASH = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


def _compiled(function: Callable[..., Any], fastmath: Any) -> Any:
    # Under Python's error model a division by zero raises, and that panics nutpie.
    options = {"error_model": "numpy", "fastmath": fastmath, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(cache=True, **options)(function)
    if cache := getattr(dispatcher, "_cache", None):
        cache._cache_file._source_stamp = SOURCE_HASH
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
