"""Pooling the places that share a probability, for the sampler's kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.design._parameter import Parameter


def lay_out(
    parameters: Sequence[Parameter], lengths: Floats, first: Ints, tally: Floats
) -> tuple[list[Any], list[Any]]:
    """The matrices from each parameter's vector to the logits, and the kernel's other arguments.

    The last parameter is reporting, and the others are survival. ``tally`` is the fates by row.
    """
    found = tally[:, :-1]
    outlived = found[:, ::-1].cumsum(axis=1)[:, ::-1] - found
    places = np.zeros((2, *found.shape), np.uint32)
    kinds, blocks, size = [], [], 0
    for parameter in parameters:
        is_report = parameter is parameters[-1]
        row, t = np.nonzero(parameter.cells.grid.live)
        index, z = parameter.index[row, t], parameter.matrix.z
        z = z[row, np.minimum(t, z.shape[1] - 1)]
        power = np.ones(len(t)) if is_report else lengths[t]
        one, kind = distinct_rows(np.column_stack([index, power, z]))
        places[int(is_report), row, t] = size + kind
        size += len(one)
        hits, misses = (found, 0 * found) if is_report else (outlived, found)
        counts = [np.bincount(kind, own[row, t], len(one)) for own in (hits, misses)]
        held = parameter.held_or(np.nan, index)
        kinds.append(np.column_stack([held[one], power[one], *counts]))
        [free] = np.nonzero(index[one] >= 0)
        shape = len(one), len(parameter.cells.fixed)
        cells = sparse.coo_array((np.ones(len(free)), (free, index[one][free])), shape)
        blocks.append(sparse.hstack([cells, sparse.coo_array(z[one])]))
    whole = sparse.block_diag(blocks, "csc")
    edges = np.cumsum([block.shape[1] for block in blocks])
    matrices = [whole[:, at] for at in np.split(np.arange(edges[-1]), edges[:-1])]
    return matrices, [np.vstack(kinds), *places, first, tally[:, -1]]
