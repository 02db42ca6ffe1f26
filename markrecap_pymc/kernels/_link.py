"""From a parameter's cells to its value for each row and slot."""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc.kernels._jit import kernel

type Floats = NDArray[np.float64]

# A larger logit would overflow exp, and changes no probability.
_LARGEST = 600.0


@kernel
def expand(
    cells: Floats, slopes: Floats, index: NDArray[np.int32], z: Floats, constants: Floats
) -> Floats:
    """``expit(logit(cells[index]) + z @ slopes)``, or ``constants[-1 - index]`` where negative.

    Shapes: cells (n,), slopes (k,), index (rows, slots), z (rows, slots or 1, k). Working on
    the odds takes one ``exp`` a row, unless a covariate changes with time.
    """
    rows, slots = index.shape
    out = np.zeros((rows, slots))
    for r in range(rows):
        odds = 1.0
        for t in range(slots):
            if t < z.shape[1] and len(slopes):
                shift = 0.0
                for k in range(len(slopes)):
                    shift += z[r, t, k] * slopes[k]
                odds = np.exp(_LARGEST if shift > _LARGEST else shift)
            i = index[r, t]
            if i < 0:
                out[r, t] = constants[-1 - i]
            elif odds == 1.0:
                out[r, t] = cells[i]
            else:
                out[r, t] = cells[i] * odds / (cells[i] * odds + (1.0 - cells[i]))
    return out


@kernel
def pull_back(
    gradient: Floats, out: Floats, cells: Floats, index: NDArray[np.int32], z: Floats
) -> tuple[Floats, Floats]:
    """The gradient in ``cells`` and ``slopes``, given that in the result ``out`` of `expand`."""
    rows, slots = index.shape
    n_slopes = z.shape[2]
    by_cell = np.zeros(len(cells))
    by_slope = np.zeros(n_slopes)
    for r in range(rows):
        for t in range(slots):
            i = index[r, t]
            if i < 0:
                continue
            if n_slopes == 0:
                by_cell[i] += gradient[r, t]
                continue
            by_logit = gradient[r, t] * out[r, t] * (1.0 - out[r, t])
            by_cell[i] += by_logit
            for k in range(n_slopes):
                by_slope[k] += by_logit * z[r, t if z.shape[1] > 1 else 0, k]
    if n_slopes:
        for i in range(len(cells)):
            if by_cell[i] != 0.0:
                by_cell[i] /= cells[i] * (1.0 - cells[i])
    return by_cell, by_slope


@kernel
def linear(
    x: Floats, row: NDArray[np.int64], column: NDArray[np.int64], entry: Floats, like: Floats
) -> Floats:
    """A sparse matrix times ``x``. ``like`` gives only the result's length."""
    out = np.zeros(len(like))
    for k in range(len(entry)):
        out[row[k]] += entry[k] * x[column[k]]
    return out


@kernel
def link_prior(x: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Each entry's log prior and its derivative, for a beta on ``expit(x)`` or a normal on ``x``.

    A row of ``table`` is (a, b, mean, precision, c), and the log prior is
    ``a log expit(x) + b log expit(-x) - precision (x - mean)**2 / 2 + c``.
    """
    out, slope = np.zeros(len(x)), np.zeros(len(x))
    for i in range(len(x)):
        a, b, away, precision = table[i, 0], table[i, 1], x[i] - table[i, 2], table[i, 3]
        out[i] = table[i, 4] - 0.5 * precision * away * away
        slope[i] = -precision * away
        if a != 0.0:
            small = np.exp(-abs(x[i]))
            out[i] += (-b if x[i] > 0 else a) * x[i] - (a + b) * np.log1p(small)
            slope[i] += a - (a + b) * (1.0 if x[i] > 0 else small) / (1.0 + small)
    return out, slope
