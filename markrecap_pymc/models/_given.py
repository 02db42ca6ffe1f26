"""The values and designs that a user gives to a family's likelihood or simulator."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._checks import Origin, counts


def check_probabilities(array: Floats, name: str) -> None:
    for bad in array[~((array >= 0) & (array <= 1))][:1]:
        raise SpecError(f"{name} has the value {bad:g}, but a probability lies from 0 to 1.")


def require_no_design(design: Iterable[Any]) -> None:
    if any(value is not None for value in design):
        raise SpecError("like= sets the design, so released, occasions and the like cannot.")


def cohorts(released: Any, occasions: Any, states: Sequence[str]) -> list[str]:
    """Histories of animals that are marked and not seen again."""
    try:
        table = np.asarray(released, float)
    except (TypeError, ValueError):
        raise SpecError(f"released is {released!r}. Give numbers of animals.") from None
    if released is None or (occasions is None and table.ndim < 2):
        raise SpecError("Give the design: released= and occasions=, or like= with a data set.")
    n = table.shape[1] + 1 if occasions is None else occasions
    if not isinstance(n, int | np.integer) or n < 2:
        raise SpecError(f"occasions is {n!r}. Give their number, which is at least 2.")
    k = len(states)
    if table.shape in ((), (k,)):
        table = np.broadcast_to(table.reshape(-1, 1), (k, n - 1))
    if table.shape not in ((k, n), (k, n - 1)):
        if k == 1:
            raise SpecError(f"released has {table.size} values; {n} occasions need {n - 1} or {n}.")
        raise SpecError(
            f"released has the shape {table.shape}. Give one number, one for each of the {k} "
            f"states, or for each state one for each of {n - 1} or {n} occasions."
        )
    marked = counts(table.T.ravel(), "released", Origin(noun="occasion" if k == 1 else "entry"))
    texts = ["0" * t + state + "0" * (n - t - 1) for t in range(table.shape[1]) for state in states]
    return np.repeat(texts, marked).tolist()
