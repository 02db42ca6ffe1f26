"""The sampler's twin of several parameters at once.

Declared one by one, each random parameter adds some twenty operations to the graph, and three take
a minute to compile. Here they share one vector and one pass, so the graph is small, and the same
with random effects as without.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np
import pymc as pm
from scipy import sparse

from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._variables import Unknowns, data, times
from markrecap_pymc.kernels._effects_ops import effects_prior, rescale
from markrecap_pymc.kernels._link import PRIOR_COLUMNS
from markrecap_pymc.kernels._ops import link_prior


def declare_links_lean(parameters: Sequence[Parameter]) -> list[Any]:
    """What `Parameter.declare_link_lean` gives for each in turn."""
    if not _can_share(parameters):
        return [parameter.declare_link_lean() for parameter in parameters]
    y, matrices = _declare_shared(parameters, with_effects=True)
    return [times(matrix, y) for matrix in matrices]


def declare_sum_lean(parameters: Sequence[Parameter], matrices: Sequence[Any]) -> Any:
    """The sum of each matrix times its parameter's vector, in one operation where that can be."""
    if not _can_share(parameters):
        return summed(matrices, declare_links_lean(parameters))
    y, own = _declare_shared(parameters, with_effects=any(p.random for p in parameters))
    return times(sparse.hstack(matrices) @ sparse.vstack(own), y)


def summed(matrices: Sequence[Any], vectors: Sequence[Any]) -> Any:
    return reduce(add, map(times, matrices, vectors))


def _can_share(parameters: Sequence[Parameter]) -> bool:
    covered = all(len(u.covered) == len(u.priors) for p in parameters for u in _unknowns(p))
    return covered and not any(parameter.gaps for parameter in parameters)


def _declare_shared(parameters: Sequence[Parameter], with_effects: bool) -> tuple[Any, list[Any]]:
    """One vector, and the matrices that take it to each parameter's."""
    unknowns = [own for parameter in parameters for own in _unknowns(parameter)]
    to_values, to_priors, start = [], [], 0
    effects = np.zeros((4, 0))
    for parameter in parameters:
        order, random = parameter.unknowns.order, parameter.random
        values, priors = parameter.to_values[:, order], sparse.eye_array(len(order))
        if random:
            spreads, n, turn = random.spreads.order, len(random.owner), random.turn
            absorbed = sparse.csr_array(parameter.to_values) @ sparse.csr_array(random.absorbed)
            blank = np.zeros((len(values), len(spreads)))
            values = sparse.hstack([blank, (random.z - absorbed) @ turn, values])
            moved = sparse.hstack([-sparse.csr_array(random.shift) @ turn, priors])
            priors = sparse.block_diag([sparse.eye_array(len(spreads)), moved])
            at = start + len(spreads) + np.arange(n), start + np.argsort(spreads)[random.owner]
            effects = np.hstack([effects, [*at, random.power[random.owner], random.information]])
        to_values.append(sparse.coo_array(values))
        to_priors.append(priors)
        start += values.shape[1]

    shifted = y = x = pm.Flat("links", shape=(data(start),))
    if with_effects:
        layout = [*map(data, effects[:2].astype(np.int64)), *map(data, effects[2:])]
        y = rescale(x, *layout)
        shifted = times(sparse.block_diag(to_priors), y)
        pm.Potential("effects_prior", effects_prior(x, *layout)[0])
    table = np.array([u.priors[i].on_link(u.scale) for u in unknowns for i in u.order], float)
    pm.Potential("links_prior", link_prior(shifted, data(table.reshape(-1, len(PRIOR_COLUMNS))))[0])
    whole = sparse.block_diag(to_values, "csr")
    edges = np.cumsum([0, *(part.shape[0] for part in to_values)])
    return y, [whole[start:end] for start, end in pairwise(edges)]


def _unknowns(parameter: Parameter) -> list[Unknowns]:
    return [*([parameter.random.spreads] if parameter.random else []), parameter.unknowns]
