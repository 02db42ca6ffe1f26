"""Between a model's named variables and the one flat, unconstrained vector that is sampled."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import ancestors

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.design._variables import Start
from markrecap_pymc.kernels._evaluate import evaluate

_CLOSE = 0.05


class Space:
    """The flat vector of a model. Graphs are interpreted on all draws at once, never compiled."""

    def __init__(
        self, model: Any, starts: Mapping[str, Start], latent: Collection[str] = ()
    ) -> None:
        self._model, self._free = model, list(model.free_RVs)
        self.centre, self.scale, self.shapes = self._start(starts)
        self.size = len(self.centre)
        self._parameters = [v for v in self._free if v.name not in latent]
        sizes = [np.prod(shape, dtype=int) for shape in self.shapes]
        # The axes that are parameters, and not latent data.
        self.core = np.repeat([v.name not in latent for v in self._free], sizes)
        # Those that are not random effects either, which the data alone should determine.
        roles = {v: starts[v.name].role if v.name in starts else "fixed" for v in self._free}
        self.structural = self.core & np.repeat([r == "fixed" for r in roles.values()], sizes)
        self._chosen = [v for v in self._parameters if roles[v] != "effect"]
        given = [
            ~np.isnan(starts[v.name].value) if v.name in starts else np.zeros(shape, bool).ravel()
            for v, shape in zip(self._free, self.shapes, strict=True)
        ]
        # Chains that were told where to start stay close to it, and so within one mode.
        self._jitter = self.scale * np.where(np.concatenate(given), _CLOSE, 1)

    def _forward(self, variable: Any, value: Any) -> Any:
        transform = self._model.rvs_to_transforms[variable]
        return value if transform is None else transform.forward(value, *variable.owner.inputs)

    def _start(self, starts: Mapping[str, Start]) -> tuple[Floats, Floats, list[tuple[int, ...]]]:
        points: dict[Any, Any] = {}
        unconstrained = []
        for variable in self._free:
            point = support_point(variable)
            if variable.name in starts:
                given = starts[variable.name].value
                given = given if variable.ndim else given[0]
                point = pt.switch(np.isnan(given), point, given)
            point, flat = clone_replace([point, self._forward(variable, point)], points)
            points[variable] = variable.type.filter_variable(point)
            unconstrained.append(flat)
        centres = evaluate(unconstrained)
        jitter = [
            starts[variable.name].jitter if variable.name in starts else np.ones(centre.size)
            for variable, centre in zip(self._free, centres, strict=True)
        ]
        flat = np.concatenate([centre.ravel() for centre in centres])
        return flat, np.concatenate(jitter), [centre.shape for centre in centres]

    def start(self, seed: int | None, near: Floats | None = None) -> Floats:
        """Where one chain begins."""
        centre, jitter = (
            (self.centre, self._jitter) if near is None else (near, _CLOSE * self.scale)
        )
        return centre + jitter * np.random.default_rng(seed).uniform(-1, 1, self.size)

    def axes(self, names: Collection[str]) -> NDArray[np.bool_]:
        """Those of the flat vector that belong to these variables."""
        sizes = [np.prod(shape, dtype=int) for shape in self.shapes]
        return np.repeat([variable.name in names for variable in self._free], sizes)

    @cached_property
    def _named(self) -> tuple[list[str], list[Any], list[Any]]:
        variables = [*self._free, *self._model.deterministics]
        outputs = self._model.replace_rvs_by_values(variables)
        return [v.name for v in variables], *_batched(outputs, self._model.value_vars)

    def constrain(self, x: Floats) -> dict[str, Floats]:
        """Every free and deterministic variable, after the leading axes of ``x``."""
        names, outputs, inputs = self._named
        flat = x.reshape(-1, self.size)
        values = evaluate(outputs, dict(zip(inputs, split(flat, self.shapes), strict=True)))
        return {
            name: np.array(np.broadcast_to(value, (len(flat), *value.shape[1:]))).reshape(
                x.shape[:-1] + value.shape[1:]
            )
            for name, value in zip(names, values, strict=True)
        }

    def unconstrain(self, draws: Draws) -> Floats:
        """The flat vectors of draws that have one leading axis."""
        natural = [variable.type() for variable in self._free]
        outputs = [self._forward(*pair) for pair in zip(self._free, natural, strict=True)]
        outputs = clone_replace(outputs, dict(zip(self._free, natural, strict=True)))
        outputs, inputs = _batched(outputs, natural)
        given = {i: np.asarray(draws[v.name]) for i, v in zip(inputs, self._free, strict=True)}
        with np.errstate(divide="ignore"):
            return np.hstack([part.reshape(len(part), -1) for part in evaluate(outputs, given)])

    def log_prior(self, x: Floats, *, jacobian: bool = False) -> Floats:
        """The log prior at each row of ``x``.

        With the Jacobian, it is the density of all the parameters' axes. Without, it is the priors
        that a user can choose, as they were stated.
        """
        logp = self._model.logp(self._parameters if jacobian else self._chosen, jacobian=jacobian)
        outputs, inputs = _batched([logp], self._model.value_vars)
        [values] = evaluate(outputs, dict(zip(inputs, split(x, self.shapes), strict=True)))
        return np.broadcast_to(values, len(x))

    def prior(self, n: int, rng: np.random.Generator) -> Floats:
        """Flat vectors drawn from the prior. Latent data stay at their starting values."""
        drawn: dict[Any, Any] = {}
        for variable in self._parameters:
            many = change_dist_size(variable, n, expand=True)
            if drawn.keys() & set(ancestors(variable.owner.inputs)):
                # Vectorizing the variable itself would look only at its first parameter.
                rng_input, size, *parameters = many.owner.inputs
                given = vectorize_graph(variable.owner.inputs[2:], drawn)
                given = [
                    new if new.ndim == old.ndim else old
                    for new, old in zip(given, parameters, strict=True)
                ]
                many = many.owner.op.make_node(rng_input, size, *given).outputs[1]
            drawn[variable] = many
        mode = Mode(linker="py", optimizer="minimum_compile").including("inline_ofg_expansion")
        with np.errstate(divide="ignore", over="ignore"):  # a vague prior's draws can overflow
            values = pm.draw(list(drawn.values()), random_seed=rng, mode=mode)
        named = {v.name: a for v, a in zip(drawn, values, strict=True)}
        if not self.core.all():
            start = self.constrain(self.centre)
            named = {k: np.broadcast_to(v, (n, *v.shape)) for k, v in start.items()} | named
        return np.where(self.core, finite(self.unconstrain(named)), self.centre)


def finite(x: Floats) -> Floats:
    """A probability that rounded to 0 or 1 has lost its logit. Take the last that would not."""
    return np.nan_to_num(x, nan=np.nan, posinf=36.0, neginf=-36.0)


def split(x: Floats, shapes: list[tuple[int, ...]]) -> list[Floats]:
    """Arrays of these shapes, after the leading axes of ``x``."""
    edges = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]
    pairs = zip(np.split(x, edges, axis=-1), shapes, strict=True)
    return [part.reshape(x.shape[:-1] + shape) for part, shape in pairs]


def _batched(outputs: list[Any], inputs: list[Any]) -> tuple[list[Any], list[Any]]:
    """The same graph with one more leading axis, of length one where an output is constant."""
    stacked = [pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in inputs]
    results = vectorize_graph(outputs, dict(zip(inputs, stacked, strict=True)))
    pairs = zip(results, outputs, strict=True)
    return [new if new.ndim > old.ndim else new[None] for new, old in pairs], stacked
