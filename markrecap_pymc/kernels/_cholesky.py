"""The Cholesky factor of a small matrix and its gradient, for other kernels."""

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel


@kernel
def factor(sigma: Floats, order: Ints, root: Floats) -> None:
    """The Cholesky factor of ``sigma`` with its lines in this order."""
    for i in range(len(order)):
        for j in range(i + 1):
            rest = sigma[order[i], order[j]]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]


@kernel
def unfactor(by_root: Floats, order: Ints, root: Floats, by_sigma: Floats) -> None:
    """Move the gradient in a factor over to that in ``sigma``."""
    for i in range(len(order) - 1, -1, -1):
        for j in range(i, -1, -1):
            by_rest = by_root[i, j] / root[j, j] * (0.5 if i == j else 1.0)
            if i != j:
                by_root[j, j] -= by_rest * root[i, j]
            by_sigma[order[i], order[j]] += by_rest
            for k in range(j):
                by_root[i, k] -= by_rest * root[j, k]
                by_root[j, k] -= by_rest * root[i, k]
            by_root[i, j] = 0.0
