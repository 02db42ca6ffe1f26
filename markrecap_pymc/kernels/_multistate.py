"""The hidden Markov tables of marked animals in K states, and what follows from them.

State K is dead, or gone for good. A *step* is one kind of interval, with its own transition
matrix, and a *look* is one kind of occasion, with its own detection probabilities. ``steps`` is
(rows, 2, intervals): the step of an animal that was marked earlier, and of one just marked.
``looks`` is (rows, intervals), for the occasion that ends each interval.
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel


@kernel
def unstick(values: Floats, cell: Ints, later: Ints) -> Floats:
    """Log odds from the logits of sticks: each ``cell`` gains the softplus of its ``later``."""
    out = values.copy()
    for i in range(len(cell)):
        out[cell[i]] += max(values[later[i]], 0.0) + np.log1p(np.exp(-abs(values[later[i]])))
    return out


@kernel
def unstick_back(gradient: Floats, values: Floats, cell: Ints, later: Ints) -> Floats:
    by_value = gradient.copy()
    for i in range(len(cell)):
        by_value[later[i]] += gradient[cell[i]] / (1.0 + np.exp(-values[later[i]]))
    return by_value


@kernel
def movement(values: Floats, index: NDArray[np.int32], z: Floats, held: Floats) -> Floats:
    """A multinomial logit, whose free entries share what the ``held`` ones leave.

    Shapes: values, the cells' logits and then k slopes; index, held and the result (origins, K);
    z (origins, K, k). A free entry has NaN in ``held``. The reference has a negative index.
    """
    origins, states = index.shape
    n = len(values) - z.shape[2]
    out = np.zeros((origins, states))
    for r in range(origins):
        top, left, odds = -np.inf, 1.0, 0.0
        for j in range(states):
            if index[r, j] >= 0:
                out[r, j] = values[index[r, j]]
                for k in range(z.shape[2]):
                    out[r, j] += z[r, j, k] * values[n + k]
            if np.isnan(held[r, j]):
                top = max(top, out[r, j])
            else:
                left -= held[r, j]
        for j in range(states):
            if np.isnan(held[r, j]):
                out[r, j] = 1.0 if out[r, j] == top else np.exp(out[r, j] - top)
                odds += out[r, j]
        for j in range(states):
            out[r, j] = out[r, j] * left / odds if np.isnan(held[r, j]) else held[r, j]
    return out


@kernel
def movement_back(
    gradient: Floats, out: Floats, values: Floats, index: NDArray[np.int32], z: Floats, held: Floats
) -> Floats:
    origins, states = index.shape
    n = len(values) - z.shape[2]
    by_value = np.zeros(len(values))
    for r in range(origins):
        left, mean = 0.0, 0.0
        for j in range(states):
            if np.isnan(held[r, j]):
                left += out[r, j]
                mean += out[r, j] * gradient[r, j]
        for j in range(states):
            if index[r, j] >= 0:
                by_logit = out[r, j] * (gradient[r, j] - mean / left)
                by_value[index[r, j]] += by_logit
                for k in range(z.shape[2]):
                    by_value[n + k] += by_logit * z[r, j, k]
    return by_value


@kernel
def transition(phi: Floats, psi: Floats, lengths: Floats) -> Floats:
    """Survive, then move. Shapes: phi (steps, K); psi (steps * K, K); lengths (steps,)."""
    steps, states = phi.shape
    out = np.zeros((steps, states + 1, states + 1))
    for g in range(steps):
        out[g, states, states] = 1.0
        for k in range(states):
            survive = phi[g, k] if lengths[g] == 1.0 else phi[g, k] ** lengths[g]
            out[g, k, states] = 1.0 - survive
            for j in range(states):
                out[g, k, j] = survive * psi[g * states + k, j]
    return out


@kernel
def transition_back(
    gradient: Floats, phi: Floats, psi: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    steps, states = phi.shape
    by_phi, by_psi = np.zeros(phi.shape), np.zeros(psi.shape)
    for g in range(steps):
        for k in range(states):
            slope = 1.0 if lengths[g] == 1.0 else phi[g, k] ** (lengths[g] - 1.0)
            by_survive = -gradient[g, k, states]
            for j in range(states):
                by_survive += gradient[g, k, j] * psi[g * states + k, j]
                by_psi[g * states + k, j] = gradient[g, k, j] * slope * phi[g, k]
            by_phi[g, k] = by_survive * slope * lengths[g]
    return by_phi, by_psi


@kernel
def staying(phi: Floats, transience: Floats, lengths: Floats) -> Floats:
    """A stopover's matrices: ``(1 - transience) * phi ** lengths`` stay. The two are (steps, 1)."""
    out = np.zeros((len(phi), 2, 2))
    for g in range(len(phi)):
        stay = phi[g, 0] if lengths[g] == 1.0 else phi[g, 0] ** lengths[g]
        stay *= 1.0 - transience[g, 0]
        out[g, 0, 0], out[g, 0, 1], out[g, 1, 1] = stay, 1.0 - stay, 1.0
    return out


