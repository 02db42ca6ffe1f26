"""The observed variables, through which PyMC's own functions see the likelihood."""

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

from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._timeline import as_coordinates
from markrecap_pymc.design._grid import distinct_rows
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.kernels._cjs import MISSED, REMOVED, SEEN
from markrecap_pymc.kernels._ops import cjs_loglik, cjs_simulate
from markrecap_pymc.models._cjs._records import Records


class _Pool(Op):
    """Distinct histories: each one's row and counts, and which of them each animal has.

    Observed data are constant, so PyTensor runs this once, as it compiles.
    """

    __props__ = ("trap",)

    def __init__(self, trap: bool) -> None:
        self.trap = trap

    def make_node(self, events: Any, row: Any) -> Any:
        outputs = [pt.lvector(), pt.lvector(), pt.dmatrix(), pt.dmatrix(), pt.dmatrix()]
        return Apply(self, [pt.as_tensor(events), pt.as_tensor(row)], outputs)

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[Any]) -> None:
        for cell, value in zip(storage, pool(inputs[0], inputs[1], self.trap), strict=True):
            cell[0] = value


def pool(events: Any, row: Any, trap: bool) -> tuple[Any, ...]:
    examples, which = distinct_rows(np.column_stack([row, events]))
    n = len(examples)
    counts = _cjs.tally(events[examples], np.ones(n, np.int64), np.arange(n), n, trap)
    return row[examples], which, *counts


class HistoriesRV(SymbolicRandomVariable):
    """One history an animal: 0 not seen, 1 seen, 2 seen and followed no further."""

    name = "cjs"
    _print_name = ("CJS", r"\operatorname{CJS}")
    trap = False

    @staticmethod
    def summarize(events: Any) -> Any:
        return events


class TrapHistoriesRV(HistoriesRV):
    trap = True


class ColumnsRV(SymbolicRandomVariable):
    """Cormack's columns as one observation, since they do not tell animals apart."""

    name = "cormack"
    _print_name = ("CJS", r"\operatorname{CJS}")
    COLUMNS = ("marked", "resighted", "last_seen", "lost")

    @staticmethod
    def summarize(events: Any) -> Any:
        caught = pt.neq(events, MISSED).astype("int64")
        so_far = caught.cumsum(axis=1)
        final = pt.eq(so_far, caught.sum(axis=1, keepdims=True)) & pt.eq(events, SEEN)
        marked = caught * pt.eq(so_far, 1)
        columns = [marked, caught - marked, final, pt.eq(events, REMOVED)]
        return pt.stack([column.sum(axis=0, dtype="int64") for column in columns], axis=1)


@_logprob.register(HistoriesRV)
def _histories_logp(op: HistoriesRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    _, phi, p, lengths, row, _, _ = inputs
    rows, which, *counts = _Pool(op.trap)(values[0], row)
    return cjs_loglik(phi[rows], p[rows], lengths, *counts)[0][which]


@_logprob.register(ColumnsRV)
def _columns_logp(op: ColumnsRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    _, phi, p, lengths, *_ = inputs
    marked, seen, last, lost = (values[0][None, :, j].astype("float64") for j in range(4))
    missed = (marked - last - lost).cumsum(axis=1)[:, :-1] - seen[:, 1:]
    return cjs_loglik(phi, p, lengths, seen[:, 1:], missed, last[:, :-1])[0].sum()


@_support_point.register(HistoriesRV)
@_support_point.register(ColumnsRV)
def _never_seen_again(op: Any, rv: Any, *inputs: Any) -> Any:
    _, _, _, lengths, _, first, _ = inputs
    return op.summarize(pt.eq(first[:, None], pt.arange(lengths.size + 1)).astype("int8"))


def observe(records: Records, row: Any, phi: Any, p: Any, trap: bool) -> None:
    """Add the observed variable to the current model. ``row`` is each record's row of the grid."""
    model, data, animals = pm.modelcontext(None), records.data, records.animals
    times = data.occasions
    model.add_coord("occasion", as_coordinates(times))
    kind: Any
    if records.events is None:
        units = np.repeat(np.arange(len(row)), animals.count)
        name, kind, dims, support = "columns", ColumnsRV, ("occasion", "column"), 2
        model.add_coord("column", ColumnsRV.COLUMNS)
        observed = np.column_stack([getattr(data, column) for column in ColumnsRV.COLUMNS])
    else:
        units = records.units
        name, unit = (
            ("histories", "animal") if isinstance(data, Histories) else ("fates", "release")
        )
        kind, dims, support = TrapHistoriesRV if trap else HistoriesRV, (unit, "occasion"), 1
        model.add_coord(unit, np.flatnonzero(np.repeat(records.at_risk, animals.count)).tolist())
        observed = records.events[units]
    design = (data.intervals, row[units], animals.first[units], records.removal)
    outer = [normalize_rng_param(None), phi, p, *map(pt.as_tensor, design)]
    rng, *inner = inputs = [variable.type() for variable in outer]
    size = (len(units), data.n_occasions - 1)
    next_rng, noise = uniform(size=size, rng=rng, return_next_rng=True)
    draws = pt.specify_shape(kind.summarize(cjs_simulate(*inner, noise)), observed.shape)
    op = kind(inputs=inputs, outputs=[next_rng, draws], ndim_supp=support)
    model.register_rv(op(*outer)[1], name, observed=observed, dims=dims)
