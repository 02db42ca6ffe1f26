"""From a parameter's cells to its value for each row and slot."""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

PRIOR_COLUMNS = ("a", "b", "mean", "precision", "c", "slope", "rate", "power")


@kernel
def expand(values: Floats, index: NDArray[np.int32], z: Floats, constants: Floats) -> Floats:
    """``expit(logits[index] + z @ slopes)``, or ``constants[-1 - index]`` where that is negative.

    Shapes: values, the cells' logits and then k slopes; index (rows, slots); z (rows, slots or
    1, k). Odds multiply, so this takes one ``exp`` a cell and one a row, not one a place.
    """
    rows, slots = index.shape
    n = len(values) - z.shape[2]
    against, out = np.empty(n), np.empty((rows, slots))
    for i in range(n):
        against[i] = np.exp(-values[i])
    if n == len(values):
        for i in range(n):
            against[i] = 1.0 / (1.0 + against[i])
        for r in range(rows):
            for t in range(slots):
                i = index[r, t]
                out[r, t] = constants[np.uint32(-1 - i)] if i < 0 else against[np.uint32(i)]
        return out
    for r in range(rows):
        own = 1.0
        for t in range(slots):
            if t < z.shape[1]:
                shift = 0.0
                for k in range(z.shape[2]):
                    shift += z[r, t, k] * values[n + k]
                own = np.exp(-shift)
            i = index[r, t]
            out[r, t] = constants[-1 - i] if i < 0 else 1.0 / (1.0 + against[i] * own)
    return out


@kernel
def pull_back(
    gradient: Floats, out: Floats, values: Floats, index: NDArray[np.int32], z: Floats
) -> Floats:
    """The gradient in ``values``, given that in the result ``out`` of `expand`."""
    rows, slots = index.shape
    n = len(values) - z.shape[2]
    by_value = np.zeros(len(values))
    if n == len(values):
        for r in range(rows):
            for t in range(slots):
                i = index[r, t]
                if i >= 0:
                    by_value[np.uint32(i)] += gradient[r, t] * out[r, t] * (1.0 - out[r, t])
        return by_value
    for r in range(rows):
        by_shift = 0.0
        for t in range(slots - 1, -1, -1):
            i = index[r, t]
            if i >= 0:
                by_logit = gradient[r, t] * out[r, t] * (1.0 - out[r, t])
                by_value[i] += by_logit
                by_shift += by_logit
            if t < z.shape[1]:
                for k in range(z.shape[2]):
                    by_value[n + k] += by_shift * z[r, t, k]
                by_shift = 0.0
    return by_value


@kernel
def linear(x: Floats, row: Ints, column: Ints, entry: Floats, like: Floats) -> Floats:
    """A sparse matrix times ``x``. ``like`` gives only the result's length."""
    out = np.zeros(len(like))
    for k in range(len(entry)):
        out[row[k]] += entry[k] * x[column[k]]
    return out


@kernel
def link_prior(x: Floats, table: Floats) -> tuple[Floats, Floats]:
    """Each entry's log prior and its derivative.

    A row of ``table`` has the ``PRIOR_COLUMNS``. The log prior is ``c``, plus any of: a beta on
    ``expit(x)``, ``a log expit(x) + b log expit(-x)``; a normal on ``x``; and a generalized gamma
    on ``exp(x)``, ``slope x - rate exp(power x)``.
    """
    out, slope = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        a, b, away, precision = table[i, 0], table[i, 1], x[i] - table[i, 2], table[i, 3]
        out[i] = table[i, 4] - 0.5 * precision * away * away
        slope[i] = -precision * away
        if a != 0.0:
            small = np.exp(-abs(x[i]))
            out[i] += (-b if x[i] > 0 else a) * x[i] - (a + b) * np.log(1.0 + small)
            slope[i] += a - (a + b) * (1.0 if x[i] > 0 else small) / (1.0 + small)
        if table[i, 6] != 0.0:
            tail = table[i, 6] * np.exp(table[i, 7] * x[i])
            out[i] += table[i, 5] * x[i] - tail
            slope[i] += table[i, 5] - table[i, 7] * tail
    return out, slope
