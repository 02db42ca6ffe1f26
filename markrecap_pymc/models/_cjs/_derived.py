"""Chi and average survival (Cormack 1964; Poole 2002), at the means of individual covariates."""

from collections.abc import Sequence

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.data._timeline import Timeline
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import number
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.models._cjs._tracks import NOWHERE, Tracks, find_tracks


def _tracks(parameters: Sequence[Parameter], what: str) -> Tracks:
    tracks = find_tracks(parameters)
    if tracks is None:
        raise SpecError(f"{what} is not defined here, because animals change group over time.")
    return tracks


def chi(phi: Parameter, p: Parameter, lengths: Floats, draws: Draws) -> Quantity:
    """The chance that an animal released on an occasion is never seen again."""
    tracks = _tracks([phi, p], "chi")
    times = phi.cells.grid.variables["time"].values.array[0]
    values = _cjs.chi(phi.lookup(draws, tracks.index[0]), p.lookup(draws, tracks.index[1]), lengths)
    track, t = np.nonzero(tracks.index[0] != NOWHERE)
    pairs = zip(track, times[t], strict=True)
    labels = [row_label("chi", [tracks.parts[i], label(time)]) for i, time in pairs]
    return Quantity("chi", labels, values[..., track, t])


def average_survival(
    phi: Parameter, timeline: Timeline, draws: Draws, start: float | None, end: float | None
) -> Quantity:
    """The geometric mean, for one unit of time, over intervals that start from start to end."""
    tracks = _tracks([phi], "Average survival")
    [index] = tracks.index
    starts = timeline.times[:-1]
    known = starts[(index != NOWHERE).any(axis=0)]
    first = known[0] if start is None else number(start, "start")
    last = known[-1] if end is None else number(end, "end")
    if first not in known or last not in known or first > last:
        raise SpecError(
            f"start and end are {label(first)} and {label(last)}. Each must be the start of an "
            f"interval, in order: {listing(map(label, known))}."
        )
    chosen = (first <= starts) & (starts <= last)
    present = np.flatnonzero((index[:, chosen] != NOWHERE).all(axis=1))
    weights = timeline.lengths[chosen] / timeline.lengths[chosen].sum()
    values = np.prod(phi.lookup(draws, index[present][:, chosen]) ** weights, axis=-1)
    span = f"{label(first)}-{label(last)}"
    labels = [row_label("average_survival", [tracks.parts[i], span]) for i in present]
    return Quantity("average_survival", labels, values)
