r"""The CJS likelihood of animals with individual covariates, many at a time.

Animals that share their cells and their first capture make a block. Time is the outer loop and
the block's animals the inner one, which the compiler turns into vector instructions. No matrix of
probabilities is ever stored. With :math:`e_t` the chance of what was seen at the end of interval
t, and :math:`d_t` one if the animal may have died in it, the chance of the rest of a history is

.. math:: L_t = s_t e_t L_{t+1} + (1 - s_t) d_t
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._elementary import exp, log
from markrecap_pymc.kernels._jit import vector_kernel

type Index = NDArray[np.int32]

WIDTH = 256
# What happened to an animal over an interval. ENDED follows a loss on capture.
MISSED, SEEN, VANISHED, ENDED = 0, 1, 2, 3


@vector_kernel
def _odds_against(values: Floats, z: Floats) -> Floats:
    against = np.zeros(len(values) - z.shape[1])
    for i in range(len(against)):
        against[i] = np.exp(-values[i])
    return against


@vector_kernel
def _own_odds(out: Floats, values: Floats, z: Floats, t: int, a: int, m: int) -> None:
    """What each animal's covariates multiply its odds against by."""
    k = z.shape[1]
    for i in range(m):
        out[i] = 0.0
    for j in range(k):
        slope, x = values[len(values) - k + j], z[min(t, len(z) - 1), j, a:]
        for i in range(m):
            out[i] -= slope * x[i]
    exp(out, m)


@vector_kernel
def _to_slopes(gradient: Floats, by_logit: Floats, z: Floats, t: int, a: int, m: int) -> None:
    """Move the derivatives in the animals' logits to those in the slopes."""
    k = z.shape[1]
    for j in range(k):
        x, total = z[min(t, len(z) - 1), j, a:], 0.0
        for i in range(m):
            total += by_logit[i] * x[i]
        gradient[len(gradient) - k + j] += total
    for i in range(m):
        by_logit[i] = 0.0


@vector_kernel
def _form(against: Floats, constants: Floats, cell: int) -> tuple[float, float]:
    """A probability is ``top / (1 + odds * own)``, whether its cell is free or fixed."""
    return (1.0, against[cell]) if cell >= 0 else (constants[-1 - cell], 0.0)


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
    edges: Ints,
    firsts: Ints,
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
    phi, p = np.empty((n, WIDTH)), np.empty((n, WIDTH))
    powered, rest = np.empty((n, WIDTH)), np.empty((n + 1, WIDTH))
    phi_own, p_own, reach = np.ones(WIDTH), np.ones(WIDTH), np.zeros(WIDTH)
    by_phi_own, by_p_own = np.zeros(WIDTH), np.zeros(WIDTH)
    for b in range(len(firsts)):
        first, a, m = firsts[b], edges[b], edges[b + 1] - edges[b]
        for i in range(m):
            rest[n, i] = 1.0
        for t in range(n - 1, first - 1, -1):
            if phi_z.shape[1] and (t == n - 1 or len(phi_z) > 1):
                _own_odds(phi_own, phi_values, phi_z, t, a, m)
            if p_z.shape[1] and (t == n - 1 or len(p_z) > 1):
                _own_odds(p_own, p_values, p_z, t, a, m)
            phi_top, phi_odds = _form(phi_against, phi_constants, phi_index[b, t])
            p_top, p_odds = _form(p_against, p_constants, p_index[b, t])
            for i in range(m):
                phi[t, i] = powered[t, i] = phi_top / (1.0 + phi_odds * phi_own[i])
            for i in range(m if lengths[t] != 1.0 else 0):
                powered[t, i] = phi[t, i] ** lengths[t]
            event = events[t, a:]
            for i in range(m):
                s, q = powered[t, i], p_top / (1.0 + p_odds * p_own[i])
                e = q if event[i] == SEEN else 1.0 - q
                chance = s * e * rest[t + 1, i] + (1.0 - s if event[i] == VANISHED else 0.0)
                p[t, i], rest[t, i] = q, 1.0 if event[i] == ENDED else chance
        whole, count, total = rest[first], weight[a:], 0.0
        for i in range(m):
            reach[i] = count[i] / whole[i]
        log(whole, m)
        for i in range(m):
            total += count[i] * whole[i]
        out[0] += total
        for t in range(first, n):
            event, phi_cell, p_cell = events[t, a:], phi_index[b, t], p_index[b, t]
            phi_free, p_free = lengths[t] * (phi_cell >= 0), 1.0 * (p_cell >= 0)
            by_phi_cell, by_p_cell = 0.0, 0.0
            for i in range(m):
                seen, q, later = event[i] == SEEN, p[t, i], rest[t + 1, i]
                e = q if seen else 1.0 - q
                alive = 0.0 if event[i] == ENDED else reach[i] * powered[t, i]
                died = 1.0 if event[i] == VANISHED else 0.0
                by_phi_logit = phi_free * alive * (1.0 - phi[t, i]) * (e * later - died)
                by_p_logit = p_free * alive * later * e * (1.0 - q if seen else -q)
                reach[i] = alive * e
                by_phi_cell += by_phi_logit
                by_p_cell += by_p_logit
                by_phi_own[i] += by_phi_logit
                by_p_own[i] += by_p_logit
            if phi_cell >= 0:
                by_phi[phi_cell] += by_phi_cell
            if p_cell >= 0:
                by_p[p_cell] += by_p_cell
            if t == n - 1 or len(phi_z) > 1:
                _to_slopes(by_phi, by_phi_own, phi_z, t, a, m)
            if t == n - 1 or len(p_z) > 1:
                _to_slopes(by_p, by_p_own, p_z, t, a, m)
    return out, by_phi, by_p
