"""From unbounded numbers to the mean and covariance of travel times."""

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc.kernels._jit import kernel


@kernel
def rising(x: Floats, steps: Floats) -> Floats:
    """``x``, but where ``steps`` is 1 an entry is the log of a step up from the one before."""
    out = np.zeros(len(x))
    for i in range(len(x)):
        out[i] = out[i - 1] + np.exp(x[i]) if steps[i] else x[i]
    return out


@kernel
def rising_back(gradient: Floats, x: Floats, steps: Floats) -> Floats:
    out, later = np.zeros(len(x)), 0.0
    for i in range(len(x) - 1, -1, -1):
        later += gradient[i]
        out[i] = later * np.exp(x[i]) if steps[i] else later
        later *= steps[i]
    return out


@kernel
def _root(x: Floats, scale: float) -> Floats:
    m = int(np.sqrt(2 * len(x)))
    root, at = np.zeros((m, m)), 0
    for i in range(m):
        if scale:
            diagonal = np.exp(0.5 * x[at + i])
            root[i, i] = 1 / (diagonal * np.sqrt(scale))
            for k in range(i):
                for j in range(k + 1):
                    root[i, j] -= x[at + k] * root[k, j] / diagonal
        else:
            left = np.exp(x[at + i])
            for j in range(i):
                root[i, j] = left * np.tanh(0.5 * x[at + j])
                left /= np.cosh(0.5 * x[at + j])
            root[i, i] = left
        at += i + 1
    return root


@kernel
def covariance(x: Floats, scale: Floats) -> Floats:
    """A covariance matrix, from a lower triangle by rows whose entries are independent a priori.

    With ``scale[0]`` zero, the diagonal has the log SDs, and the rest ``2 atanh`` of the canonical
    partial correlations, as suits an LKJ prior. Otherwise the precision is ``scale[0] K' K``, as in
    Bartlett's decomposition of a Wishart, and ``x`` is K with its diagonal's squares logged.
    With ``scale[1]`` one, that describes the steps, and the result is for their running sums.
    """
    root = _root(x, scale[0])
    for i in range(1, len(root)):
        for j in range(i):
            root[i, j] += scale[1] * root[i - 1, j]
    out = np.zeros(root.shape)
    for i in range(len(root)):
        for j in range(len(root)):
            for k in range(len(root)):
                out[i, j] += root[i, k] * root[j, k]
    return out


@kernel
def covariance_back(gradient: Floats, x: Floats, scale: Floats) -> Floats:
    root = _root(x, scale[0])
    m = len(root)
    by_root, out, at = np.zeros((m, m)), np.zeros(len(x)), 0
    by_steps = gradient.copy()
    for i in range(m - 2, -1, -1):
        for k in range(m):
            by_steps[i, k] += scale[1] * by_steps[i + 1, k]
        for k in range(m):
            by_steps[k, i] += scale[1] * by_steps[k, i + 1]
    for i in range(m):
        for j in range(i + 1):
            for k in range(m):
                by_root[i, j] += (by_steps[i, k] + by_steps[k, i]) * root[k, j]
    for i in range(m):
        if scale[0]:
            for j in range(i + 1):
                for k in range(m):
                    for h in range(m):
                        out[at + j] -= np.sqrt(scale[0]) * root[k, i] * by_root[k, h] * root[j, h]
            out[at + i] *= 0.5 * np.exp(0.5 * x[at + i])
        else:
            later, square = by_root[i, i] * root[i, i], root[i, i] ** 2
            for j in range(i - 1, -1, -1):
                partial = np.tanh(0.5 * x[at + j])
                square += root[i, j] ** 2
                own = by_root[i, j] * np.sqrt(square) * (1 - partial**2)
                out[at + j] = 0.5 * (own - partial * later)
                later += by_root[i, j] * root[i, j]
            out[at + i] = later
        at += i + 1
    return out
