"""The observed variable, through which PyMC's own functions see the likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor.random.basic import uniform

from markrecap_pymc.data._timeline import as_coordinates
from markrecap_pymc.kernels import _hmm_ops
from markrecap_pymc.kernels._ops import linear
from markrecap_pymc.models._multistate._routes import Legs, Routes, Tables


class _Plant(Op):
    """The forest of some histories, and each leg's history and last node.

    Observed data are constant, so PyTensor runs this once, as it compiles.
    """

    __props__ = ("states",)

    def __init__(self, states: int) -> None:
        self.states = states

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, list(map(pt.as_tensor, inputs)), [pt.lvector() for _ in range(5)])

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[Any]) -> None:
        events, marked, final, steps, looks = inputs
        legs = Legs.of(events, marked[:, 0], final)
        forest, ends = legs.forest(steps, looks, self.states)
        for cell, value in zip(storage, [*forest, legs.history, ends], strict=True):
            cell[0] = value


class StatesRV(SymbolicRandomVariable):
    """One history an animal: 0, or the state counted from 1, negative if it was not released."""

    name = "multistate"
    _print_name = ("Multistate", r"\operatorname{Multistate}")


@_logprob.register(StatesRV)
def _logp(op: StatesRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    _, matrices, p, steps, looks, marked, _, final = inputs
    *forest, history, ends = _Plant(p.type.shape[1])(values[0], marked, final, steps, looks)
    nodes = _hmm_ops.forward(matrices, _hmm_ops.emission(p), *forest)
    return linear(nodes, history, ends, pt.ones(ends.shape), pt.zeros(marked.shape[:1]))


@_support_point.register(StatesRV)
def _never_seen_again(op: StatesRV, rv: Any, *inputs: Any) -> Any:
    marked, removal = inputs[5:7]
    at_marking = pt.eq(marked[:, 1:2], pt.arange(removal.size + 1))
    return (at_marking * (marked[:, 2:] + 1)).astype("int8")


def observe(routes: Routes, tables: Tables) -> None:
    """Add the observed variable to the current model."""
    model, sightings = pm.modelcontext(None), routes.sightings
    records, times = sightings.records, sightings.data.occasions
    model.add_coord("occasion", as_coordinates(times))
    at_risk = np.repeat(records.at_risk, records.animals.count)
    model.add_coord("animal", np.flatnonzero(at_risk).tolist())
    observed, marked = sightings.events[records.units], sightings.marked(routes.row)[records.units]
    design = (routes.steps, routes.looks, marked, records.removal, routes.final)
    p = pt.specify_shape(tables[1], (None, len(sightings.states)))
    outer = [normalize_rng_param(None), tables[0], p, *map(pt.as_tensor, design)]
    rng, *inner, _ = inputs = [variable.type() for variable in outer]
    next_rng, noise = uniform(size=(len(marked), len(times) - 1, 2), rng=rng, return_next_rng=True)
    draws = pt.specify_shape(_hmm_ops.simulate(*inner, noise), observed.shape)
    op = StatesRV(inputs=inputs, outputs=[next_rng, draws], ndim_supp=1)
    model.register_rv(op(*outer)[1], "histories", observed=observed, dims=("animal", "occasion"))
