r"""The CJS likelihood of animals with individual covariates, many at a time.

Animals that share their cells and their first capture make a block. Time is the outer loop and
the block's animals the inner one, which the compiler turns into vector instructions. No matrix of
probabilities is ever stored. With :math:`e_t` the chance of what was seen at the end of interval
t, and :math:`d_t` one if the animal may have died in it, the chance of the rest of a history is

.. math:: L_t = s_t e_t L_{t+1} + (1 - s_t) d_t
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc.kernels._jit import vector_kernel

type Floats = NDArray[np.float64]
type Index = NDArray[np.int32]

WIDTH = 128
# What happened to an animal over an interval. ENDED follows a loss on capture.
MISSED, SEEN, VANISHED, ENDED = 0, 1, 2, 3


@vector_kernel
def _fill(
    out: Floats,
    values: Floats,
    against: Floats,
    index: Index,
    z: Floats,
    constants: Floats,
    first: int,
    a: int,
    m: int,
) -> None:
    """A block's probabilities by interval. ``against`` are the cells' odds against."""
    n, k = len(index), z.shape[1]
    own = out[n]
    for t in range(first, n):
        if t == first or len(z) > 1:
            for i in range(m):
                own[i] = 0.0 if k else 1.0
            for j in range(k):
                slope, x = values[len(against) + j], z[min(t, len(z) - 1), j, a:]
                for i in range(m):
                    own[i] -= slope * x[i]
            for i in range(m if k else 0):
                own[i] = np.exp(own[i])
        row = out[t]
        if index[t] < 0:
            for i in range(m):
                row[i] = constants[-1 - index[t]]
        else:
            odds = against[index[t]]
            for i in range(m):
                row[i] = 1.0 / (1.0 + odds * own[i])


@vector_kernel
def _gather(
    gradient: Floats, by_logit: Floats, index: Index, z: Floats, first: int, a: int, m: int
) -> None:
    """Add a block's derivatives in its logits to those in the cells and the slopes."""
    n, k = len(index), z.shape[1]
    pending = by_logit[n]
    for t in range(first, n):
        if t == first or len(z) > 1:
            for i in range(m):
                pending[i] = 0.0
        if index[t] >= 0:
            row, total = by_logit[t], 0.0
            for i in range(m):
                total += row[i]
                pending[i] += row[i]
            gradient[index[t]] += total
        for j in range(k if t == n - 1 or len(z) > 1 else 0):
            x, total = z[min(t, len(z) - 1), j, a:], 0.0
            for i in range(m):
                total += pending[i] * x[i]
            gradient[len(gradient) - k + j] += total


@vector_kernel
def _odds_against(values: Floats, z: Floats) -> Floats:
    against = np.zeros(len(values) - z.shape[1])
    for i in range(len(against)):
        against[i] = np.exp(-values[i])
    return against


@vector_kernel
def loglik(
    phi_values: Floats,
    p_values: Floats,
    phi_index: Index,
    phi_z: Floats,
    phi_constants: Floats,
    p_index: Index,
    p_z: Floats,
    p_constants: Floats,
    lengths: Floats,
    edges: NDArray[np.int64],
    firsts: NDArray[np.int64],
    events: NDArray[np.int8],
    weight: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The log likelihood, and its gradients in the two vectors of values, as `expand` has them.

    Shapes: index (blocks, intervals); z (intervals or 1, slopes, animals); edges (blocks + 1,);
    firsts (blocks,); events (intervals, animals); weight (animals,).
    """
    n = len(lengths)
    out, by_phi, by_p = np.zeros(1), np.zeros(len(phi_values)), np.zeros(len(p_values))
    phi_against, p_against = _odds_against(phi_values, phi_z), _odds_against(p_values, p_z)
    phi, p = np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH))
    powered, rest = np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH))
    reach = powered[n]
    for b in range(len(firsts)):
        first, a, m = firsts[b], edges[b], edges[b + 1] - edges[b]
        _fill(phi, phi_values, phi_against, phi_index[b], phi_z, phi_constants, first, a, m)
        _fill(p, p_values, p_against, p_index[b], p_z, p_constants, first, a, m)
        for i in range(m):
            rest[n, i] = 1.0
        for t in range(n - 1, first - 1, -1):
            s, q, event, now, later = powered[t], p[t], events[t, a:], rest[t], rest[t + 1]
            for i in range(m):
                s[i] = phi[t, i]
            for i in range(m if lengths[t] != 1.0 else 0):
                s[i] = s[i] ** lengths[t]
            for i in range(m):
                e = q[i] if event[i] == SEEN else 1.0 - q[i]
                chance = s[i] * e * later[i] + (1.0 - s[i]) * (event[i] == VANISHED)
                now[i] = 1.0 if event[i] == ENDED else chance
        for i in range(m):
            out[0] += weight[a + i] * np.log(rest[first, i])
            reach[i] = weight[a + i] / rest[first, i]
        for t in range(first, n):
            # Each probability is overwritten by the derivative in its logit.
            s, f, q, event, later, length = (
                powered[t],
                phi[t],
                p[t],
                events[t, a:],
                rest[t + 1],
                lengths[t],
            )
            for i in range(m):
                seen, detect = event[i] == SEEN, q[i]
                e = detect if seen else 1.0 - detect
                alive = reach[i] * s[i] * (event[i] != ENDED)
                f[i] = alive * length * (1.0 - f[i]) * (e * later[i] - (event[i] == VANISHED))
                q[i] = alive * later[i] * e * (seen - detect)
                reach[i] = alive * e
        _gather(by_phi, phi, phi_index[b], phi_z, first, a, m)
        _gather(by_p, p, p_index[b], p_z, first, a, m)
    return out, by_phi, by_p
