"""The Ops of the distance kernels."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from markrecap_pymc.kernels import _distance
from markrecap_pymc.kernels._op import MATRIX, VECTOR, KernelOp


def _pullback(inputs: Sequence[Any], outputs: Sequence[Any], cotangent: Any) -> Any:
    _, by_sigma, by_shape = outputs
    return [cotangent * by_sigma, pt.zeros_like(inputs[1]) + (cotangent * by_shape).sum()]


loglik = KernelOp(_distance.loglik, [VECTOR] * 3, _pullback, 2)
log_areas = KernelOp(_distance.log_areas, [MATRIX])
quantiles = KernelOp(_distance.quantiles, [VECTOR])
tally = KernelOp(_distance.tally, [MATRIX] * 3)
