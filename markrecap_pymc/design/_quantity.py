"""Draws of labelled rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The model's variables by name, with any leading axes: (chain, draw), or none for one point.
type Draws = Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Quantity:
    """``values`` has the draws' leading axes, then one entry a label."""

    name: str
    labels: Sequence[str]
    values: NDArray[np.float64]
