"""Average survival (Poole 2002), at the means of individual covariates."""

import numpy as np

from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.data._timeline import Timeline
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import number
from markrecap_pymc.design._tracks import NOWHERE, require_tracks


def average_survival(
    phi: Parameter, timeline: Timeline, draws: Draws, start: float | None, end: float | None
) -> Quantity:
    """The geometric mean, for one unit of time, over intervals that start from start to end."""
    tracks = require_tracks([phi], "Average survival")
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
