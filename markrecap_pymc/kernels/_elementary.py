"""exp and log, written so that the compiler takes several numbers at a time.

The C library's take one at a time, which would be much of the cost of an animal's likelihood.
Both work in place, on the first ``m`` entries.
"""

import math

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc.kernels._jit import vector_kernel

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


@vector_kernel
def exp(x: Floats, m: int) -> None:
    """As 2**k exp(r) with r small. Results are held within exp(-700) and exp(700)."""
    for i in range(m):
        y = -700.0 if x[i] < -700.0 else 700.0 if x[i] > 700.0 else x[i]
        k = np.floor(y / math.log(2) + 0.5)
        r, series = y - k * math.log(2), 0.0
        for coefficient in _EXP_SERIES:
            series = series * r + coefficient
        # The sum's lowest bits are k + 1023, which is how a float stores 2**k.
        power = np.int64(np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
        x[i] = series * power


@vector_kernel
def log(x: Floats, m: int) -> None:
    """For probabilities, as k log 2 + log(r) with r near one."""
    for i in range(m):
        bits = np.float64(x[i]).view(np.int64)
        k = (bits - _ROOT_HALF) >> 52
        r = np.int64(bits - (k << 52)).view(np.float64)
        u, series = (r - 1.0) / (r + 1.0), 0.0
        for coefficient in _LOG_SERIES:
            series = series * (u * u) + coefficient
        other = x[i] if np.isnan(x[i]) else -np.inf
        x[i] = k * math.log(2) + u * series if x[i] > 2.3e-308 else other
