"""What the multistate and stopover models share: all but their transition matrices."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, Finding, SpecError
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.design import _variables
from markrecap_pymc.design._grid import Grid, Variable, distinct_rows
from markrecap_pymc.design._jointly import declare_links_lean
from markrecap_pymc.design._marked_grid import BUILT_IN, Profiles
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.kernels._hmm_ops import emission, forward_backward
from markrecap_pymc.kernels._op import KernelOp
from markrecap_pymc.kernels._ops import expand
from markrecap_pymc.models._multistate._hierarchy import Rows, across_seasons, season_effects
from markrecap_pymc.models._multistate._observed import observe
from markrecap_pymc.models._multistate._predictive import Fates
from markrecap_pymc.models._multistate._routes import Legs, Routes, Sightings, Tables
from markrecap_pymc.models._multistate._seasons import Seasons
from markrecap_pymc.models._predictive import CountTable, Units, telling_rows
from markrecap_pymc.models._problem import Problem

SOURCE = "Calvert et al. (2009), on hierarchical Bayesian multi-state mark-recapture models."

# Applies a kernel to its arguments: in a graph, or at once.
type Call = Callable[..., Any]


class ChainProblem(Problem):
    """A subclass sets ``parameters``, and then calls `lay_out`."""

    new_apart = False

    def __init__(self, sightings: Sightings, spec: Spec) -> None:
        super().__init__(sightings.data, spec)
        if not sightings.records.at_risk.any():
            raise DataError(
                "No animal was released before the last sampled occasion, so the data say "
                "nothing about what became of them."
            )
        self.sightings, self.n = sightings, sightings.data.n_occasions - 1
        self.seasons = Seasons(sightings.data, spec)

    def profile(self, defaults: Mapping[str, str], own: Sequence[str] = ()) -> dict[str, Formula]:
        """Pool the animals, and give the formulas with the seasons' terms."""
        formulas = self.seasons.formulas({**defaults, **self.spec.formulas})
        keys = [*self.spec.priors, *self.spec.fixed, *self.spec.init]
        self.profiles = Profiles(self.sightings.records.animals, formulas.values(), keys, own)
        return formulas

    def grid(
        self, layers: int = 1, own: Mapping[str, Variable] | None = None, *, at_end: bool = False
    ) -> Grid:
        """Its slots are the intervals, once for each layer: a state, or a move."""
        t, by = np.tile(np.arange(self.n), layers), self.seasons.by
        grid = self.profiles.grid(t, at_end=at_end, own=own, unsampled_is_zero=at_end)
        # Labels begin with the state, and the season comes after the other groups.
        groups = [name for name in grid.variables if name != by and name not in BUILT_IN]
        order = [*(own or ()), *groups, *grid.variables]
        # Nothing is learnt of the days after a season has ended.
        live = grid.live & (t < self.sightings.final(self.profiles.row)[:, None])
        return replace(grid, variables={name: grid.variables[name] for name in order}, live=live)

    def known_alive(self) -> tuple[Floats, Floats]:
        """By row, state and interval of release: the intervals survived, and the recaptures."""
        row = self.profiles.row
        legs = Legs.of(self.sightings.events, row, self.sightings.final(row))
        count = self.sightings.records.animals.count[legs.history] * (legs.found >= 0)
        r, t, state, _ = legs.release.T
        alive, seen = np.zeros((2, *self.marked.shape))
        np.add.at(alive, (r, state, t), count * (legs.end - t))
        np.add.at(seen, (r, state, t), count)
        return alive, seen

    @cached_property
    def marked(self) -> NDArray[np.bool_]:
        """(rows, states, intervals): where animals were marked and released."""
        marked = np.zeros((len(self.profiles.first), len(self.sightings.states), self.n), bool)
        row, t, state = self.sightings.marked(self.profiles.row)[self.sightings.records.at_risk].T
        marked[row, state, t] = True
        return marked

    def by_interval(self, array: NDArray[Any]) -> NDArray[Any]:
        """A grid's array as (rows * intervals, layers, ...), where a layer is a state or a move."""
        layered = array.reshape(len(array), array.shape[1] // self.n, self.n, *array.shape[2:])
        return layered.swapaxes(1, 2).reshape(len(array) * self.n, *layered[0, :, 0].shape)

    def places(self, parameter: Parameter) -> list[NDArray[Any]]:
        """Its ``index`` and ``z``, by interval."""
        index, z = parameter.index, parameter.matrix.z
        z = np.broadcast_to(z, (*index.shape, z.shape[2]))
        return [self.by_interval(index), self.by_interval(z)]

    def lay_out(self, intervals: Sequence[NDArray[Any]]) -> None:
        """Find the distinct steps and looks, from all that sets each interval's matrix.

        The arrays run over rows and intervals, and then again for animals just marked if those
        differ. ``by_step`` holds the same arrays with one entry a step.
        """
        rows = len(self.profiles.first)
        self.by_step, step = _distinct(intervals)
        self.by_look, look = _distinct(self.places(self.parameters["p"]))
        steps = step.reshape(-1, rows, self.n)[[0, -1]].swapaxes(0, 1).copy()
        self.routes = Routes(self.sightings, self.profiles.row, steps, look.reshape(rows, self.n))
        self.fates = Fates(self.routes, self._each_draws_tables)
        if self.spec.fixed:
            self._require_possible()

    @abstractmethod
    def matrices(self, links: Mapping[str, Any], call: Call) -> Any:
        """The transition matrices, from each parameter's vector on its link scale."""

    def _tables(self, links: Mapping[str, Any], call: Call) -> Tables:
        p = call(expand, links["p"], *self.by_look, self.parameters["p"].constants)
        return self.matrices(links, call), p

    def _each_draws_tables(self, draws: Draws) -> Iterator[Tables]:
        links = [np.ascontiguousarray(q.on_link(draws)) for q in self.parameters.values()]
        for one in zip(*links, strict=True):
            yield self._tables(dict(zip(self.parameters, one, strict=True)), _at_once)

    def _require_possible(self) -> None:
        """Fixed values must not rule out what was observed."""
        middling = {
            name: np.zeros(q.index.max(initial=0) + 1 + q.matrix.z.shape[2])
            for name, q in self.parameters.items()
        }
        data, legs, states = self.data, self.routes.legs, self.sightings.states
        impossible = ~np.isfinite(self.routes.leg_loglik(self._tables(middling, _at_once)))
        for i in np.flatnonzero(impossible)[:1]:
            row, (_, start, state, _), times = (
                legs.history[i],
                legs.release[i],
                data._timeline.labels,
            )
            where = [f" in {name}" * (len(states) > 1) for name in states]
            fate = f"next seen on occasion {times[legs.end[i]]}{where[legs.found[i]]}"
            raise SpecError(
                f"{data._origin.place(row)}: the fixed values rule out the history "
                f"{data._text(row)}, of an animal released on occasion {times[start]}"
                f"{where[state]} and {'never seen again' if legs.found[i] < 0 else fate}. "
                "Change the fixed values, or correct the data."
            )

    def declare(self) -> None:
        links = {name: q.declare_link() for name, q in self.parameters.items()}
        observe(self.routes, self._tables(links, KernelOp.__call__))

    def lean_links(self) -> dict[str, Any]:
        links = declare_links_lean(list(self.parameters.values()))
        return dict(zip(self.parameters, links, strict=True))

    def declare_lean(self) -> Any:
        matrices, p = self._tables(self.lean_links(), _on_inputs)
        forest, ends = self.routes.forest(self.routes.legs)
        count = np.bincount(ends, self.routes.weight, len(forest.parent))
        return _on_inputs(forward_backward, matrices, emission(p), *forest, count)[0].sum()

    @property
    def rows(self) -> dict[str, Callable[[Draws], Rows]]:
        """The parameters, and what is derived from them row by row."""
        rows: dict[str, Callable[[Draws], Rows]] = {
            name: partial(Rows.of, q) for name, q in self.parameters.items()
        }
        by: Any = self.seasons.by
        return rows | {
            f"{name}_{kind}": partial(across_seasons, q, by, kind == "new")
            for kind in ("mean", "new")
            for name, q in self.parameters.items()
            if season_effects(q, by).any()
        }

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        rows = {name: source for name, source in self.rows.items() if name not in self.parameters}
        return {name: partial(_quantity, source) for name, source in rows.items()}

    @property
    def reported(self) -> list[str]:
        pooled = [name for name in self.rows if name.partition("_")[0] in self.parameters]
        return list(dict.fromkeys([*pooled, *super().reported]))

    def findings(self) -> list[Finding]:
        return [*super().findings(), *self.seasons.findings()]

    @property
    def log_constant(self) -> float:
        return 0.0

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return len(self.sightings.records.units), int(self.routes.weight.sum())

    @property
    def grid_rows(self) -> Ints:
        return self.profiles.row

    @property
    def check_draws(self) -> int:
        return 500 if self.marked.size * self.marked[0].size > 10_000 else 10_000

    def units(self) -> Units:
        return self.fates.units()

    def counts(self, by: str | None) -> CountTable:
        return self.fates.counts(by, self.new_apart)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Histories]:
        return (self.routes.simulate(tables, rng) for tables in self._each_draws_tables(draws))

    def signature(self, draws: Draws) -> Floats:
        return self.fates.signature(draws, telling_rows(list(self.parameters.values())))


def _distinct(arrays: Sequence[NDArray[Any]]) -> tuple[list[NDArray[Any]], Ints]:
    examples, which = distinct_rows(np.hstack([a.reshape(len(a), a[0].size) for a in arrays]))
    return [np.ascontiguousarray(array[examples]) for array in arrays], which


def _quantity(source: Callable[[Draws], Rows], draws: Draws) -> Quantity:
    return source(draws).quantity


def _at_once(op: KernelOp, *arguments: Any) -> Any:
    return op.kernel(*arguments)


def _on_inputs(op: KernelOp, *arguments: Any) -> Any:
    return op(*(_variables.data(a) if isinstance(a, np.ndarray) else a for a in arguments))
