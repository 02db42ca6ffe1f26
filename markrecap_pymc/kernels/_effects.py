"""Partly centred random effects, among the other entries of the sampler's flat vector ``x``.

Effect i is sampled as ``x[effect[i]]``. Its SD is ``exp(power[i] * x[spread[i]])``, and it is
in units of ``sd / sqrt(1 + sd**2 * information[i])``.
"""

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.kernels._jit import kernel


@kernel
def rescale(x: Floats, effect: Ints, spread: Ints, power: Floats, information: Floats) -> Floats:
    """``x``, with the effects on the link scale."""
    out = x.copy()
    for i in range(len(effect)):
        sd = np.exp(power[i] * x[spread[i]])
        out[effect[i]] *= sd / np.sqrt(1.0 + sd * sd * information[i])
    return out


@kernel
def rescale_back(
    gradient: Floats, x: Floats, effect: Ints, spread: Ints, power: Floats, information: Floats
) -> Floats:
    by_x = gradient.copy()
    for i in range(len(effect)):
        sd = np.exp(power[i] * x[spread[i]])
        variance = 1.0 + sd * sd * information[i]
        by_x[effect[i]] *= sd / np.sqrt(variance)
        by_x[spread[i]] += by_x[effect[i]] * x[effect[i]] * power[i] / variance
    return by_x


@kernel
def effects_prior(
    x: Floats, effect: Ints, spread: Ints, power: Floats, information: Floats
) -> tuple[Floats, Floats]:
    """The effects' log prior as a vector of one, and its gradient."""
    total, by_x = np.zeros(1), np.zeros(len(x))
    for i in range(len(effect)):
        raw, variance = x[effect[i]], 1.0 + np.exp(2 * power[i] * x[spread[i]]) * information[i]
        total[0] -= (raw * raw / variance + np.log(2 * np.pi * variance)) / 2
        by_x[effect[i]] = -raw / variance
        by_x[spread[i]] += power[i] * (1.0 - 1.0 / variance) * (raw * raw / variance - 1.0)
    return total, by_x
