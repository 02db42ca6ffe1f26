"""The data sets that ship with the package. ``datasets/README.md`` gives each one's source."""

import tomllib as _tomllib
from typing import Any as _Any

from markrecap_pymc import _errors, _resources
from markrecap_pymc.io import _read

__all__ = ["load", "names"]


def _index() -> dict[str, _Any]:
    return _tomllib.loads((_resources.shipped("datasets") / "index.toml").read_text("utf-8"))


def names() -> list[str]:
    """The names that `load` takes. A simulated data set's name ends in ``_simulated``."""
    return list(_index())


def load(name: str) -> _Any:
    """A data set's container, with its covariates of time."""
    index, folder = _index(), _resources.shipped("datasets")
    if not isinstance(name, str) or name not in index:
        raise _errors.SpecError(_errors.unknown("data set", name, index))
    entry = index[name]
    data = _read.read(folder / f"{name}.csv", entry["kind"])
    if "covariates" in entry:
        data = data.with_covariates(_read.read_covariates(folder / entry["covariates"]))
    return data._with(notes=("These data are simulated.",) if name.endswith("_simulated") else ())
