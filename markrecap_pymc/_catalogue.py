"""The catalogue of published models: one TOML file each, described in ``models/README.md``."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

import pandas as pd

from markrecap_pymc import datasets
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc._resources import shipped
from markrecap_pymc.design._keys import head, squeeze
from markrecap_pymc.inference._nuts import Settings
from markrecap_pymc.models._family import FAMILIES, Family


@dataclass(frozen=True)
class Entry:
    """A family with the arguments of a published model, or a bare family with none."""

    family: Family
    description: str
    dataset: str | None = None
    source: str | None = None
    note: str | None = None
    covariates: list[str] = field(default_factory=list)
    withheld: Mapping[str, list[float]] = field(default_factory=dict)
    model: Mapping[str, Any] = field(default_factory=dict)
    sampler: Mapping[str, Any] = field(default_factory=dict)
    values: list[Mapping[str, Any]] = field(default_factory=list)

    def take_settings(self, arguments: dict[str, Any]) -> Settings:
        """The sampler's settings, which are taken out of the arguments."""
        given = {own.name: arguments.pop(own.name, None) for own in fields(Settings)}
        given = {name: value for name, value in given.items() if value is not None}
        return Settings(**{**self.sampler, **given})

    def complete(self, data: Any, arguments: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The user's data and arguments, with the entry's wherever the user gave none."""
        family = self.family
        given = family.canonical({k: v for k, v in arguments.items() if v is not None})
        if self.dataset is None:
            return data, given
        own = datasets.load(self.dataset)
        for name, times in self.withheld.items():
            column = own.covariates[name]
            own = own.with_covariates(column.mask(column.index.isin(times)))
        data = family.take_data(own if data is None else data, given)
        if absent := [name for name in self.covariates if name not in data.covariates]:
            data = data.with_covariates(own.covariates[absent])
        merged = dict(self.model) | given
        for name in ("priors", "fixed", "init"):
            theirs = family.keyed(given.get(name, {}), name, data)
            # The paper's values belong to the paper's formula, and give way to a new one.
            replaced = {
                p for p in family.parameters if given.get(p, self.model.get(p)) != self.model.get(p)
            }
            ours = {k: v for k, v in self.model.get(name, {}).items() if head(k) not in replaced}
            ours = {k: v for k, v in ours.items() if _subject(k) not in map(_subject, theirs)}
            # Starting values work only together.
            ours = {} if name == "init" and (theirs or replaced) else ours
            merged[name] = ours | theirs
        return data, merged


def _subject(key: str) -> str:
    """What a key is about, whether it speaks of an SD or of a precision."""
    return squeeze(key).replace(":precision(", ":sd(").removesuffix(":precision")


@cache
def _published() -> dict[str, Entry]:
    entries = {}
    for path in sorted(shipped("models").glob("*.toml")):
        table = tomllib.loads(path.read_text("utf-8"))
        entries[path.stem] = Entry(FAMILIES[table.pop("family")], **table)
    return entries


def entries() -> dict[str, Entry]:
    return {name: Entry(f, f.description) for name, f in FAMILIES.items()} | _published()


def find(model_name: Any) -> Entry:
    if isinstance(model_name, str) and model_name in FAMILIES:  # without reading every entry
        return Entry(FAMILIES[model_name], FAMILIES[model_name].description)
    known = entries()
    if not isinstance(model_name, str):
        raise SpecError(
            f"The model's name comes first, as in fit('cjs', data). Valid: {list(known)}."
        )
    if model_name not in known:
        raise SpecError(unknown("model", model_name, known))
    return known[model_name]


def catalogue() -> pd.DataFrame:
    """Every name that `fit` takes: the families, then the published models.

    Returns
    -------
    DataFrame
        By name: ``kind`` (family or model), ``family``, ``dataset``, ``description``, ``source``.
    """
    rows = {
        name: {
            "kind": "model" if entry.dataset else "family",
            "family": entry.family.name,
            "dataset": entry.dataset or "",
            "description": entry.description,
            "source": entry.source or "",
        }
        for name, entry in entries().items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
