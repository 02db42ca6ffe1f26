"""The parameter psi: for each state, the chances of staying and of each move, which add up to 1."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.special import softmax

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.data._checks import tidy_table
from markrecap_pymc.design._cells import Cells, number_cells
from markrecap_pymc.design._grid import Grid, distinct_rows
from markrecap_pymc.design._links import LOGIT
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._predict import Prediction, predictor
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.design._variables import Start, add_dimension
from markrecap_pymc.models._multistate._logits import Logits
from markrecap_pymc.models._multistate._moves import states_of


class Movement(Parameter):
    """Its cells are probabilities, staying among them. All that is on the link is in ``logits``.

    ``held`` is (rows, from, to, intervals), as `held_moves` gives it.
    """

    def __init__(self, formula: Formula, grid: Grid, held: Floats, spec: Spec) -> None:
        k = held.shape[1]
        self.held = held = np.where(grid.live.reshape(held.shape), held, 0.0)
        free, stay = np.isnan(held), np.eye(k)[..., None]
        # Where staying is fixed, the first free destination takes its place.
        reference = (free * (1 + stay)).argmax(axis=2)
        odds = free & (np.arange(k)[:, None] != reference[:, :, None])
        inner = replace(grid, live=odds.reshape(grid.live.shape))
        self.logits = logits = Logits(formula, inner, reference, spec)
        self.name, self.formula, self.link = "psi", formula, LOGIT
        self.matrix, self.terms, self.form = logits.matrix, logits.terms, logits.form
        self.random, self.gaps = logits.random, logits.gaps
        _require_one_reference(logits.cells, reference, held.shape)
        self.cells = _cells(grid, logits.cells.dimensions, held)
        self.index, self.constants = self.cells.cell.astype(np.int32), np.zeros(1)

        # For each cell, its origin's K entries: their logits' positions, and which are free.
        row, slot = self.cells.example
        origin, self._to, t = np.unravel_index(slot, held.shape[1:])
        self._beside = logits.index.reshape(held.shape)[row, origin, :, t]
        self._held = held[row, origin, :, t]

    def probabilities(self, logits: Any) -> Any:
        """The cells from the logits on a last axis, as an array or in a graph."""
        in_graph = not isinstance(logits, np.ndarray)
        free = np.isnan(self._held)
        barred = np.where(free | ~free.any(axis=1, keepdims=True), 0, -np.inf)
        odds = logits[..., np.maximum(self._beside, 0)] * (self._beside >= 0) + barred
        shares = (pt.special.softmax if in_graph else softmax)(odds, axis=-1)
        own = (np.arange(free.shape[1]) == self._to[:, None]) * free
        left = 1 - np.nansum(self._held, axis=1, keepdims=True)
        return (shares * (own * left)).sum(axis=-1) + np.nan_to_num(self.cells.fixed)

    @property
    def starts(self) -> dict[str, Start]:
        return self.logits.starts

    def declare_link(self) -> Any:
        values = self.logits.declare_link()
        cells = self.probabilities(values) if self.terms else pt.as_tensor(self.cells.fixed)
        pm.Deterministic("psi", cells, dims=add_dimension("psi", self.cells.parts))
        return values

    def declare_link_lean(self) -> Any:
        return self.logits.unstuck(self.logits.declare_link_lean())

    def coefficients(self, draws: Draws) -> Quantity:
        return self.logits.coefficients(draws)

    def on_link(self, draws: Draws) -> Floats:
        return self.logits.on_link(draws)


def _cells(grid: Grid, varying: list[str], held: Floats) -> Cells:
    """By the formula's dimensions, and by any other that the fixed values differ on."""
    live, whole = grid.live, np.nan_to_num(held, nan=-1)
    pattern = distinct_rows(whole.swapaxes(2, 3).reshape(-1, held.shape[1]))[1]
    pattern = np.broadcast_to(pattern.reshape(whole[:, :, :1].shape), held.shape)
    pattern = pattern.reshape(live.shape)[live]
    known = [name for name, v in grid.variables.items() if v.dimension == name != "move"]
    values = {name: grid.full(grid.variables[name].values.array)[live] for name in known}

    def settled_by(names: list[str]) -> bool:
        examples, cell = distinct_rows(np.column_stack([values[name] for name in names]))
        return bool((pattern == pattern[examples][cell]).all())

    if not settled_by(known):
        raise SpecError("psi can be fixed by state, time, age or group, but not by a measurement.")
    for name in [name for name in known if name not in ("state", "to", *varying)]:
        others = [other for other in known if other != name]
        known = others if settled_by(others) else known
    return number_cells("psi", grid, known, live, held.reshape(live.shape))


