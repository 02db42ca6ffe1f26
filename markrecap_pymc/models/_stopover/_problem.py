"""The stopover model of one data set.

The three states of Schaub et al. (2004) reduce to one: a transient is never seen again, just as
a bird that has left, so the interval after marking has a chance of staying of its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from markrecap_pymc._errors import DataError
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.kernels._hmm_ops import staying
from markrecap_pymc.kernels._ops import expand
from markrecap_pymc.models._multistate._chain import Call, ChainProblem
from markrecap_pymc.models._multistate._hierarchy import Rows
from markrecap_pymc.models._multistate._routes import Sightings
from markrecap_pymc.models._stopover import _derived


def sightings_of(data: Histories) -> Sightings:
    data._require_one_state()
    for t in np.flatnonzero(data.intervals < 1):
        raise DataError(
            f"The interval that starts at {data._timeline.labels[t]} has length "
            f"{data.intervals[t]:g}, but a transient is a bird that leaves within one unit of "
            "time. Give the intervals in a unit that none is shorter than, such as days."
        )
    return Sightings.of(data, ["1"])


class StopoverProblem(ChainProblem):
    new_apart = True

    def __init__(self, data: Histories, spec: Spec) -> None:
        super().__init__(sightings_of(data), spec)
        formulas = self.profile(dict.fromkeys(("phi", "p", "transience"), "~ 1"))
        marked, lengths, start = self.marked[:, 0], data.intervals, self.grid()
        settled = (marked.cumsum(axis=1) > marked) | (marked & (lengths > 1))
        alive, seen = (array[:, 0] for array in self.known_alive())
        grids = {
            "phi": replace(start, live=start.live & settled, information=alive / 5),
            "p": replace(self.grid(at_end=True), information=alive / 10),
            "transience": replace(start, live=start.live & marked, information=seen / 10),
        }
        self.parameters = {x: Parameter(x, formulas[x], grids[x], self.seasons.spec) for x in grids}
        phi, transience = (self.places(self.parameters[name]) for name in ("phi", "transience"))
        days = np.tile(lengths, len(marked))
        # A negative index is a constant zero. Steps that differ only in what is unused are one.
        unused = (days == 1)[:, None]
        later = [*phi, np.full_like(transience[0], -1), 0 * transience[1], days]
        first = [np.where(unused, -1, phi[0]), phi[1] * ~unused[..., None], *transience, days - 1]
        self.lay_out([np.concatenate(pair) for pair in zip(later, first, strict=True)])

    def matrices(self, links: Mapping[str, Any], call: Call) -> Any:
        phi, transience = (
            call(expand, links[name], *self.by_step[at : at + 2], self.parameters[name].constants)
            for name, at in [("phi", 0), ("transience", 2)]
        )
        return call(staying, phi, transience, self.by_step[-1])

    @property
    def rows(self) -> dict[str, Callable[[Draws], Rows]]:
        rows = super().rows
        return rows | {
            name.replace("phi", kind.__name__): partial(kind, rows[name])
            for kind in (_derived.departure, _derived.stay)
            for name in rows
            if name.partition("_")[0] == "phi"
        }

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        return {
            **super().derived,
            "contrasts": partial(_derived.contrasts, self.rows, self.seasons.by),
        }

    @property
    def reported(self) -> list[str]:
        end = "_mean" if "phi_mean" in self.rows else ""
        return list(dict.fromkeys([*super().reported, f"departure{end}", f"stay{end}"]))
