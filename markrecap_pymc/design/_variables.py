"""Declaring a vector of unknowns, each with its own prior, in the current PyMC model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, Literal

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import logodds
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.design._links import SYMBOLIC
from markrecap_pymc.design._priors import Prior
from markrecap_pymc.design._quantity import Scale
from markrecap_pymc.kernels._link import PRIOR_COLUMNS
from markrecap_pymc.kernels._ops import linear, link_prior

type Role = Literal["fixed", "spread", "effect"]


@dataclass(frozen=True)
class Start:
    """Where the chains start a PyMC variable.

    Attributes
    ----------
    value
        On the variable's own scale. NaN leaves it to the prior.
    jitter
        A step on the unconstrained scale that changes a logit by about one.
    role
        Its level in the model. A random effect or an imputed value is an ``"effect"``.
    """

    value: Floats
    jitter: Floats
    role: Role = "fixed"


@dataclass(frozen=True)
class Unknowns:
    """Independent unknowns, sampled on ``scale``. Priors of one form make one PyMC variable."""

    name: str
    labels: Sequence[Any]
    priors: Sequence[Prior]
    init: Floats
    jitter: Floats
    scale: Scale = "identity"
    scalar: bool = False
    role: Role = "fixed"

    @cached_property
    def _on_link(self) -> list[tuple[float, ...] | None]:
        return [prior.on_link(self.scale) for prior in self.priors]

    @cached_property
    def blocks(self) -> dict[str, Ints]:
        """The positions that each PyMC variable holds. Those that our kernel covers come first."""
        forms: dict[tuple[Any, ...], list[int]] = {}
        for i in sorted(range(len(self.priors)), key=lambda i: self._on_link[i] is None):
            forms.setdefault((self._on_link[i] is None, self.priors[i].form), []).append(i)
        return {
            self.name if len(forms) == 1 else f"{self.name}_{n}": np.array(positions)
            for n, positions in enumerate(forms.values(), start=1)
        }

    @property
    def order(self) -> Ints:
        """The unknown at each position of the vector that `declare` returns."""
        return np.concatenate([np.zeros(0, np.int64), *self.blocks.values()])

    @property
    def starts(self) -> dict[str, Start]:
        return {
            name: Start(self.init[at], self.jitter[at], self.role)
            for name, at in self.blocks.items()
        }

    @property
    def covered(self) -> Ints:
        """The unknowns whose priors our kernel covers."""
        return np.array([i for i in self.order if self._on_link[i] is not None], np.int64)

    def declare(self, shift: Any = None) -> Any:
        """The variables, joined into one vector in the order of `order`.

        ``shift`` moves the priors of the `covered`, which must be on the identity scale.
        """
        vectors = [self._declare_block(name, np.asarray, shift) for name in self.blocks]
        return pt.concatenate(vectors) if len(vectors) > 1 else vectors[0]

    def declare_lean(self, matrix: Any, shift: Any = None) -> Any:
        """The same for the sampler, giving the product of a matrix with the unknowns.

        They enter on their ``scale``. The usual priors, in any mixture, go through one kernel
        and so give one graph.
        """
        covered = self.covered
        vector = pm.Flat(f"{self.name}_link", shape=(data(len(covered)),))
        rows = np.array([self._on_link[i] for i in covered], float)
        table = data(rows.reshape(-1, len(PRIOR_COLUMNS)))
        pm.Potential(
            f"{self.name}_prior", link_prior(vector if shift is None else vector - shift, table)[0]
        )
        parts: list[tuple[Any, Any]] = [(covered, vector)]
        for name, positions in self.blocks.items():
            if self._on_link[positions[0]] is None:
                vector = self._declare_block(name, data)
                parts.append((positions, SYMBOLIC[self.scale][0](vector)))
        return reduce(add, (times(matrix[:, at], part) for at, part in parts))

    def _declare_block(self, name: str, wrap: Callable[[Any], Any], shift: Any = None) -> Any:
        positions = self.blocks[name]
        first = self.priors[positions[0]]
        table = np.array([[value for _, value in self.priors[i].arguments] for i in positions])
        dims = () if self.scalar else (add_dimension(name, [self.labels[i] for i in positions]),)
        arguments = {
            argument: wrap(table[0, j] if self.scalar else table[:, j])
            for j, (argument, _) in enumerate(first.arguments)
        }
        if shift is not None and self._on_link[positions[0]] is not None:
            arguments["mu"] = arguments.get("mu", 0.0) + shift[np.argsort(self.order)[positions]]
        # PyMC leaves LogitNormal untransformed, and our kernel takes a probability as its logit.
        on_logit = self.scale == "logit" and self._on_link[positions[0]] is not None
        if on_logit or first.name == "LogitNormal":
            arguments["default_transform"] = logodds
        return pt.atleast_1d(getattr(pm, first.name)(name, **arguments, dims=dims))


def data(array: Any) -> Any:
    """An input of the sampler's graph, whose values and shape can change without a compile."""
    return pytensor.shared(np.asarray(array, order="C"))


def times(matrix: Any, vector: Any) -> Any:
    """``matrix @ vector`` for the sampler. PyTensor's own product takes seconds to compile."""
    entries = sparse.coo_array(matrix, dtype=float)
    row, column = (index.astype(np.int64) for index in entries.coords)
    return linear(vector, *map(data, (row, column, entries.data, np.zeros(matrix.shape[0]))))


def product(matrix: Any, vector: Any) -> Any:
    """The same for the users' model. A large sparse matrix is never made dense."""
    rows = sparse.csr_array(matrix, dtype=float)
    if np.prod(rows.shape) < 1e5:
        return pt.dot(rows.toarray(), vector)
    sizes = np.diff(rows.indptr)
    used = np.arange(sizes.max()) < sizes[:, None]
    column, entry = np.zeros(used.shape, np.int64), np.zeros(used.shape)
    column[used], entry[used] = rows.indices, rows.data
    return (vector[column] * entry).sum(axis=1)


def add_dimension(variable: str, labels: Sequence[Any]) -> str:
    pm.modelcontext(None).add_coord(f"{variable}_dim", labels)
    return f"{variable}_dim"
