"""The likelihood and the simulator at probabilities that the user gives.

Any value, and the design's ``released`` and ``occasions``, may be a dict with one entry a season.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import tidy_table
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.kernels import _multistate
from markrecap_pymc.models._given import check_probabilities, cohorts, require_no_design
from markrecap_pymc.models._multistate._routes import Routes, Sightings, Tables, state_names

_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


def loglik(
    data: Histories, *, phi: Any, p: Any, psi: Any, states: Any = None, by: str | None = None
) -> float:
    routes, tables = _routes(data, phi, p, psi, states, by)
    return float(routes.weight @ routes.leg_loglik(tables))


def simulate(
    rng: np.random.Generator,
    like: Histories | None,
    *,
    phi: Any,
    p: Any,
    psi: Any,
    states: Any = None,
    by: str | None = None,
    released: Any = None,
    occasions: Any = None,
    begin: float | None = None,
    intervals: Any = None,
    attributes: Any = None,
) -> Histories:
    if like is None and states is None:
        one = next(iter(psi.values()), 1) if isinstance(psi, Mapping) else psi
        states = list(_LETTERS[: len(list(one)) if np.iterable(one) else 1])
    names = () if states is None else state_names(states, "states")
    design = (released, occasions, begin, intervals, attributes)
    like, by = marked_as(like, names, by, [phi, p, psi], *design)
    routes, tables = _routes(like, phi, p, psi, states, by)
    return routes.simulate(tables, rng)


def _routes(
    data: Histories, phi: Any, p: Any, psi: Any, states: Any, by: str | None
) -> tuple[Routes, Tables]:
    names = data.states if states is None else state_names(states, "states")
    for state in sorted(set(data.states) - set(names)):
        raise DataError(f"The data have the state {state}, but states lists {listing(names)}.")
    sightings, k = Sightings.of(data, names), len(names)
    values = {"phi": (phi, (k,)), "p": (p, (k,)), "psi": (psi, (k, k))}
    row, (survival, detection, moves) = by_interval(sightings, values, by)
    for bad in moves.sum(axis=2)[np.abs(moves.sum(axis=2) - 1) > 1e-9][:1]:
        raise SpecError(
            f"A row of psi adds up to {bad:g}. Each is from one state, and adds up to 1."
        )
    each = np.arange(len(survival)).reshape(-1, len(data.intervals))
    lengths = np.tile(data.intervals, len(each))
    matrices = _multistate.transition(survival, moves.reshape(-1, k), lengths)
    return Routes(sightings, row, np.stack([each, each], axis=1), each), (matrices, detection)


def by_interval(
    sightings: Sightings, values: Mapping[str, tuple[Any, tuple[int, ...]]], by: str | None
) -> tuple[Ints, list[Floats]]:
    """Each history's row, and each value, of the shape given, for each row and interval."""
    data, unsampled = sightings.data, sightings.records.animals.unsampled[:, 1:]
    found = [_table(value, name, shape, data, by) for name, (value, shape) in values.items()]
    effort = np.broadcast_to(distinct_rows(unsampled)[1], len(data.freq))
    examples, row = distinct_rows(np.column_stack([effort, *(which for _, which in found)]))
    arrays = []
    for name, (table, which) in zip(values, found, strict=True):
        array = np.moveaxis(table[which[examples]], -1, 1).copy()
        if name == "p":
            array[unsampled[examples % len(unsampled)]] = 0
        arrays.append(array.reshape(-1, *array.shape[2:]))
    return row, arrays


def _table(
    value: Any, name: str, shape: tuple[int, ...], data: Histories, by: str | None
) -> tuple[Floats, Ints]:
    """Arrays of the shape and then the intervals, and which of them each history has."""
    rows, n = len(data.freq), len(data.intervals)
    if isinstance(value, Mapping):
        if by is None:
            raise SpecError(f"{name} is given by season, so by= must name the seasons' column.")
        season, seasons = grouping(data._attributes, by, data._origin)
        parts = [_array(_of(value, key, name), name, shape, 1, n) for key in seasons or ()]
        return np.concatenate(parts), season
    table = _array(value, name, shape, rows, n)
    return table, np.arange(rows) % len(table)


def _array(value: Any, name: str, shape: tuple[int, ...], rows: int, n: int) -> Floats:
    full = (*shape, n)
    try:
        array = np.asarray(value, float)
        if 0 < array.ndim < len(shape):
            raise ValueError
        array = array[..., None] if array.ndim == len(shape) else array
        table = np.broadcast_to(array, (rows if array.ndim > len(full) else 1, *full))
    except (TypeError, ValueError):
        raise SpecError(
            f"{name} must have the shape {shape}, or {full} to differ between intervals, or "
            f"{(rows, *full)} or {(rows, *shape, 1)} to differ between the data's rows."
        ) from None
    check_probabilities(array, name)
    return table


def _of(value: Any, season: str, name: str) -> Any:
    if not isinstance(value, Mapping):
        return value
    named = {label(key): one for key, one in value.items()}
    if season not in named:
        raise SpecError(f"{name} has no entry for {season}. It has {listing(named)}.")
    return named[season]


def marked_as(
    like: Histories | None, states: Sequence[str], by: str | None, truth: list[Any], *design: Any
) -> tuple[Histories, str | None]:
    """The animals to simulate from, and the name of their seasons' column."""
    if like is not None:
        require_no_design(design)
        return like, by
    released, occasions, begin, intervals, attributes = design
    seasons = next((list(v) for v in [released, occasions, *truth] if isinstance(v, Mapping)), [])
    marked = [
        cohorts(_of(released, key, "released"), _of(occasions, key, "occasions"), states)
        for key in list(map(label, seasons)) or [""]
    ]
    width = max((len(text) for texts in marked for text in texts[:1]), default=0)
    texts = [text.ljust(width, ".") for texts in marked for text in texts]
    if seasons:
        by = by or "season"
        table = tidy_table({} if attributes is None else attributes, "attributes")
        if table.columns.size and len(table) != len(texts):
            raise DataError(f"attributes has {len(table)} rows, but {len(texts)} are released.")
        attributes = {by: np.repeat(seasons, list(map(len, marked)))} | table.to_dict("list")
    first = 1 if begin is None else begin
    return Histories(texts, None, first, intervals, attributes=attributes), by