def _require_one_reference(cells: Cells, reference: Ints, shape: Any) -> None:
    row, origin, _, t = np.nonzero(cells.cell.reshape(shape) >= 0)
    against = pd.Series(reference[row, origin, t])
    kinds = against.groupby([cells.cell[cells.cell >= 0], origin]).nunique()
    for _, state in kinds.index[kinds > 1]:
        raise SpecError(
            f"Staying in state {states_of(cells.grid)[state]} is fixed for some times or groups "
            "and not for others, so its moves have no one reference. Put that time or group in "
            "the formula for psi."
        )


@predictor.register
def _predict_moves(psi: Movement, newdata: Any) -> Callable[[Draws], Quantity]:
    """Each row names a ``move``, or a ``state`` and where it goes ``to``."""
    if not psi.terms:
        raise SpecError("psi is fixed, so there is nothing to predict.")
    if isinstance(newdata, dict) and not any(np.ndim(value) for value in newdata.values()):
        newdata = [newdata]
    table, states = tidy_table(newdata, "newdata"), states_of(psi.cells.grid)
    k, names = len(states), psi.cells.grid.variables["move"].values.levels or ()
    if "state" in table and "to" in table:
        asked = [
            f"{label(a)}->{label(b)}" for a, b in zip(table["state"], table["to"], strict=True)
        ]
    elif "move" in table:
        asked = list(map(label, table["move"]))
    else:
        raise SpecError("newdata for psi needs the columns 'state' and 'to', or 'move'.")
    table = table.drop(columns=["state", "to", "move"], errors="ignore")
    move = psi.cells.at("move").array.astype(int)
    known = [names[i] for i in np.unique(move)]
    for row in np.flatnonzero(~np.isin(asked, known)):
        raise DataError(
            f"Row {row + 1} of newdata is for {asked[row]}. Give one of {listing(known)}."
        )
    if len(distinct_rows(np.column_stack([move, psi._held]))[0]) > len(known):
        raise SpecError("psi is fixed for some times or groups only, so see its summary instead.")
    cell = np.array([np.argmax(move == names.index(text)) for text in asked])
    held, (row, to) = psi._held[cell], np.nonzero(psi._beside[cell] >= 0)
    moves = move[cell][row] // k * k + to
    given = {"state": np.take(states, moves // k), "to": np.take(states, to)}
    given["move"] = np.take(names, moves)
    valid = {*psi.formula.names, *psi.logits.cells.dimensions}
    each = table.reindex(table.index[row]).assign(**{n: v for n, v in given.items() if n in valid})
    logits = Prediction(psi.logits, each) if len(row) else None
    shown = table[[name for name in table if name in valid]].to_dict("records") or [{}] * len(asked)
    labels = [
        row_label("psi", [*text.split("->"), *(f"{n}={label(v)}" for n, v in values.items())])
        for text, values in zip(asked, shown, strict=True)
    ]

    def predict(draws: Draws) -> Quantity:
        odds = np.zeros((*draws["psi"].shape[:-1], *held.shape))
        if logits:
            odds[..., row, to] = logits(draws).on_link().values
        shares = softmax(np.where(np.isnan(held), odds, -1e300), axis=-1)
        values = np.where(np.isnan(held), shares * (1 - np.nansum(held, 1, keepdims=True)), held)
        return Quantity("psi", labels, values[..., np.arange(len(cell)), psi._to[cell]])

    return predict
