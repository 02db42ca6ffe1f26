"""The detection function of one data set: its scale, its shape and their priors."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._links import Link
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._priors import parse_prior
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._table_grid import table_grid
from markrecap_pymc.design._variables import Unknowns, data, product, times
from markrecap_pymc.kernels import _distance, _distance_ops
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._window import Window

KEYS = ("half_normal", "hazard_rate")
_PRECISION = "sigma:precision"
_SHAPE = Link.log(3, 0.75, 1)
_HEAVY_TAIL = "Without truncation, a hazard-rate has a finite area only if its shape is over 1."
_OVER_ONE = "TruncatedNormal(mu=2, sigma=3, lower=1)"


def is_hazard_rate(key: Any) -> bool:
    if not isinstance(key, str) or key not in KEYS:
        raise SpecError(unknown("key", key, KEYS))
    return key == "hazard_rate"


def require_finite_area(shape: float, window: Window) -> None:
    if shape <= 1 and not window.truncated:
        raise SpecError(f"{_HEAVY_TAIL} It is {shape:g}. Give truncation=.")


class DetectionFunction:
    """``row`` is each detection's row in the grid of ``sigma``."""

    def __init__(self, detections: Detections, window: Window, spec: Spec) -> None:
        self.detections, self.window = detections, window
        for key, value in spec.fixed.items():
            if value <= 0:
                raise SpecError(f"{key} is fixed at {value:g}, but it must be above zero.")
        formula = parse_formula(spec.formulas.get("sigma", "~ 1"), "sigma")
        grid, self.row = table_grid(detections.table, [formula], detections.origin)
        # Scaled to the distances, the default prior gives one answer in any unit.
        link = Link.log(float(np.sqrt(np.mean(detections.middle**2))), 1, 1)
        if _PRECISION in spec.priors:
            _require_plain_precision(spec, formula.names)
            priors = {"sigma": spec.priors[_PRECISION]}
            self.sigma: Parameter = _ByPrecision(
                "sigma", formula, grid, replace(spec, priors=priors), link
            )
        else:
            self.sigma = Parameter("sigma", formula, grid, spec, link)
        self.shape = _shape(detections, window, spec)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {p.name: p for p in (self.sigma, self.shape) if p is not None}

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        """Log sigma on the grid is the first times the parameter's vector, plus the second."""
        index, z = self.sigma.index[:, 0], self.sigma.matrix.z[:, 0]
        cells = index[:, None] == np.arange(len(self.sigma.cells.fixed))
        held = self.sigma.held_or(1, index)
        return np.hstack([cells, z * (index >= 0)[:, None]]), np.log(held)

    def declare(self) -> tuple[Any, Any]:
        """Log sigma on the grid, and log shape as the kernels take it."""
        matrix, offset = self._linear
        log_sigma = product(matrix, self.sigma.declare_link()) + offset
        return log_sigma, pt.as_tensor(
            np.zeros(0)
        ) if self.shape is None else self.shape.declare_link()

    def declare_lean(self) -> Any:
        """The log likelihood. Both keys and every formula give the one graph."""
        row, near, far, count = self._pooled()
        matrix, offset = self._linear
        log_sigma = times(matrix[row], self.sigma.declare_link_lean()) + data(offset[row])
        if self.shape is None:
            nothing = np.zeros(0)
            log_shape = Unknowns("shape", [], [], nothing, nothing).declare_lean(np.zeros((0, 0)))
            held = nothing
        else:
            log_shape = self.shape.declare_link_lean()
            held = np.nan_to_num(np.log(self.shape.cells.fixed))
        given = map(data, (self.window.ends, near, far))
        each = _distance_ops.loglik(log_sigma, log_shape + data(held), *given)[0]
        return (each * data(count)).sum()

    def loglik(self, draws: Draws) -> Floats:
        row, near, far, count = self._pooled()
        pairs, ends = self.on_grid(draws), self.window.ends
        return np.array([_distance.loglik(s[row], b, ends, near, far)[0] @ count for s, b in pairs])

    def _pooled(self) -> tuple[Ints, Floats, Floats, Floats]:
        found = self.detections
        if self.shape is None and not self.window.cuts:
            # The half-normal sees only the mean square of the distances that share a sigma.
            count = np.bincount(self.row).astype(float)
            root = np.sqrt(np.bincount(self.row, found.near**2) / count)
            return np.arange(len(count)), root, root, count
        table = np.column_stack([self.row, found.near, found.far])
        pools, count = np.unique(table, axis=0, return_counts=True)
        row, near, far = np.ascontiguousarray(pools.T)
        return row.astype(np.int64), near, far, count.astype(float)

    def on_grid(self, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
        """What `declare` gives, for each of the draws in turn."""
        matrix, offset = self._linear
        values = self.sigma.on_link(draws)
        shapes = np.zeros((len(values), 0)) if self.shape is None else self.shape.on_link(draws)
        return ((matrix @ v + offset, s.copy()) for v, s in zip(values, shapes, strict=True))


def _shape(detections: Detections, window: Window, spec: Spec) -> Parameter | None:
    if not is_hazard_rate(spec.options.get("key", KEYS[0])):
        if any(head(key) == "shape" for key in [*spec.priors, *spec.fixed, *spec.init]):
            raise SpecError("A half-normal has no shape. Leave it out, or use key='hazard_rate'.")
        return None
    if "shape" in spec.fixed:
        require_finite_area(spec.fixed["shape"], window)
    elif not window.truncated:
        spec = replace(spec, priors={"shape": _OVER_ONE, **spec.priors})
        prior = parse_prior(spec.priors["shape"], "shape")
        if prior.bounds[0] < 1:
            raise SpecError(f"{_HEAVY_TAIL} Give truncation=, or a prior like {_OVER_ONE!r}.")
    constant = parse_formula("~ 1", "shape")
    grid = table_grid(detections.table, [constant], detections.origin)[0]
    return Parameter("shape", constant, grid, spec, _SHAPE)


def _require_plain_precision(spec: Spec, variables: list[str]) -> None:
    others = [k for k in [*spec.priors, *spec.fixed] if head(k) == "sigma" and k != _PRECISION]
    if variables or others:
        clash = f"the key {others[0]!r}" if others else "a formula with variables"
        raise SpecError(
            f"A prior for {_PRECISION} is for one constant sigma, and cannot stand beside {clash}. "
            "If it is a published model's, fit the family itself: fit('distance', data, ...)."
        )


class _ByPrecision(Parameter):
    """A constant sigma whose prior is that of ``1 / sigma^2``."""

    @cached_property
    def unknowns(self) -> Unknowns:
        plain = super().unknowns
        return replace(plain, name="sigma_precision", init=plain.init**-2)

    def declare_link(self) -> Any:
        return pt.log(pm.Deterministic(self.name, self.unknowns.declare()[0] ** -0.5))[None]

    def declare_link_lean(self) -> Any:
        return self.unknowns.declare_lean(np.full((1, 1), -0.5))
