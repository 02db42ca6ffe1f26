"""Laying out animals with individual covariates for the kernel that takes many at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.kernels import _cjs, _cjs_blocks
from markrecap_pymc.models._cjs._records import Records

# That kernel does not rescale its products, which longer histories could underflow.
_LONGEST = 100
# With fewer rows, or fewer animals a block, the other kernel is as quick and needs no compile.
FEWEST_ROWS = 200
_NARROWEST = 4


def lay_out(records: Records, row: Ints, phi: Parameter, p: Parameter) -> list[Any] | None:
    """The kernel's arguments after the two vectors of values, or None if it does not suit."""
    lengths, rows = records.data.intervals, len(phi.index)
    plain = p.index.shape[1] == len(lengths) <= _LONGEST
    if records.events is None or not plain or rows < FEWEST_ROWS:
        return None
    [kept] = np.nonzero(records.at_risk)
    kind = distinct_rows(np.hstack([phi.index, p.index]))[1]
    key = np.column_stack([kind[row[kept]], records.animals.first[kept]])
    group = distinct_rows(key)[1]
    history = distinct_rows(records.events[kept])[1]
    examples, which = distinct_rows(np.column_stack([group, row[kept], history]))
    weight, group, kept = (
        np.bincount(which, records.animals.count[kept]),
        group[examples],
        kept[examples],
    )
    position = np.arange(len(group)) - np.searchsorted(group, group)
    [starts] = np.nonzero(position % _cjs_blocks.WIDTH == 0)
    # Many animals to a row are quicker pooled.
    if len(kept) < _NARROWEST * len(starts) or len(kept) > 8 * rows:
        return None
    arguments: list[Any] = []
    for parameter in (phi, p):
        z = parameter.matrix.z[row[kept]].transpose(1, 2, 0)
        arguments += [parameter.index[row[kept[starts]]], z, parameter.constants]
    firsts = records.animals.first[kept[starts]]
    return [
        *arguments,
        lengths,
        np.append(starts, len(kept)),
        firsts,
        _events(records.events[kept]),
        weight,
    ]


def _events(events: NDArray[np.int8]) -> NDArray[np.int8]:
    caught, n = events != _cjs.MISSED, events.shape[1] - 1
    last = n - caught[:, ::-1].argmax(axis=1)
    removed = events[np.arange(len(events)), last] == _cjs.REMOVED
    after = np.where(removed, _cjs_blocks.ENDED, _cjs_blocks.VANISHED).astype(np.int8)
    return np.where(np.arange(n)[:, None] >= last, after, caught[:, 1:].T)
