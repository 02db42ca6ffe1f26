"""Truncation and bins: which distances the likelihood sees, and how finely."""

from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc._labels import as_number, label
from markrecap_pymc.data._transects import Transects
from markrecap_pymc.design._spec import number

_MOST_BINS = 1000


@dataclass(frozen=True)
class Window:
    """Distances from ``left`` to ``right``, both included. ``cuts`` is empty if they are exact."""

    left: float
    right: float
    cuts: tuple[float, ...] = ()

    @property
    def ends(self) -> Floats:
        return np.array([self.left, self.right])

    @property
    def truncated(self) -> bool:
        return self.right < np.inf

    def recorded(self, distance: Floats) -> Floats:
        """Distances or their bins, as this window has them. NaN for those outside it."""
        near, far = distance.T if distance.ndim == 2 else (distance, distance)
        inside = (near >= self.left) & (far <= self.right)
        if not self.cuts:
            return np.where(inside, distance, np.nan)
        cuts = np.array(self.cuts)
        at = bin_of(cuts, far)
        return np.where(inside[:, None], np.column_stack([cuts[at], cuts[at + 1]]), np.nan)

    def apply(self, data: Transects) -> Transects:
        """Every transect stays, with its effort."""
        return data._keeping(self.recorded(data._distance))


def bin_of(cuts: Floats, distance: Floats) -> Ints:
    """A distance on a cut is in the nearer bin, and one on the first cut is in the first."""
    return np.clip(np.searchsorted(cuts, distance) - 1, 0, len(cuts) - 2)


def equal_cuts(left: float, right: float, bins: int) -> list[float]:
    """Rounded, so that a distance of 0.9 is on the cut and not just beyond 0.8999999999999999."""
    return [left, *(float(label(cut)) for cut in np.linspace(left, right, bins + 1)[1:-1]), right]


def make_window(data: Transects, truncation: Any, bins: Any) -> Window:
    ends = None if truncation is None else _ends(truncation)
    edges = np.unique(data.distances).tolist() if data._binned else []
    if bins is not None:
        cuts = _cuts(bins, ends)
    elif edges:
        cuts = _recorded_cuts(edges, ends)
    else:
        return Window(*ends or (0.0, np.inf))
    for near, far in np.unique(data.distances, axis=0) if edges else ():
        for cut in (cut for cut in cuts if near < cut < far):
            raise SpecError(
                f"A cut or truncation at {label(cut)} would split the data's bin from "
                f"{label(near)} to {label(far)}. Choose among {listing(map(label, edges))}."
            )
    return Window(cuts[0], cuts[-1], tuple(cuts))


def _numbers(values: Any, name: str) -> list[float]:
    if isinstance(values, str):  # as the command line gives a list
        parsed = [as_number(word) for word in values.split(",")]
        values = values if None in parsed else parsed
    listed = isinstance(values, list | tuple | range) or np.ndim(values) == 1
    if isinstance(values, bool):
        raise SpecError(f"{name} is {values!r}. It must be a number.")
    return [number(value, name) for value in (values if listed else [values])]


def _ends(truncation: Any) -> tuple[float, float]:
    values = _numbers(truncation, "truncation")
    values = [0.0, *values] if len(values) == 1 else values
    if len(values) != 2 or not 0 <= values[0] < values[1]:
        raise SpecError(
            f"truncation is {truncation!r}. Give the furthest distance to keep, which is above "
            "zero, or the nearest and the furthest as a pair."
        )
    return values[0], values[1]


def _cuts(bins: Any, ends: tuple[float, float] | None) -> list[float]:
    if isinstance(bins, Integral) and 2 <= int(bins) <= _MOST_BINS:
        if ends is None:
            raise SpecError(f"bins={bins} needs truncation=, the distance at which they end.")
        return equal_cuts(*ends, int(bins))
    cuts = [float(label(cut)) for cut in _numbers(bins, "bins")]
    if len(cuts) < 3 or cuts[0] < 0 or any(a >= b for a, b in pairwise(cuts)):
        raise SpecError(
            f"bins is {bins!r}. Give a number of equal bins, from 2 to {_MOST_BINS}, or three or "
            "more increasing cuts, as in [0, 10, 20]."
        )
    if ends is None:
        return cuts
    left, right = (float(label(end)) for end in ends)
    if right not in cuts or (left and left not in cuts):
        raise SpecError(
            f"truncation must be at cuts of the bins, which are {listing(map(label, cuts))}. "
            "Or leave it out: the outer cuts truncate."
        )
    return [cut for cut in cuts if left <= cut <= right]


def _recorded_cuts(edges: list[float], ends: tuple[float, float] | None) -> list[float]:
    if ends is None and edges[0] > 0:
        first, last = label(edges[0]), label(edges[-1])
        raise SpecError(
            f"The data's nearest bin begins at {first}. If nearer distances were not searched, "
            f"give truncation=({first}, {last}); if they were, give truncation={last}."
        )
    left, right = ends or (0.0, edges[-1])
    return [left, *(edge for edge in edges if left < edge < right), right]
