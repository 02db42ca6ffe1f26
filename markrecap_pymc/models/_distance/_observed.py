"""The observed variable, through which PyMC's own functions see the likelihood."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import uniform

from markrecap_pymc.kernels import _distance_ops
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._window import Window


class DistancesRV(SymbolicRandomVariable):
    """One distance a detection."""

    name = "distances"
    _print_name = ("Distances", r"\operatorname{Distances}")

    @staticmethod
    def ends(distance: Any, cuts: Any) -> tuple[Any, Any]:
        return distance, distance


class BinsRV(DistancesRV):
    """The middle of each detection's bin."""

    @staticmethod
    def ends(distance: Any, cuts: Any) -> tuple[Any, Any]:
        at = (distance[:, None] > cuts[1:-1]).sum(axis=1)
        return cuts[at], cuts[at + 1]


@_logprob.register(DistancesRV)
def _distances_logp(op: DistancesRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    _, log_sigma, log_shape, window, cuts = inputs
    [distance] = values
    each = _distance_ops.loglik(log_sigma, log_shape, window, *op.ends(distance, cuts))[0]
    return pt.switch((window[0] <= distance) & (distance <= window[1]), each, -np.inf)


@_support_point.register(DistancesRV)
def _nearest(op: DistancesRV, rv: Any, *inputs: Any) -> Any:
    return pt.full_like(rv, inputs[3][0])


def observe(detections: Detections, window: Window, log_sigma: Any, log_shape: Any) -> None:
    """Add the observed variable to the current model. ``log_sigma`` is by detection."""
    model, n = pm.modelcontext(None), len(detections)
    model.add_coord("detection", range(n))
    kind = BinsRV if window.cuts else DistancesRV
    given = map(pt.as_tensor, (window.ends, np.array(window.cuts, float)))
    outer = [normalize_rng_param(None), log_sigma, log_shape, *given]
    rng, *inner, cuts = inputs = [variable.type() for variable in outer]
    next_rng, chance = uniform(size=(n,), rng=rng, return_next_rng=True)
    near, far = kind.ends(_distance_ops.quantiles(*inner, chance), cuts)
    op = kind(inputs=inputs, outputs=[next_rng, pt.specify_shape((near + far) / 2, n)], ndim_supp=0)
    model.register_rv(op(*outer)[1], "distances", observed=detections.middle, dims=("detection",))
