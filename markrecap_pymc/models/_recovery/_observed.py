"""The observed variable, through which PyMC's own functions see the likelihood."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import uniform

from markrecap_pymc._arrays import Floats, Ints


class FatesRV(SymbolicRandomVariable):
    """For each animal, one of the cells of its row."""

    name = "recovery"
    _print_name = ("Recovery", r"\operatorname{Recovery}")


@_logprob.register(FatesRV)
def _logp(op: FatesRV, values: Any, rng: Any, cells: Any, row: Any, **kwargs: Any) -> Any:
    return pt.log(cells[row, values[0]])


@_support_point.register(FatesRV)
def _never_found(op: FatesRV, rv: Any, rng: Any, cells: Any, row: Any) -> Any:
    return pt.full_like(row, cells.shape[1] - 1)


def observe(
    phi: Any,
    r: Any,
    lengths: Floats,
    first: Ints,
    row: Ints,
    fate: Ints,
) -> None:
    """``first`` is each row's year of ringing. ``row`` and ``fate`` have one entry an animal."""
    survive = pt.where(np.arange(len(lengths)) < first[:, None], 1.0, phi**lengths)
    logs = pt.concatenate([pt.zeros((len(first), 1)), pt.log(survive)], axis=1)
    alive = pt.exp(logs.cumsum(axis=1))
    dying = alive[:, :-1] * (1 - survive)
    never = alive[:, -1] + (dying * (1 - r)).sum(axis=1)
    cells = pt.concatenate([dying * r, never[:, None]], axis=1)
    outer = [normalize_rng_param(None), cells, pt.as_tensor(row)]
    rng, chances, rows = inputs = [variable.type() for variable in outer]
    next_rng, noise = uniform(size=(len(row), 1), rng=rng, return_next_rng=True)
    draws = (chances.cumsum(axis=1)[rows, :-1] <= noise).sum(axis=1, dtype="int64")
    op = FatesRV(
        inputs=inputs, outputs=[next_rng, pt.specify_shape(draws, fate.shape)], ndim_supp=0
    )
    model = pm.modelcontext(None)
    model.add_coord("animal", range(len(row)))
    model.register_rv(op(*outer)[1], "fates", observed=fate, dims=("animal",))
