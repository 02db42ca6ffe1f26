"""Draws of labelled rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# The model's variables by name, with any leading axes: (chain, draw), or none for one point.
type Draws = Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Quantity:
    """``values`` has the draws' leading axes, then one entry a label.

    ``link`` is the scale on which an interval from a standard error is symmetric.
    """

    name: str
    labels: Sequence[str]
    values: NDArray[np.float64]
    link: Literal["logit", "log", "identity"] = "logit"
