"""Simulating passages."""
# ruff: noqa: NPY002  (an Op passes only arrays, so this seeds Numba's generator, not NumPy's)

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

_TRIES, _BURN_IN, _SWEEPS = 2000, 200, 5


@kernel
def _above(a: float) -> float:
    """How far a standard normal lies above ``a``, given that it does (Robert 1995)."""
    if not a < 1e150:
        return 0.0
    while a < 0.3:
        x = np.random.standard_normal()
        if x > a:
            return x - a
    rate = 0.5 * (a + np.sqrt(a * a + 4))
    while True:
        x = np.random.standard_exponential() / rate
        if 2 * np.random.standard_exponential() > (x - 1 / rate) ** 2:
            return x


@kernel
def _propose(mu: Floats, root: Floats, floor: Floats, e: Floats, y: Floats) -> bool:
    """Draw ``y``, and stop as soon as one step up from the line before is under its floor."""
    for j in range(len(mu)):
        e[j], y[j] = np.random.standard_normal(), mu[j]
        for k in range(j + 1):
            y[j] += root[j, k] * e[k]
        if y[j] - (y[j - 1] if j else 0.0) <= floor[j]:
            return False
    return True


@kernel
def _sweep(mu: Floats, inverse: Floats, floor: Floats, y: Floats) -> None:
    """Redraw each step up given the others, which shifts the times from that line on."""
    m = len(mu)
    for j in range(m):
        precision = pull = 0.0
        for i in range(m):
            e = along = 0.0
            for k in range(i + 1):
                e += inverse[i, k] * (y[k] - mu[k])
                along += inverse[i, k] * (k >= j)
            precision += along * along
            pull += along * e
        sd, step = 1 / np.sqrt(precision), y[j] - (y[j - 1] if j else 0.0)
        centre = step - pull / precision
        free = floor[j] == -np.inf
        new = centre + sd * np.random.standard_normal() if free else sd * _above(-centre / sd)
        for k in range(j, m):
            y[k] += new - step


@kernel
def simulate(
    seed: Ints,
    q: Floats,
    p: Floats,
    mu: Floats,
    sigma: Floats,
    row: Ints,
    removal: Floats,
    form: Ints,
) -> Floats:
    """(fish, m): the days at which each was seen, 0 if not, and negative if it was then removed.

    ``form`` says whether times are logged, add up over reaches, and act on survival. Ordered
    times are drawn by rejection. Where order is too rare for that, as under a vague prior, they
    come from a Gibbs sampler.
    """
    np.random.seed(seed[0])
    m, logged, by_reach, daily = len(mu), form[0] == 1, form[1] == 1, form[2] == 1
    root, inverse, floor = np.zeros((m, m)), np.zeros((m, m)), np.zeros(m)
    for i in range(m):
        floor[i] = -np.inf if by_reach or (logged and i == 0) else 0.0
        for j in range(i + 1):
            rest = sigma[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(max(rest, 1e-14 * sigma[i, i])) if i == j else rest / root[j, j]
        inverse[i, i] = 1 / root[i, i]
        for k in range(i):
            for j in range(k + 1):
                inverse[i, j] -= root[i, k] * inverse[k, j] / root[i, i]
    out, e, y, rare = np.zeros((len(row), m)), np.zeros(m), np.zeros(m), False
    for i in range(len(row)):
        sweeps = _SWEEPS
        if not rare:
            rare, sweeps = True, _BURN_IN
            for _ in range(_TRIES):
                if _propose(mu, root, floor, e, y):
                    rare, sweeps = False, 0
                    break
        for _ in range(sweeps):
            _sweep(mu, inverse, floor, y)
        before = 0.0
        for j in range(m):
            now = np.exp(min(max(y[j], -600.0), 600.0)) if logged else y[j]
            now = now + before if by_reach else max(now, before)
            if np.random.random() >= q[row[i], j] ** (now - before if daily else 1.0):
                break
            before = now
            if np.random.random() < p[row[i], j]:
                out[i, j] = now
                if np.random.random() < removal[j]:
                    out[i, j] = -now
                    break
    return out
