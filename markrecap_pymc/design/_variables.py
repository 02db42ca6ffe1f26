"""Declaring a vector of unknowns, each with its own prior, in the current PyMC model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import NDArray

from markrecap_pymc.design._priors import Prior
from markrecap_pymc.kernels._ops import linear, link_prior


@dataclass(frozen=True)
class Start:
    """Where the chains start a PyMC variable.

    Attributes
    ----------
    value
        On the variable's own scale. NaN leaves it to the prior.
    jitter
        How far chains are scattered around that, on the unconstrained scale.
    """

    value: NDArray[np.float64]
    jitter: NDArray[np.float64]


@dataclass(frozen=True)
class Unknowns:
    """Independent unknowns. Those with priors of one form make one PyMC variable."""

    name: str
    labels: Sequence[Any]
    priors: Sequence[Prior]
    init: NDArray[np.float64]
    jitter: NDArray[np.float64]
    probability: bool = False
    scalar: bool = False

    @property
    def blocks(self) -> dict[str, NDArray[np.int64]]:
        """The positions that each PyMC variable holds."""
        forms: dict[tuple[str, ...], list[int]] = {}
        for i, prior in enumerate(self.priors):
            forms.setdefault(prior.form, []).append(i)
        return {
            self.name if len(forms) == 1 else f"{self.name}_{n}": np.array(positions)
            for n, positions in enumerate(forms.values(), start=1)
        }

    @property
    def order(self) -> NDArray[np.int64]:
        """The unknown at each position of the vector that `declare` returns."""
        return np.concatenate([np.zeros(0, np.int64), *self.blocks.values()])

    @property
    def starts(self) -> dict[str, Start]:
        # Chains that were told where to start stay close to it, and so within one mode.
        jitter = np.where(np.isnan(self.init), self.jitter, 0.05 * self.jitter)
        return {name: Start(self.init[at], jitter[at]) for name, at in self.blocks.items()}

    def declare(self, wrap: Callable[[Any], Any] = np.asarray) -> Any:
        """The variables, joined into one vector in the order of `order`."""
        vectors = []
        for name, positions in self.blocks.items():
            first = self.priors[positions[0]]
            table = np.array([[value for _, value in self.priors[i].arguments] for i in positions])
            dims = () if self.scalar else (add_dimension(name, [self.labels[i] for i in positions]),)
            arguments = {
                argument: wrap(table[0, j] if self.scalar else table[:, j])
                for j, (argument, _) in enumerate(first.arguments)
            }
            vectors.append(pt.atleast_1d(getattr(pm, first.name)(name, **arguments, dims=dims)))
        return pt.concatenate(vectors) if len(vectors) > 1 else vectors[0]

    def declare_lean(self) -> Any:
        """The same for the sampler, with probabilities as logits.

        Beta and normal priors, in any mixture, go through one kernel and so give one graph.
        """
        rows = [self.priors[i].on_link(self.probability) for i in self.order]
        if None in rows:
            vector = self.declare(data)
            return pm.math.logit(vector) if self.probability else vector
        vector = pm.Flat(self.name, shape=(data(len(rows)),))
        table = data(np.array(rows, float).reshape(-1, 5))
        pm.Potential(f"{self.name}_prior", link_prior(vector, table)[0])
        return vector


def data(array: Any) -> Any:
    """An input of the sampler's graph, whose values and shape can change without a compile."""
    return pytensor.shared(np.asarray(array, order="C"))


def times(matrix: NDArray[np.float64], vector: Any) -> Any:
    """``matrix @ vector`` for the sampler. PyTensor's own product takes seconds to compile."""
    row, column = np.nonzero(matrix)
    return linear(vector, *map(data, (row, column, matrix[row, column], np.zeros(len(matrix)))))


def add_dimension(variable: str, labels: Sequence[Any]) -> str:
    pm.modelcontext(None).add_coord(f"{variable}_dim", labels)
    return f"{variable}_dim"
