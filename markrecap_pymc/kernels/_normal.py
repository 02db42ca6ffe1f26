"""The standard normal distribution, whole and cut to an interval, for other kernels."""

import math

import numpy as np

from markrecap_pymc.kernels._jit import kernel

ROOT_TAU = math.sqrt(math.tau)
LOG_ROOT_TAU = math.log(ROOT_TAU)
# Wichura (1988), algorithm AS 241: numerator and denominator for the centre, near and far tails.
_QUANTILE = np.array([
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835),
    (1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
    (2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103),
    (2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0),
])  # fmt: skip
# Hart (1968), approximation 5666: the normal's tail area, over exp(-x * x / 2).
_TAIL = np.array([
    (0.0, 0.0352624965998911, 0.700383064443688, 6.37396220353165,
     33.912866078383, 112.079291497871, 221.213596169931, 220.206867912376),
    (0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461,
     296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752),
])  # fmt: skip


@kernel
def _ratio(region: int, x: float) -> float:
    top = bottom = 0.0
    for k in range(8):
        top = top * x + _QUANTILE[2 * region, k]
        bottom = bottom * x + _QUANTILE[2 * region + 1, k]
    return top / bottom


@kernel
def quantile(below: float, above: float) -> float:
    """The standard normal value with these areas on its two sides."""
    off = below - 0.5
    if abs(off) <= 0.425:
        return off * _ratio(0, 0.180625 - off * off)
    r = np.sqrt(-np.log(min(below, above)))
    return math.copysign(_ratio(1, r - 1.6) if r <= 5 else _ratio(2, r - 5), off)


@kernel
def areas(x: float) -> tuple[float, float, float]:
    """The standard normal's areas below and above x, and ``exp(-x * x / 2)``."""
    size, height = abs(x), np.exp(-0.5 * x * x)
    top = bottom = 0.0
    for k in range(8):
        top, bottom = top * size + _TAIL[0, k], bottom * size + _TAIL[1, k]
    small = height * top / bottom if size < 5 else 0.5 * math.erfc(size * math.sqrt(0.5))
    return (small, 1 - small, height) if x < 0 else (1 - small, small, height)


@kernel
def between(z: float, a: float, b: float, slopes: bool) -> tuple[float, ...]:
    """The value of a standard normal cut to (a, b) at the quantile of z, and the mass of (a, b).

    Then the value's derivatives in z, a and b, and those of the log mass in a and b.
    """
    if a == -np.inf and b == np.inf:
        return z, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0
    u, v, at_z = areas(z)
    below_a, above_a, at_a = (0.0, 1.0, 0.0) if a == -np.inf else areas(a)
    below_b, above_b, at_b = (1.0, 0.0, 0.0) if b == np.inf else areas(b)
    mass = above_a - above_b if a > 0 else below_b - below_a
    e = quantile(v * below_a + u * below_b, v * above_a + u * above_b)
    if not slopes:
        return e, mass, 0.0, 0.0, 0.0, 0.0, 0.0
    per_e, per_mass = np.exp(0.5 * e * e), 1 / (ROOT_TAU * mass)
    by_z = mass * at_z * per_e
    return e, mass, by_z, v * at_a * per_e, u * at_b * per_e, -at_a * per_mass, at_b * per_mass
