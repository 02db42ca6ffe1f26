"""Evaluating a small PyTensor graph once, without compiling it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor
from numpy.typing import NDArray
from pytensor.compile.mode import Mode

_INTERPRETED = Mode(linker="py", optimizer=None)


def evaluate(outputs: Sequence[Any], given: Mapping[Any, Any] | None = None) -> list[NDArray[Any]]:
    given = given or {}
    function = pytensor.function(
        list(given), list(outputs), mode=_INTERPRETED, on_unused_input="ignore"
    )
    return [np.asarray(value) for value in function(*given.values())]
