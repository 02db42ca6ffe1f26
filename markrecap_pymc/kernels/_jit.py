"""How every kernel is compiled.

Numba's disk cache watches one file for each function, so a kernel calls nothing in another file.
"""

import numba

# Under Python's error model a division by zero raises, and that panics nutpie. Fast-math stays off
# because kernels must pass on NaN and infinity.
kernel = numba.njit(cache=True, error_model="numpy", fastmath=False, no_cfunc_wrapper=True)
