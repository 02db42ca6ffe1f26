"""What a family provides for one data set. The shared layer is written against this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import NDArray

from markrecap_pymc._errors import Finding, SpecError, unknown
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Start

type Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Units:
    """What cross-validation leaves out, pooled where the likelihood is the same.

    Attributes
    ----------
    name
        Such as ``"animal"``.
    places, count, pool
        For each row of the data that holds units: words for it, how many, and which pool.
    loglik
        From draws and a slice of the pools, the log likelihood of one unit as (draws, pools).
    """

    name: str
    places: Callable[[int], str]
    count: NDArray[np.int64]
    pool: NDArray[np.int64]
    loglik: Callable[[Draws, slice], Floats]


@dataclass(frozen=True)
class Counts:
    """The table that a predictive check looks at, with NaN where a count cannot be.

    ``replicates`` gives, for each draw, the expected table and a simulated one.
    """

    name: str
    observed: pd.DataFrame
    replicates: Callable[[Draws, np.random.Generator], Iterator[tuple[Floats, Floats]]]


class Problem(ABC):
    """A family's model for one data set and specification. Making one validates both.

    It is declared twice. The model that users get has named variables, and an observed variable
    with one entry an animal. The sampler's lean twin has the same density over the same flat
    vector, but pools the data and holds no numbers, so that one compiled graph serves many fits.
    The conformance tests hold the two equal.
    """

    parameters: Mapping[str, Parameter]

    def __init__(self, data: Any, spec: Spec) -> None:
        self.data, self.spec = data, spec
        # What the likelihood sees and the simulator copies, where an option rearranges the data.
        self.fitted_data = data

    @abstractmethod
    def declare(self) -> None:
        """Add all variables to the current model."""

    @abstractmethod
    def declare_lean(self) -> Any:
        """Add the twin's free variables and priors, and return its log likelihood."""

    @cached_property
    def model(self) -> Any:
        with pm.Model(model=None) as model:
            self.declare()
        return model

    @property
    def starts(self) -> dict[str, Start]:
        return {k: v for p in self.parameters.values() for k, v in p.unknowns.starts.items()}

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        """Quantities that follow from the parameters, by name."""
        return {}

    @property
    def reported(self) -> list[str]:
        """The names in the default summary."""
        return list(dict.fromkeys([*self.parameters, *self.spec.options.get("derived", ())]))

    def quantity(self, name: str, draws: Draws) -> Quantity:
        if name in self.parameters:
            return self.parameters[name].rows(draws)
        if name not in self.derived:
            raise SpecError(unknown("quantity", name, [*self.parameters, *self.derived]))
        return self.derived[name](draws)

    def coefficients(self, draws: Draws) -> list[Quantity]:
        return [parameter.coefficients(draws) for parameter in self.parameters.values()]

    def findings(self) -> list[Finding]:
        """What is wrong with the model whatever its draws."""
        found = [
            f for p in self.parameters.values() for f in p.matrix.findings + p.cells.findings()
        ]
        return list(dict.fromkeys(found))

    def average_survival(self, draws: Draws, start: float | None, end: float | None) -> Quantity:
        raise SpecError(f"The {self.spec.family} family has no average survival.")

    # In what follows, draws have one leading axis.

    @property
    @abstractmethod
    def log_constant(self) -> float:
        """What the log likelihood leaves out of the probability of a table of counts."""

    @property
    @abstractmethod
    def sample_sizes(self) -> tuple[int, int]:
        """The n of BIC, and of AICc."""

    @property
    @abstractmethod
    def grid_rows(self) -> NDArray[np.int64]:
        """For each row of the data, its row of the parameters' grids."""

    @abstractmethod
    def units(self) -> Units:
        """Raises SpecError, with the reason, where the data have none."""

    @abstractmethod
    def counts(self, by: str | None) -> Counts: ...

    @abstractmethod
    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Any]:
        """A simulated container for each draw."""

    @abstractmethod
    def signature(self, draws: Draws) -> Floats:
        """(draws, n): smooth functions that fix the distribution of the data, and that it fixes.

        The rank of their Jacobian is the rank of the expected information.
        """
