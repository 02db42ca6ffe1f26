"""The observed variable, through which PyMC's own functions see the likelihood."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.raise_op import Assert
from pytensor.tensor.random.basic import integers

from markrecap_pymc.kernels import _passage
from markrecap_pymc.kernels._passage_ops import in_order, simulate_passages, weigh_each
from markrecap_pymc.models._travel_time._fish import Fish
from markrecap_pymc.models._travel_time._form import coded, removal_rates


class PassagesRV(SymbolicRandomVariable):
    """One row a fish: its days at each line, 0 if missed, and negative where it was removed."""

    name = "travel_time"
    _print_name = ("TravelTime", r"\operatorname{TravelTime}")
    fish: Fish
    guide: Any


@_logprob.register(PassagesRV)
def _logp(op: PassagesRV, value: Any, rng: Any, z: Any, *values: Any, **kwargs: Any) -> Any:
    fish = op.fish
    each = weigh_each(z, *values, *fish.inputs(fish.entries, op.guide, _passage.EACH))[0]
    logp = each[np.argsort(fish.source)] - in_order(*values[2:], fish.order_points())[0][0]
    same = Assert("The latent times belong to the data that the model was built on.")
    return same(logp, pt.eq(value[0], coded(fish.data)).all())


@_support_point.register(PassagesRV)
def _the_data(op: PassagesRV, rv: Any, *inputs: Any) -> Any:
    return pt.as_tensor(coded(op.fish.data))


def observe(fish: Fish, guide: Any, z: Any, values: Any) -> None:
    """Add the observed variable to the current model. ``values`` are q, p, mu and Sigma."""
    model, data = pm.modelcontext(None), fish.data
    model.add_coord("fish", data.fish)
    outer = [normalize_rng_param(None), z, *values]
    rng, _, *inner = inputs = [variable.type() for variable in outer]
    next_rng, seed = integers(0, 2**32, size=(1,), rng=rng, return_next_rng=True)
    draws = simulate_passages(seed, *inner, fish.row, removal_rates(data), fish.form.flags)
    outputs = [next_rng, pt.specify_shape(draws, data.days.shape)]
    op = PassagesRV(inputs=inputs, outputs=outputs, ndim_supp=1, on_unused_input="ignore")
    op.fish, op.guide = fish, guide
    model.register_rv(op(*outer)[1], "passages", observed=coded(data), dims=("fish", "line"))
