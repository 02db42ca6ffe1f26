"""A problem's log posterior and gradient over one flat vector."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc.inference import _native
from markrecap_pymc.inference._graph import Graph, make_graph
from markrecap_pymc.inference._interrupts import interrupts_kept
from markrecap_pymc.inference._space import Space, split
from markrecap_pymc.models._problem import Problem


class Density:
    """Nothing is compiled until it is first called."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        if not self.model.free_RVs:
            raise SpecError(
                "Every parameter is fixed, so there is nothing to estimate. Use loglik."
            )
        self.space = Space(self.model, problem.starts, problem.latent)

    @cached_property
    def _graph(self) -> Graph:
        graph = make_graph(self.problem)
        assert sum(np.prod(shape) for shape in graph.shapes) == self.space.size
        return graph

    @cached_property
    def callback(self) -> _native.Callback | None:
        """None if the libraries' internals have moved from under it."""
        try:
            with interrupts_kept():
                return _native.Callback(self._graph)
        except Exception as error:
            warnings.warn(
                f"The cached sampler could not be built ({type(error).__name__}: {error}), so "
                "PyMC's own is used. The results are as valid, but slower to come.",
                RuntimeWarning,
                stacklevel=2,
            )
            return None

    @cached_property
    def _function(self) -> Any:
        return _native.compile_graph(self._graph)

    def __call__(self, x: Floats, *, prior: bool = True) -> tuple[float, Floats]:
        """The log posterior with its Jacobian, or the bare log likelihood, and its gradient."""
        if self.callback is not None:
            return self.callback(x, float(prior))
        value, *parts = self._function(
            *split(x, self._graph.shapes), float(prior), *self._graph.data
        )
        gradient = np.concatenate([np.ravel(part) for part in parts])
        if not np.isfinite(value + gradient.sum()):
            return -np.inf, np.zeros(len(x))
        return float(value), gradient

    def observed_loglik(self, x: Floats) -> Floats:
        """The log likelihood at each row of ``x``, with latent data integrated out."""
        if self.problem.latent:
            return self.problem.observed_loglik(self.space.constrain(x))
        return np.array([self(one, prior=False)[0] for one in x])

    def of_parameters(self, core: Floats) -> Floats:
        """The log posterior of the parameters alone, at each row of values for their axes."""
        if not self.problem.latent:
            return np.array([self(one)[0] for one in core])
        x = np.tile(self.space.centre, (len(core), 1))
        x[:, self.space.core] = core
        total = self.space.log_prior(x, jacobian=True) + self.observed_loglik(x)
        return np.where(np.isnan(total), -np.inf, total)
