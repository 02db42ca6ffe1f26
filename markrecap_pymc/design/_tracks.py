"""Tracks: the cells that one kind of animal passes through, in order of time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._grid import distinct_rows, label_parts
from markrecap_pymc.design._parameter import Parameter

NOWHERE = -1


@dataclass(frozen=True)
class Tracks:
    """For each parameter, ``index`` is (tracks, slots) and is read as `Parameter.index` is."""

    parts: list[str]
    index: list[NDArray[np.int32]]


def find_tracks(parameters: Sequence[Parameter]) -> Tracks | None:
    """One track for each group, and each cohort if age matters. None if animals change group."""
    variables = parameters[0].cells.grid.variables
    used = {name for parameter in parameters for name in parameter.cells.dimensions}
    used |= {"cohort"} if "age" in used else set()
    static = [
        name
        for name, variable in variables.items()
        if variable.dimension == name and name not in ("time", "age")
        if variable.values.array.shape[1] == 1
    ]
    live = parameters[0].cells.grid.live.any(axis=1)
    # Fixed values can tell groups apart though no formula does.
    for names in ([name for name in static if name in used], static):
        table = np.zeros((live.sum(), len(names)))
        for j, name in enumerate(names):
            table[:, j] = variables[name].values.array[live, 0]
        examples, track = distinct_rows(table)
        index = [_agreed(parameter.index[live], track) for parameter in parameters]
        if all(array is not None for array in index) and not np.isnan(table).any():
            coordinates = dict(zip(names, table[examples].T, strict=True))
            parts = label_parts(variables, coordinates, len(examples))
            return Tracks(parts, [array for array in index if array is not None])
    return None


def require_tracks(parameters: Sequence[Parameter], what: str) -> Tracks:
    tracks = find_tracks(parameters)
    if tracks is None:
        raise SpecError(f"{what} is not defined here, because animals change group over time.")
    return tracks


def _agreed(index: NDArray[np.int32], track: Ints) -> NDArray[np.int32] | None:
    groups = pd.DataFrame(np.where(index == NOWHERE, np.nan, index)).groupby(track)
    low, high = groups.min().fillna(NOWHERE), groups.max().fillna(NOWHERE)
    return low.to_numpy(np.int32) if low.equals(high) else None
