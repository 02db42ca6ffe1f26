"""What a family of models provides, and the registry of families."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any

import pymc as pm

from markrecap_pymc._errors import DataError, Finding, SpecError, listing, unknown
from markrecap_pymc.data._marked import Container, Marked
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec, number
from markrecap_pymc.design._variables import Start
from markrecap_pymc.io._read import READ_OPTIONS, read, read_covariates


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


@dataclass(frozen=True)
class Family:
    """A likelihood with its simulator.

    Attributes
    ----------
    parameters
        Those that take a formula.
    options
        The family's other arguments.
    aliases
        Other accepted names for parameters.
    loglik
        ``(data, **values)`` to a float.
    simulate
        ``(rng, like, **truth_and_design)`` to a container.
    """

    name: str
    description: str
    containers: tuple[type[Container], ...]
    parameters: Sequence[str]
    problem: Callable[[Any, Spec], Problem]
    loglik: Callable[..., float]
    simulate: Callable[..., Container]
    options: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)

    def canonical(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Arguments or keys, with each alias replaced."""
        renamed: dict[str, Any] = {}
        for key, value in values.items():
            name = head(key)
            key = self.aliases.get(name, name) + key.strip().removeprefix(name)
            if key in renamed:
                raise SpecError(f"{key} is given twice, under different names.")
            renamed[key] = value
        return renamed

    def take_data(self, data: Any, arguments: dict[str, Any]) -> Any:
        """The container. Reader options and ``covariates`` are taken out of the arguments."""
        reading = {name: arguments.pop(name) for name in list(arguments) if name in READ_OPTIONS}
        if data is None:
            raise DataError(f"{self.name} needs data: a file name, a DataFrame or a container.")
        if not isinstance(data, Container):
            data = read(data, **reading)
        elif reading:
            raise SpecError(
                f"The data are already read, so {listing(reading)} cannot apply. "
                "Give reading options to read(), or to the container when you make it."
            )
        if not isinstance(data, self.containers):
            kinds = listing(kind.__name__ for kind in self.containers)
            raise DataError(f"{self.name} takes {kinds}, not {type(data).__name__}.")
        covariates = arguments.pop("covariates", None)
        if isinstance(covariates, str | PathLike):
            covariates = read_covariates(covariates)
        if covariates is not None and isinstance(data, Marked):
            return data.with_covariates(covariates)
        return data

    def specify(self, data: Any, arguments: Mapping[str, Any]) -> Problem:
        """The problem that a user's data and keyword arguments describe."""
        given = self.canonical({k: v for k, v in arguments.items() if v is not None})
        valid = [*self.parameters, "priors", "covariates", "fixed", "init", *self.options]
        for name in given:
            if name not in valid and name not in READ_OPTIONS:
                raise SpecError(unknown(f"argument for {self.name}", name, valid))
        data = self.take_data(data, given)
        keyed = {
            name: self.keyed(given.get(name, {}), name) for name in ("priors", "fixed", "init")
        }
        for name in ("fixed", "init"):
            keyed[name] = {k: number(v, f"{k} in {name}") for k, v in keyed[name].items()}
        formulas = {name: given[name] for name in self.parameters if name in given}
        options = {name: given[name] for name in self.options if name in given}
        if "derived" in options:
            names = options["derived"]
            options["derived"] = list(names) if isinstance(names, list | tuple) else [names]
        problem = self.problem(data, Spec(self.name, formulas, options=options, **keyed))
        for name in options.get("derived", ()):
            if not isinstance(name, str) or name not in problem.derived:
                raise SpecError(unknown("derived quantity", name, problem.derived))
        return problem

    def keyed(self, values: Any, argument: str) -> dict[str, Any]:
        """``priors``, ``fixed`` or ``init``, once each key is known to name a parameter."""
        if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
            raise SpecError(f"{argument} is {values!r}. Give a dict with keys like 'phi[1981]'.")
        values = self.canonical(values)
        for key in values:
            if head(key) not in self.parameters:
                raise SpecError(unknown(f"parameter in {argument}", head(key), self.parameters))
        return values

    def build(self, data: Any, arguments: Mapping[str, Any]) -> Any:
        if arguments.get("init"):
            raise SpecError(
                "A built model takes no init, because PyMC cannot compute the log likelihood of "
                "a model with starting values. Give init to fit, or initvals to pm.sample."
            )
        return self.specify(data, arguments).model


FAMILIES: dict[str, Family] = {}


def register(family: Family) -> Family:
    if family.name in FAMILIES:
        raise SpecError(f"There is already a family called {family.name!r}.")
    FAMILIES[family.name] = family
    return family
