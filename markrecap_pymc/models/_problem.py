"""What a family provides for one data set. The shared layer is written against this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import Finding, SpecError, unknown
from markrecap_pymc.design import _words
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._random import RandomPart
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Start
from markrecap_pymc.design._walk import Walk
from markrecap_pymc.models._predictive import Checker, CountTable, Units

# MARK's names for survival.
ALIASES = {"Phi": "phi", "S": "phi"}


class Problem(ABC):
    """A family's model for one data set and specification. Making one validates both.

    It is declared twice. The model that users get has named variables, and an observed variable
    with one entry an animal. The sampler's lean twin has the same density over the same flat
    vector, but pools the data and holds no numbers, so that one compiled graph serves many fits.
    The conformance tests hold the two equal.

    Attributes
    ----------
    parameters
        Those that have a formula. Any other goes in `derived`, `reported` and `estimated`.
    latent
        The names of free variables that are unobserved data or states. They are not drawn from
        the prior, and criteria see them integrated out, through `observed_loglik`.
    """

    parameters: Mapping[str, Parameter]
    latent: Collection[str] = ()
    # If not, the evidence integrates over `latent` itself, and they should be sampled standardized.
    integrates_exactly = True
    # Whether the sampler should start with small steps, even without random effects.
    diverges_easily = False

    def __init__(self, data: Any, spec: Spec) -> None:
        self.data, self.spec = data, spec
        # What the likelihood sees and the simulator copies, where an option rearranges the data.
        self.fitted_data = data

    @property
    def observations(self) -> Any:
        """What the likelihood is the probability of. Fits can be compared if theirs are equal."""
        return self.data._observations()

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
        return {k: v for p in self.parameters.values() for k, v in p.starts.items()}

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        """Quantities that follow from the parameters, by name."""
        return {}

    @property
    def reported(self) -> list[str]:
        """The names in the default summary."""
        names = [*self.parameters, *self.walks, *self.spec.options.get("derived", ())]
        return list(dict.fromkeys(names))

    @property
    def walks(self) -> dict[str, Walk]:
        """The covariates that have imputed values."""
        return {g.walk.name: g.walk for p in self.parameters.values() for g in p.gaps}

    @property
    def random_parts(self) -> list[RandomPart]:
        return [p.random for p in self.parameters.values() if p.random]

    def parameter(self, name: str) -> Parameter:
        name = ALIASES.get(name, name) if "phi" in self.parameters else name
        if name not in self.parameters:
            raise SpecError(unknown("parameter with a formula", name, self.parameters))
        return self.parameters[name]

    def quantity(self, name: str, draws: Draws) -> Quantity:
        if name in self.parameters:
            return self.parameters[name].rows(draws)
        others = {f"{part.name}_effects": part.effects for part in self.random_parts}
        known = {**others, **{k: walk.rows for k, walk in self.walks.items()}, **self.derived}
        if name not in known:
            raise SpecError(unknown("quantity", name, [*self.parameters, *known]))
        return known[name](draws)

    def coefficients(self, draws: Draws) -> list[Quantity]:
        rows = []
        for parameter in self.parameters.values():
            rows.append(parameter.coefficients(draws))
            rows += [parameter.random.sds(draws)] if parameter.random else []
        return rows + [walk.coefficients(draws) for walk in self.walks.values()]

    def estimated(self, draws: Draws) -> list[Quantity]:
        """The rows to set beside their priors. None is fixed or depends on `latent`."""
        return [rows for p in self.parameters.values() for rows in p.estimated(draws)]

    def monitored(self, draws: Draws) -> list[Quantity]:
        """The rows whose chains must agree."""
        rows = self.estimated(draws) + [walk.rows(draws) for walk in self.walks.values()]
        return rows + [p.coefficients(draws) for p in self.parameters.values() if p.is_random]

    @property
    def formulas(self) -> list[str]:
        """The model in a few words, for headings."""
        return [
            f"{name} ~ {parameter.formula.text.removeprefix('~').strip()}"
            for name, parameter in self.parameters.items()
        ]

    def priors_in_words(self) -> list[str]:
        """Sentences for a report. A family adds those of any parameter that has no formula."""
        sentences = [s for p in self.parameters.values() for s in _words.priors_in_words(p)]
        for name in self.walks:
            prior = self.spec.priors.get(f"{name}:precision(step)", "flat on the log scale")
            sentences.append(
                f"For {name}, the drift's prior was flat, and that of the steps' precision {prior}."
            )
        return sentences

    @property
    def is_random(self) -> bool:
        return any(parameter.is_random for parameter in self.parameters.values())

    def refusal(self, piece: str) -> str | None:
        """Why mle, dic, bic or evidence has no meaning here, if it has none."""
        if piece == "bic" and self.is_random:
            return (
                "BIC counts parameters, and random effects, splines and imputed values have no one "
                "count. Use LOO, DIC or evidence."
            )
        if piece == "mle" and (self.is_random or self.latent):
            return (
                "Maximum likelihood would have to integrate out this model's random effects or "
                "unobserved values, which mle does not do. Use fit."
            )
        return None

    def require(self, piece: str) -> None:
        if reason := self.refusal(piece):
            raise SpecError(reason)

    def posterior_findings(self, draws: Draws) -> list[Finding]:
        """What is wrong with the model, as only its posterior can show."""
        return []

    def findings(self) -> list[Finding]:
        """What is wrong with the model whatever its draws."""
        found = [
            f for p in self.parameters.values() for f in p.matrix.findings + p.cells.findings()
        ]
        return list(dict.fromkeys(found))

    def average_survival(self, draws: Draws, start: float | None, end: float | None) -> Quantity:
        raise SpecError(f"The {self.spec.family} family has no average survival.")

    def forecast(
        self, draws: Draws, years: Any, rng: np.random.Generator, **given: Any
    ) -> Quantity:
        raise SpecError(f"The {self.spec.family} family does not forecast.")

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
    def grid_rows(self) -> Ints | None:
        """For each row of the data, its row of the parameters' grids, if those run over time."""
        return None

    def observed_loglik(self, draws: Draws) -> Floats:
        """Each draw's log likelihood with `latent` integrated out. Not called if there is none."""
        raise NotImplementedError

    @abstractmethod
    def units(self) -> Units:
        """Raises SpecError, with the reason, where the data have none."""

    def counts(self, by: str | None) -> CountTable:
        """The table for the default check. A family without one overrides `checks`."""
        raise NotImplementedError

    @property
    def checks(self) -> Mapping[str, Checker]:
        """Predictive checks by name. The first is the default."""
        return {
            "counts": lambda draws, rng, by, prior: self.counts(by).freeman_tukey(draws, rng, prior)
        }

    @property
    def check_draws(self) -> int:
        """How many draws a check uses by default. Many distinct animals make each one slow."""
        rows = self.grid_rows
        return 500 if rows is not None and rows.max() > 500 else 10_000

    @abstractmethod
    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Any]:
        """A simulated container for each draw."""

    @abstractmethod
    def signature(self, draws: Draws) -> Floats:
        """(draws, n): smooth functions that fix the distribution of the data, and that it fixes.

        The rank of their Jacobian is the rank of the expected information.
        """
