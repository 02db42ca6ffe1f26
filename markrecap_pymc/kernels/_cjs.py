r"""The Cormack-Jolly-Seber likelihood, its gradient, and its simulator.

Animals that share their probabilities make one row, and enter only through Cormack's counts:

.. math:: L = \prod_t s_t^{a_t + b_t}\, p_t^{a_t} (1 - p_t)^{b_t}\, \chi_t^{c_t}

Over interval t, :math:`s_t = \phi_t^{length_t}`. Of those known to survive it, :math:`a_t` are
seen at its end and :math:`b_t` are missed. :math:`c_t` are released at its start and never seen
again, which has probability :math:`\chi_t = 1 - s_t + s_t (1 - p_t) \chi_{t+1}`.

With trap dependence, ``p`` has twice as many slots: the second half applies on the occasion
after a capture.
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

MISSED, SEEN, REMOVED = 0, 1, 2
_TINY = 1e-150


@kernel
def loglik(
    phi: Floats, p: Floats, lengths: Floats, seen: Floats, missed: Floats, last: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each row's log likelihood, and its gradients in ``phi`` and ``p``.

    Shapes: phi and last (rows, intervals); p, seen and missed (rows, intervals or twice that);
    lengths (intervals,).
    """
    rows, n = phi.shape
    trap = p.shape[1] - n
    out = np.zeros(rows)
    by_phi = np.zeros((rows, n))
    by_p = np.zeros((rows, n + trap))
    survive = np.zeros(n)
    unseen = np.zeros(n + 1)  # chi for an animal that is alive but was not just caught
    unseen[n] = 1.0
    # An interval's factors of the likelihood, as chance ** count: chi, phi, p and 1 - p, and
    # with trap dependence the last two again.
    chance, count = np.zeros(6), np.zeros(6)
    factors = 6 if trap else 4
    for r in range(rows):
        start = 0
        while start < n and last[r, start] + seen[r, trap + start] + missed[r, trap + start] == 0:
            start += 1
        for t in range(n - 1, start - 1, -1):
            s = phi[r, t] if lengths[t] == 1.0 else phi[r, t] ** lengths[t]
            survive[t] = s
            unseen[t] = 1.0 - s + s * (1.0 - p[r, t]) * unseen[t + 1]
        total, product, by_unseen = 0.0, 1.0, 0.0
        for t in range(start, n):
            s, later, length = survive[t], unseen[t + 1], lengths[t]
            usual, fresh = 1.0 - p[r, t], 1.0 - p[r, trap + t]
            chance[0], count[0] = 1.0 - s + s * fresh * later, last[r, t]
            chance[1], count[1] = phi[r, t], 0.0
            for k in range(2, factors, 2):
                j = t + trap * (k // 4)
                chance[k], count[k] = p[r, j], seen[r, j]
                chance[k + 1], count[k + 1] = 1.0 - p[r, j], missed[r, j]
                count[1] += (seen[r, j] + missed[r, j]) * length
            for k in range(factors):
                q, m = chance[k], count[k]
                if m == 0.0:
                    continue
                # Single animals are multiplied up, to save logs, while that cannot underflow.
                if m == 1.0 and q > _TINY and product > _TINY:
                    product *= q
                else:
                    total += m * np.log(q)
                count[k] = m / q  # from here on, the derivative in chance[k]
            by_chi = count[0]
            by_s = by_chi * (fresh * later - 1.0) + by_unseen * (usual * later - 1.0)
            by_phi[r, t] = count[1] + by_s * (1.0 if length == 1.0 else length * s / chance[1])
            by_p[r, t] = count[2] - count[3] - by_unseen * s * later
            by_p[r, trap + t] += count[4] - count[5] - by_chi * s * later
            by_unseen = s * (by_chi * fresh + by_unseen * usual)
        out[r] = total + np.log(product)
    return out, by_phi, by_p


@kernel
def simulate(
    phi: Floats,
    p: Floats,
    lengths: Floats,
    row: Ints,
    first: Ints,
    removal: Floats,
    uniform: Floats,
) -> NDArray[np.int8]:
    """The histories, as MISSED, SEEN and REMOVED, of animals released at ``first``.

    Shapes: row and first (animals,); removal (intervals,), the chance that an animal caught at
    an interval's end is not released; uniform (animals, intervals).
    """
    n = phi.shape[1]
    trap = p.shape[1] - n
    out = np.zeros((len(row), n + 1), np.int8)
    for a in range(len(row)):
        r = row[a]
        out[a, first[a]] = SEEN
        for t in range(first[a], n):
            s = phi[r, t] ** lengths[t]
            caught = s * p[r, t + trap * out[a, t]]
            if uniform[a, t] >= s:
                break
            if uniform[a, t] < caught * removal[t]:
                out[a, t + 1] = REMOVED
                break
            if uniform[a, t] < caught:
                out[a, t + 1] = SEEN
    return out


def tally(
    events: NDArray[np.int8],
    count: Ints,
    row: Ints,
    rows: int,
    trap: bool,
) -> tuple[Floats, Floats, Floats]:
    """``seen``, ``missed`` and ``last`` for `loglik`, from histories coded as in `simulate`."""
    caught = events != MISSED
    n = events.shape[1] - 1
    first, final = caught.argmax(axis=1), n - caught[:, ::-1].argmax(axis=1)
    width = n * (1 + trap)
    seen, missed, last = np.zeros((rows, width)), np.zeros((rows, width)), np.zeros((rows, n))
    for t in range(n):
        alive = (first <= t) & (t < final)
        fresh = caught[:, t] & trap
        for j, these in [(t, alive & ~fresh), (n + t, alive & fresh)][: 1 + trap]:
            seen[:, j] = np.bincount(row, count * (these & caught[:, t + 1]), rows)
            missed[:, j] = np.bincount(row, count * (these & ~caught[:, t + 1]), rows)
        last[:, t] = np.bincount(row, count * ((final == t) & (events[:, t] == SEEN)), rows)
    return seen, missed, last


def chi(phi: Floats, p: Floats, lengths: Floats) -> Floats:
    """The chance of never being seen after a release at each interval's start, on the last axis."""
    n = phi.shape[-1]
    trap = p.shape[-1] - n
    survive = phi**lengths
    out, unseen = np.empty(survive.shape), np.ones(survive.shape[:-1])
    for t in reversed(range(n)):
        s = survive[..., t]
        out[..., t] = 1 - s + s * (1 - p[..., trap + t]) * unseen
        unseen = 1 - s + s * (1 - p[..., t]) * unseen
    return out


def next_capture(phi: Floats, p: Floats, lengths: Floats, release: Ints) -> Floats:
    """The cells of an m-array: the chance of being next seen at each interval's end, or never.

    Row i of ``phi`` and ``p`` is for an animal released on occasion ``release[i]``.
    """
    n = phi.shape[1]
    since = np.arange(n) - release[:, None]
    survive = np.where(since < 0, 1.0, phi**lengths)
    detect = np.where(since < 0, 0.0, np.where(since == 0, p[:, -n:], p[:, :n]))
    cells = survive * detect
    cells[:, 1:] *= np.cumprod(survive * (1 - detect), axis=1)[:, :-1]
    return np.column_stack([cells, np.maximum(1 - cells.sum(axis=1), 0)])
