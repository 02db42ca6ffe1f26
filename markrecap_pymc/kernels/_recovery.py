r"""The likelihood of dead recoveries, and its gradient.

Animals ringed together that share their probabilities make one row. With :math:`s_t` the
survival of year t, the chance of being found dead in year j is

.. math:: q_j = (1 - s_j)\, r_j \prod_{t < j} s_t

and that of never being found follows from :math:`\chi_t = (1 - s_t)(1 - r_t) + s_t \chi_{t+1}`,
which keeps its precision when nearly all are found.
"""

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel

type Kinds = NDArray[np.uint32]


@kernel
def pooled(
    logits: Floats, kinds: Floats, survival: Kinds, report: Kinds, first: Ints, never: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood as a vector of one, and its gradient in ``logits``.

    Places that share a probability are of one kind, so logs are taken once a kind. A row of
    ``kinds`` has the value that it is fixed at or NaN, the power that it is raised to, and how
    often that and its complement are factors of the likelihood. Shapes: logits (kinds,); survival
    and report, each place's kind, (rows, years); first and never (rows,).
    """
    size, n = len(logits), survival.shape[1]
    total, gradient, work = np.zeros(1), np.zeros(size), np.empty(2 * size + n + 1)
    value, slope, chi = work[:size], work[size:], work[2 * size :]
    for k in range(size):
        held, power, hits, misses = kinds[k, 0], kinds[k, 1], kinds[k, 2], kinds[k, 3]
        base = 1.0 / (1.0 + np.exp(-logits[k])) if np.isnan(held) else held
        value[k] = base if power == 1.0 else base**power
        slope[k] = power * value[k] * (1.0 - base) if np.isnan(held) else 0.0
        if hits != 0.0:
            total[0] += hits * np.log(value[k])
            gradient[k] += hits / value[k]
        if misses != 0.0:
            total[0] += misses * np.log(1.0 - value[k])
            gradient[k] -= misses / (1.0 - value[k])
    chi[n] = 1.0
    for i in range(len(first)):
        if never[i] == 0.0:
            continue
        for t in range(n - 1, first[i] - 1, -1):
            s = value[survival[i, t]]
            chi[t] = (1.0 - s) * (1.0 - value[report[i, t]]) + s * chi[t + 1]
        total[0] += never[i] * np.log(chi[first[i]])
        by_chi = never[i] / chi[first[i]]
        for t in range(first[i], n):
            s = value[survival[i, t]]
            gradient[survival[i, t]] += by_chi * (chi[t + 1] - 1.0 + value[report[i, t]])
            gradient[report[i, t]] -= by_chi * (1.0 - s)
            by_chi *= s
    for k in range(size):
        gradient[k] *= slope[k]
    return total, gradient


def cells(phi: Floats, r: Floats, lengths: Floats, first: Ints) -> Floats:
    """For each row, the chance of being found dead in each year, and never."""
    survive = np.where(np.arange(len(lengths)) < first[:, None], 1.0, phi**lengths)
    alive = np.cumprod(survive, axis=1)
    dying = 1 - survive
    dying[:, 1:] *= alive[:, :-1]
    return np.column_stack([dying * r, alive[:, -1] + (dying * (1 - r)).sum(axis=1)])
