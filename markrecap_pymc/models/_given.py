"""Checks on the values that a user gives to a family's likelihood or simulator."""

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError


def check_probabilities(array: Floats, name: str) -> None:
    for bad in array[~((array >= 0) & (array <= 1))][:1]:
        raise SpecError(f"{name} has the value {bad:g}, but a probability lies from 0 to 1.")
