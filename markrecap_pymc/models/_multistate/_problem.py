"""The multistate model of one data set."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding, SpecError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design._cells import make_cells
from markrecap_pymc.design._direct import Direct
from markrecap_pymc.design._grid import Grid
from markrecap_pymc.design._jointly import declare_links_lean
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.kernels._hmm_ops import movement, transition
from markrecap_pymc.kernels._ops import expand
from markrecap_pymc.models._multistate import _moves
from markrecap_pymc.models._multistate._chain import Call, ChainProblem
from markrecap_pymc.models._multistate._movement import Movement
from markrecap_pymc.models._multistate._routes import Sightings, state_names
from markrecap_pymc.models._problem import Problem


class MultistateProblem(ChainProblem):
    # Survival, detection and movement by time trade off along curved ridges.
    diverges_easily = True

    def __init__(self, data: Histories, spec: Spec) -> None:
        hidden = state_names(spec.options.get("unobservable", ()), "unobservable")
        for state in sorted({*hidden} & {*data.states}):
            raise SpecError(f"State {state} is given as unobservable, but animals were seen in it.")
        states = sorted([*data.states, *hidden])
        super().__init__(Sightings.of(data, states), spec)
        k, n = len(states), self.n
        # Under pooling each state's mean has a prior of its own, and none is the baseline.
        each = "~ 1" if k == 1 else "~ 0 + state" if self.seasons.by else "~ state"
        defaults = {"phi": each, "p": each, "psi": "~ 0 + move"}
        formulas = self.profile(defaults, ["state", "to", "move"])
        for name in ("phi", "p"):
            for variable in sorted({"to", "move"} & {*formulas[name].names}):
                raise SpecError(f"{variable} applies only to psi. For {name}, use state.")

        by_state = _moves.state_variables(states, n)
        phi, p = self.grid(k, by_state), self.grid(k, by_state, at_end=True)
        p = replace(p, zero=p.zero | np.repeat(np.isin(states, hidden), n))
        psi = self.grid(k * k, _moves.move_variables(states, n))
        held = _moves.held_moves(psi, spec.fixed)
        held_phi, held_p = (self._held(x, formulas[x], g) for x, g in [("phi", phi), ("p", p)])
        survives = held_phi != 0
        start, end = _moves.reach(self.marked, (held != 0) & survives[:, :, None])
        alive, seen = self.known_alive()
        # What a user has fixed is shown, though no animal can be there.
        grids = {
            "phi": _narrowed(phi, start | ~np.isnan(held_phi), alive / 4),
            "p": _narrowed(p, end | ~np.isnan(held_p), alive / 10),
            "psi": _narrowed(psi, (start & survives).repeat(k, 1), seen.repeat(k, 1) / 8),
        }
        spec = self.seasons.spec
        if not np.isnan(held[grids["psi"].live.reshape(held.shape)]).any():
            spec = replace(spec, priors={x: v for x, v in spec.priors.items() if x != "psi"})
        self._psi = Movement(formulas["psi"], grids["psi"], held, spec)
        self.parameters = {x: Parameter(x, formulas[x], grids[x], spec) for x in ("phi", "p")}
        self.parameters["psi"] = self._psi
        self.lay_out(
            [
                *self.places(self.parameters["phi"]),
                *self.places(self._psi.logits),
                self.by_interval(self._psi.held.reshape(psi.live.shape)),
                np.tile(data.intervals, len(held)),
            ]
        )

    def _held(self, name: str, formula: Formula, grid: Grid) -> Floats:
        fixed = {key: value for key, value in self.spec.fixed.items() if head(key) == name}
        if not fixed:
            return np.full(self.marked.shape, np.nan)
        return make_cells(name, formula, grid, fixed).held.reshape(self.marked.shape)

    def lean_links(self) -> dict[str, Any]:
        logits = self._psi.logits
        phi, p, psi = declare_links_lean([self.parameters["phi"], self.parameters["p"], logits])
        return {"phi": phi, "p": p, "psi": logits.unstuck(psi)}

    def matrices(self, links: Mapping[str, Any], call: Call) -> Any:
        index, z, *moves, lengths = self.by_step
        k = index.shape[1]
        phi = call(expand, links["phi"], index, z, self.parameters["phi"].constants)
        moves = [array.reshape(len(array) * k, k, *array.shape[2:]) for array in moves]
        return call(transition, phi, call(movement, links["psi"], *moves), lengths)

    @property
    def reported(self) -> list[str]:
        return [name for name in super().reported if name != "psi" or self.sightings.states[1:]]

    def priors_in_words(self) -> list[str]:
        logits, view = self._psi.logits, copy.copy(self)
        view.parameters = {name: self.parameters[name] for name in ("phi", "p")}
        if isinstance(logits.form, Direct):
            return Problem.priors_in_words(view) + logits.direct_priors_in_words(logits.form)
        view.parameters["psi"] = logits
        scale = "the log odds of each move against staying"
        return [text.replace("the identity scale", scale) for text in Problem.priors_in_words(view)]

    def findings(self) -> list[Finding]:
        lengths = np.unique(self.data.intervals)
        if len(lengths) == 1 or not self._psi.terms or "time" in self._psi.formula.names:
            return super().findings()
        message = (
            f"The intervals differ in length ({listing(map(label, lengths), 5)}). Survival allows "
            "for that, but psi is for one interval however long it is."
        )
        remedy = "Write a skipped occasion as '.' in the histories, or let psi vary with time."
        return [*super().findings(), Finding("intervals", message, remedy)]


def _narrowed(grid: Grid, where: NDArray[np.bool_], information: Floats) -> Grid:
    shape = grid.live.shape
    live = grid.live & where.reshape(shape)
    return replace(grid, live=live, information=information.reshape(shape))
