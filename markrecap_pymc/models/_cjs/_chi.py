"""Chi (Cormack 1964), at the means of individual covariates."""

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._tracks import NOWHERE, require_tracks
from markrecap_pymc.kernels import _cjs


def chi(phi: Parameter, p: Parameter, lengths: Floats, draws: Draws) -> Quantity:
    """The chance that an animal released on an occasion is never seen again."""
    tracks = require_tracks([phi, p], "chi")
    times = phi.cells.grid.variables["time"].values.array[0]
    values = _cjs.chi(phi.lookup(draws, tracks.index[0]), p.lookup(draws, tracks.index[1]), lengths)
    track, t = np.nonzero(tracks.index[0] != NOWHERE)
    pairs = zip(track, times[t], strict=True)
    labels = [row_label("chi", [tracks.parts[i], label(time)]) for i, time in pairs]
    return Quantity("chi", labels, values[..., track, t])
