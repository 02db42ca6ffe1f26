r"""The forward-backward algorithm of a hidden Markov model, for any states and observations.

The caller supplies two tables. ``transition`` is (matrices, states, states), from by to.
``emission`` is (vectors, states): the chance of one observation in each state, or a distribution
to start from. A sequence is a start :math:`b_0`, then pairs of a matrix and a vector:

.. math:: P = b_0\, G_1 \mathrm{diag}(b_1) \cdots G_n \mathrm{diag}(b_n)\, 1

Sequences that begin alike share that part of the work, so they are held as a forest. Node i
follows node ``parent[i]``, which comes before it, by matrix ``step[i]`` and vector ``emit[i]``.
A root has the parent -1. The cost is that of the distinct beginnings, however many sequences
there are.
"""

from typing import NamedTuple

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

_TINY = 1e-60


class Forest(NamedTuple):
    parent: Ints
    step: Ints
    emit: Ints


def plant(start: Ints, length: Ints, step: Ints, emit: Ints) -> tuple[Forest, Ints]:
    """The forest of some sequences, and the node at which each ends.

    Shapes: start, each one's first vector, and length (sequences,); step and emit, the sequences
    end to end, (sum of lengths,). The forest does not depend on their order.
    """
    roots, node = np.unique(start, return_inverse=True)
    levels = [np.stack([np.full(len(roots), -1), np.zeros_like(roots), roots])]
    moves, move = np.unique(step * (emit.max(initial=0) + 1) + emit, return_inverse=True)
    offset, size, going = np.cumsum(length) - length, len(roots), np.flatnonzero(length)
    for depth in range(length.max(initial=0)):
        going = going[length[going] > depth]
        at = offset[going] + depth
        _, one, which = np.unique(node[going] * len(moves) + move[at], True, True)
        levels.append(np.stack([node[going][one], step[at][one], emit[at][one]]))
        node[going] = size + which
        size += len(one)
    return Forest(*np.hstack(levels).astype(np.int64)), node


@kernel
def _forward(
    transition: Floats, emission: Floats, parent: Ints, step: Ints, emit: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each node's forward vector before its emission and after, and three numbers for each.

    They are the latter's sum, what it was multiplied by to keep it in range, and the log of all
    that it must be multiplied by to undo that.
    """
    nodes, states = len(parent), emission.shape[1]
    ahead, alpha, scale = np.ones((nodes, states)), np.ones((nodes, states)), np.ones((nodes, 3))
    for i in range(nodes):
        # Unsigned indices spare the check for negative ones.
        up, g, e, mass = np.uint64(parent[i]), np.uint64(step[i]), np.uint64(emit[i]), 0.0
        follows = parent[i] >= 0
        for j in range(states):
            if follows:
                arriving = 0.0
                for k in range(states):
                    arriving += alpha[up, k] * transition[g, k, j]
                ahead[i, j] = arriving
            alpha[i, j] = ahead[i, j] * emission[e, j]
            mass += alpha[i, j]
        scale[i, 0], scale[i, 2] = mass, scale[up, 2] if follows else 0.0
        if 0.0 < mass < _TINY or mass * _TINY > 1.0:
            for j in range(states):
                alpha[i, j] /= mass
            scale[i, 0], scale[i, 1] = 1.0, 1.0 / mass
            scale[i, 2] += np.log(mass)
    return ahead, alpha, scale


@kernel
def forward(transition: Floats, emission: Floats, parent: Ints, step: Ints, emit: Ints) -> Floats:
    """The log probability of the sequence that ends at each node."""
    scale = _forward(transition, emission, parent, step, emit)[2]
    out = np.zeros(len(parent))
    for i in range(len(parent)):
        out[i] = np.log(scale[i, 0]) + scale[i, 2]
    return out


@kernel
def forward_backward(
    transition: Floats, emission: Floats, parent: Ints, step: Ints, emit: Ints, count: Floats
) -> tuple[Floats, Floats, Floats]:
    """``count @ forward(...)`` as a vector of one, and its gradients in the two tables."""
    ahead, alpha, scale = _forward(transition, emission, parent, step, emit)
    nodes, states = alpha.shape
    by_transition, by_emission = np.zeros(transition.shape), np.zeros(emission.shape)
    beta, total = np.zeros((nodes, states)), np.zeros(1)
    for i in range(nodes - 1, -1, -1):
        up, g, e, ending = np.uint64(parent[i]), np.uint64(step[i]), np.uint64(emit[i]), 0.0
        follows = parent[i] >= 0
        if count[i] != 0.0:
            total[0] += count[i] * (np.log(scale[i, 0]) + scale[i, 2])
            ending = count[i] / scale[i, 0]
        for j in range(states):
            by_alpha = (beta[i, j] + ending) * scale[i, 1]
            by_emission[e, j] += by_alpha * ahead[i, j]
            by_ahead = by_alpha * emission[e, j]
            if follows and by_ahead != 0.0:
                for k in range(states):
                    by_transition[g, k, j] += by_ahead * alpha[up, k]
                    beta[up, k] += by_ahead * transition[g, k, j]
    return total, by_transition, by_emission
