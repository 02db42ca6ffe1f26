"""The likelihood and the simulator at probabilities that the user gives."""

from typing import Any

import numpy as np
from scipy.special import xlogy

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._checks import Origin, counts, tidy_table
from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.kernels import _recovery
from markrecap_pymc.models._given import check_probabilities, require_no_design
from markrecap_pymc.models._recovery._structure import with_ages


def loglik(data: Recoveries, *, phi: Any, r: Any, phi1: Any = None, ringed_as: Any = None) -> float:
    tables = _tables(with_ages(data, ringed_as, phi1 is not None), phi1, phi, r)
    return float(xlogy(fates(data), _recovery.cells(*tables)).sum())


def simulate(
    rng: np.random.Generator,
    like: Recoveries | None,
    *,
    phi: Any,
    r: Any,
    phi1: Any = None,
    ringed_as: Any = None,
    released: Any = None,
    occasions: int | None = None,
    begin: float | None = None,
    intervals: Any = None,
    groups: Any = None,
) -> Recoveries:
    design = (released, occasions, begin, intervals, groups)
    if like is None:
        like = _none_found(*design)
    else:
        require_no_design(design)
    # With no phi1 there is only one model to simulate from.
    if ringed_as is None and phi1 is None and like._aged(None)._young is None:
        ringed_as = "adult"
    like = with_ages(like, ringed_as, phi1 is not None)
    return redrawn(like, _recovery.cells(*_tables(like, phi1, phi, r)), rng)


def fates(data: Recoveries) -> Ints:
    """One row for each group and year of ringing: those found in each year, and never."""
    return np.column_stack([data._found.reshape(-1, data.n_occasions), data._never.ravel()])


def redrawn(data: Recoveries, cells: Floats, rng: np.random.Generator) -> Recoveries:
    """The same ringings with new fates. ``cells`` is laid out like `fates`."""
    drawn = rng.multinomial(data._released.ravel(), cells / cells.sum(axis=1, keepdims=True))
    table = drawn[:, :-1].reshape(data.recoveries.shape)
    return data._remade(recoveries=table)._with(origin=Origin())


def _none_found(
    released: Any, occasions: Any, begin: Any, intervals: Any, groups: Any
) -> Recoveries:
    if released is None or (occasions is None and np.ndim(released) == 0):
        raise SpecError("Give the design: released= and occasions=, or like= with a data set.")
    ringed = counts(released, "released", Origin(noun="year"))
    n = ringed.shape[-1] if occasions is None else occasions
    if not isinstance(n, int | np.integer) or n < 1:
        raise SpecError(f"occasions is {n!r}. Give the number of years of recovery.")
    if np.ndim(released) == 0:
        ringed = np.repeat(ringed, n)
    if groups is not None and ringed.ndim == 1:
        ringed = np.tile(ringed, (len(tidy_table(groups, "groups")), 1))
    start = 1 if begin is None else begin
    return Recoveries(np.zeros((*ringed.shape, n)), ringed, start, intervals, groups=groups)


def _tables(data: Recoveries, phi1: Any, phi: Any, r: Any) -> tuple[Any, ...]:
    """The kernel's first four arguments, with rows laid out like `fates`."""
    shape, young = data._found.shape, np.asarray(data._young)
    if young.any() != (phi1 is not None):
        raise SpecError(
            "Give a value for phi1, the first-year survival of those ringed as young."
            if young.any()
            else "Animals ringed as adults have no first-year survival. Leave phi1 out."
        )
    table = "a year of recovery, or an array by year of ringing and of recovery"
    survival, cohort = np.array(_spread(phi, "phi", shape, table)), np.arange(shape[1])
    if phi1 is not None:
        first = _spread(phi1, "phi1", shape[:2], "a year of ringing")
        survival[:, cohort, cohort] = np.where(young[:, None], first, survival[:, cohort, cohort])
    reporting = np.array(_spread(r, "r", shape, table))
    flat = (np.ascontiguousarray(part).reshape(-1, shape[2]) for part in (survival, reporting))
    return *flat, data.intervals, np.tile(cohort, shape[0])


def _spread(value: Any, name: str, shape: tuple[int, ...], each: str) -> Floats:
    try:
        array = np.broadcast_to(np.asarray(value, float), shape)
    except (TypeError, ValueError):
        raise SpecError(
            f"{name} must be one probability, or {shape[-1]} with one {each}. With groups first, "
            f"its full shape is {shape}."
        ) from None
    check_probabilities(array, name)
    return array
