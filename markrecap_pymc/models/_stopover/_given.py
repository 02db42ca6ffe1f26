"""The likelihood and the simulator at probabilities that the user gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from markrecap_pymc.data._histories import Histories
from markrecap_pymc.kernels._multistate import staying
from markrecap_pymc.models._multistate._given import by_interval, marked_as
from markrecap_pymc.models._multistate._routes import Routes, Tables
from markrecap_pymc.models._stopover._problem import sightings_of


def loglik(data: Histories, *, phi: Any, p: Any, transience: Any, by: str | None = None) -> float:
    routes, tables = _routes(data, phi, p, transience, by)
    return float(routes.weight @ routes.leg_loglik(tables))


def simulate(
    rng: np.random.Generator,
    like: Histories | None,
    *,
    phi: Any,
    p: Any,
    transience: Any,
    by: str | None = None,
    released: Any = None,
    occasions: Any = None,
    begin: float | None = None,
    intervals: Any = None,
    attributes: Any = None,
) -> Histories:
    design = (_in_one_state(released), occasions, begin, intervals, attributes)
    like, by = marked_as(like, ["1"], by, [phi, p, transience], *design)
    routes, tables = _routes(like, phi, p, transience, by)
    return routes.simulate(tables, rng)


def _in_one_state(released: Any) -> Any:
    if isinstance(released, Mapping):
        return {season: _in_one_state(value) for season, value in released.items()}
    return [released] if np.iterable(released) else released


def _routes(data: Histories, phi: Any, p: Any, transience: Any, by: Any) -> tuple[Routes, Tables]:
    sightings = sightings_of(data)
    values = {"phi": (phi, ()), "p": (p, ()), "transience": (transience, ())}
    row, arrays = by_interval(sightings, values, by)
    stays, detection, leaves = (array.reshape(-1, 1) for array in arrays)
    each = np.arange(len(stays)).reshape(-1, len(data.intervals))
    days = np.tile(data.intervals, len(each))
    matrices = np.vstack([staying(stays, 0 * leaves, days), staying(stays, leaves, days - 1)])
    steps = np.stack([each, each + each.size], axis=1)
    return Routes(sightings, row, steps, each), (matrices, detection)