@kernel
def staying_back(
    gradient: Floats, phi: Floats, transience: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    by_phi, by_transience = np.zeros(phi.shape), np.zeros(phi.shape)
    for g in range(len(phi)):
        by_stay, power = gradient[g, 0, 0] - gradient[g, 0, 1], 1.0
        if lengths[g] != 0.0:
            slope = 1.0 if lengths[g] == 1.0 else phi[g, 0] ** (lengths[g] - 1.0)
            by_phi[g, 0] = by_stay * (1.0 - transience[g, 0]) * slope * lengths[g]
            power = slope * phi[g, 0]
        by_transience[g, 0] = -by_stay * power
    return by_phi, by_transience


@kernel
def emission(p: Floats) -> Floats:
    """K vectors for a release in each state, then K + 2 for each look. ``p`` is (looks, K).

    They are for an animal seen in each state, one missed, and one missed but seen later. Ruling
    out death in the last keeps a long gap from underflowing beside the chance of being dead.
    """
    looks, states = p.shape
    out = np.zeros((states + looks * (states + 2), states + 1))
    for k in range(states):
        out[k, k] = 1.0
    for look in range(looks):
        at = states + look * (states + 2)
        out[at + states, states] = 1.0
        for k in range(states):
            out[at + k, k] = p[look, k]
            out[at + states, k] = out[at + states + 1, k] = 1.0 - p[look, k]
    return out


@kernel
def emission_back(gradient: Floats, p: Floats) -> Floats:
    looks, states = p.shape
    by_p = np.zeros(p.shape)
    for look in range(looks):
        at = states + look * (states + 2)
        for k in range(states):
            missed = gradient[at + states, k] + gradient[at + states + 1, k]
            by_p[look, k] = gradient[at + k, k] - missed
    return by_p


@kernel
def next_capture(matrices: Floats, p: Floats, steps: Ints, looks: Ints, releases: Ints) -> Floats:
    """The m-array's cells: next seen at the end of each interval in each state, or never.

    A row of ``releases`` has the row, occasion and state, and 1 if the animal was just marked.
    """
    n, states = looks.shape[1], p.shape[1]
    out = np.zeros((len(releases), n * states + 1))
    here, there = np.zeros(states), np.zeros(states)
    for i in range(len(releases)):
        r, start, never = releases[i, 0], releases[i, 1], 1.0
        for k in range(states):
            here[k] = k == releases[i, 2]
        for t in range(start, n):
            g = steps[r, releases[i, 3] if t == start else 0, t]
            for j in range(states):
                arriving = 0.0
                for k in range(states):
                    arriving += here[k] * matrices[g, k, j]
                seen = arriving * p[looks[r, t], j]
                out[i, t * states + j], there[j] = seen, arriving - seen
                never -= seen
            here, there = there, here
        out[i, n * states] = max(never, 0.0)
    return out


@kernel
def simulate(
    matrices: Floats,
    p: Floats,
    steps: Ints,
    looks: Ints,
    marked: Ints,
    removal: Floats,
    uniform: Floats,
) -> NDArray[np.int8]:
    """Histories: 0 if not seen, else the state counted from 1, negative if not released.

    Shapes: marked (animals, 3), with the row, occasion and state; removal (intervals,), the
    chance that an animal caught at an interval's end is not released; uniform (animals,
    intervals, 2).
    """
    n, states = looks.shape[1], p.shape[1]
    out = np.zeros((len(marked), n + 1), np.int8)
    for a in range(len(marked)):
        r, first, k = marked[a, 0], marked[a, 1], marked[a, 2]
        out[a, first] = k + 1
        for t in range(first, n):
            g, j = steps[r, 1 if t == first else 0, t], 0
            left = uniform[a, t, 0] - matrices[g, k, 0]
            while left >= 0.0 and j < states:
                j += 1
                left -= matrices[g, k, j]
            if j == states:
                break
            k, caught = j, p[looks[r, t], j]
            if uniform[a, t, 1] < caught * removal[t]:
                out[a, t + 1] = -k - 1
                break
            if uniform[a, t, 1] < caught:
                out[a, t + 1] = k + 1
    return out
