"""What the detection function predicts for its data: the family's side of checks and criteria."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax

from markrecap_pymc._arrays import Floats
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.data._transects import Transects
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.kernels import _distance
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._function import DetectionFunction
from markrecap_pymc.models._distance._window import Window, bin_of, equal_cuts
from markrecap_pymc.models._predictive import CountTable, Units


def histogram_cuts(function: DetectionFunction) -> Floats:
    """The data's own bins, or equal ones: about the root of the number of detections."""
    window, found = function.window, function.detections
    if window.cuts:
        return np.array(window.cuts)
    right = window.right if window.truncated else float(found.far.max())
    return np.array(equal_cuts(window.left, right, int(np.clip(len(found) ** 0.5, 3, 12))))


def _all_cuts(function: DetectionFunction) -> Floats:
    """Without truncation, the last bin has no end."""
    return np.append(histogram_cuts(function)[:-1], function.window.right)


def units(function: DetectionFunction) -> Units:
    found, ends = function.detections, function.window.ends
    examples, pool = distinct_rows(np.column_stack([function.row, found.near, found.far]))

    def loglik(draws: Draws, part: slice) -> Floats:
        at = examples[part]
        row, near, far = function.row[at], found.near[at], found.far[at]
        pairs = function.on_grid(draws)
        return np.array([_distance.loglik(s[row], shape, ends, near, far)[0] for s, shape in pairs])

    return Units("detection", found.origin.place, np.ones(len(found), np.int64), pool, loglik)


def counts(function: DetectionFunction, by: str | None) -> CountTable:
    """The histogram, given how many were detected. With ``by``, one for each group."""
    found, cuts = function.detections, _all_cuts(function)
    group, groups = grouping(found.table, by, found.origin)
    examples, pool = distinct_rows(np.column_stack([group, function.row]))
    size, row = np.bincount(pool), function.row[examples]
    member = 1.0 * (np.arange(group.max() + 1)[:, None] == group[examples])

    def replicates(draws: Draws, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        for log_sigma, log_shape in function.on_grid(draws):
            chances = softmax(_distance.log_areas(log_sigma[row], log_shape, cuts), axis=1)
            yield member @ (size[:, None] * chances), member @ rng.multinomial(size, chances)

    table = np.zeros((len(member), len(cuts) - 1))
    np.add.at(table, (group, bin_of(cuts, found.far)), 1)
    spans = [f"{a:.4g}-{b:.4g}" if b < np.inf else f"over {a:.4g}" for a, b in pairwise(cuts)]
    index = pd.Index(groups or ["all"], name=by if isinstance(by, str) else None)
    observed = pd.DataFrame(table, index, pd.Index(spans, name="distance"))
    return CountTable("the histogram of distances", observed, replicates)


def signature(function: DetectionFunction, draws: Draws) -> Floats:
    """For each row of the grid, the log chances of the bins of the histogram."""
    cuts = _all_cuts(function)
    areas = (_distance.log_areas(s, shape, cuts) for s, shape in function.on_grid(draws))
    return np.array([log_softmax(one, axis=1).ravel() for one in areas])


def redrawn(
    found: Detections,
    window: Window,
    log_sigma: Floats,
    log_shape: Floats,
    rng: np.random.Generator,
) -> Transects:
    """The same detections at new distances. ``log_sigma`` is by detection."""
    distance = np.full(len(found.data._distance), np.nan)
    chance = rng.random(len(found))
    distance[found.rows] = _distance.quantiles(log_sigma, log_shape, window.ends, chance)
    return found.data._keeping(window.recorded(distance))
