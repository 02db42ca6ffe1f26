"""A family of models: how its arguments are taken, and the registry of families."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc.data._container import Container
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._spec import Spec, number
from markrecap_pymc.io._read import READ_OPTIONS, read, read_covariates
from markrecap_pymc.models._problem import Problem


@dataclass(frozen=True)
class Family:
    """A likelihood with its simulator.

    Attributes
    ----------
    parameters
        Those that take a formula.
    others
        Further parameters, which only ``priors``, ``fixed`` and ``init`` can name.
    options
        The family's other arguments.
    aliases
        Other accepted names for parameters.
    loglik
        ``(data, **values)`` to a float.
    simulate
        ``(rng, like, **truth_and_design)`` to a container.
    kind
        The format that a file is read as, where its contents could be taken for another.
    method, source
        For a report: the model in a sentence or two, and the paper to cite for it.
    plots
        The name of a module whose ``PLOTS`` maps kinds of plot to functions of a ``Posterior``.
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
    others: Sequence[str] = ()
    kind: str | None = None
    plots: str | None = None
    method: str = ""
    source: str = ""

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
        names = READ_OPTIONS - {*self.parameters, *self.options}
        reading = {name: arguments.pop(name) for name in list(arguments) if name in names}
        if data is None:
            raise DataError(f"{self.name} needs data: a file name, a DataFrame or a container.")
        if not isinstance(data, Container):
            data = read(data, **{"kind": self.kind} | reading)
        elif reading:
            raise SpecError(
                f"The data are already read, so {listing(reading)} cannot apply. "
                "Give reading options to read(), or to the container when you make it."
            )
        if not isinstance(data, self.containers):
            kinds = listing(kind.__name__ for kind in self.containers)
            hint = [f"Read the file with kind={self.kind!r}."] if self.kind else data.notes
            raise DataError(
                " ".join([f"{self.name} takes {kinds}, not {type(data).__name__}.", *hint])
            )
        covariates = arguments.pop("covariates", None)
        if isinstance(covariates, str | PathLike):
            covariates = read_covariates(covariates)
        return data if covariates is None else data.with_covariates(covariates)

    def specify(self, data: Any, arguments: Mapping[str, Any]) -> Problem:
        """The problem that a user's data and keyword arguments describe."""
        given = self.canonical({k: v for k, v in arguments.items() if v is not None})
        valid = [*self.parameters, "priors", "covariates", "fixed", "init", *self.options]
        for name in given:
            if name not in valid and name not in READ_OPTIONS:
                raise SpecError(unknown(f"argument for {self.name}", name, valid))
        data = self.take_data(data, given)
        keyed = {
            name: self.keyed(given.get(name, {}), name, data)
            for name in ("priors", "fixed", "init")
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

    def keyed(self, values: Any, argument: str, data: Any) -> dict[str, Any]:
        """``priors``, ``fixed`` or ``init``, once each key is known to name a parameter."""
        if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
            raise SpecError(f"{argument} is {values!r}. Give a dict with keys like 'phi[1981]'.")
        values = self.canonical(values)
        valid = [*self.parameters, *self.others]
        for key in values:
            # The prior for imputing a covariate of time goes by the covariate's name.
            imputing = key == f"{head(key)}:precision(step)" and argument == "priors"
            if head(key) not in valid and not (
                imputing and head(key) in getattr(data, "covariates", ())
            ):
                raise SpecError(unknown(f"parameter in {argument}", head(key), valid))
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
