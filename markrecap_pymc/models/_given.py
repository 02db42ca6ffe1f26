"""Checks on the values that a user gives to a family's likelihood or simulator."""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._errors import SpecError


def check_probabilities(array: NDArray[np.float64], name: str) -> None:
    for bad in array[~((array >= 0) & (array <= 1))][:1]:
        raise SpecError(f"{name} has the value {bad:g}, but a probability lies from 0 to 1.")
