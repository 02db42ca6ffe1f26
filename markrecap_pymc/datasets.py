"""The data sets that ship with the package. ``datasets/README.md`` gives each one's source."""

import tomllib as _tomllib
from typing import Any as _Any

from markrecap_pymc import _errors, _resources
from markrecap_pymc.io import _read

__all__ = ["load", "names"]


def _index() -> dict[str, _Any]:
    paths = sorted(_resources.shipped("datasets").glob("*.toml"))
    return {path.stem: _tomllib.loads(path.read_text("utf-8")) for path in paths}


def names() -> list[str]:
    """The names that `load` takes. A simulated data set's name ends in ``_simulated``."""
    return list(_index())


def load(name: str) -> _Any:
    """A data set's container, with its covariates of time."""
    index, folder = _index(), _resources.shipped("datasets")
    if not isinstance(name, str) or name not in index:
        raise _errors.SpecError(_errors.unknown("data set", name, index))
    entry = index[name]
    covariates = entry.pop("covariates", None)
    data = _read.read(folder / f"{name}.csv", **entry)
    if covariates:
        data = data.with_covariates(_read.read_covariates(folder / covariates))
    return data._with(notes=("These data are simulated.",) if name.endswith("_simulated") else ())
