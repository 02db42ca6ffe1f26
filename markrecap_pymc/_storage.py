"""A fit as one netCDF file. ``docs/saving.md`` describes the format."""

import hashlib
import json
from dataclasses import asdict
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc._version import __version__
from markrecap_pymc.data._export import replacing
from markrecap_pymc.data._plain import from_plain, to_plain
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import Settings
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._family import FAMILIES
from markrecap_pymc.models._problem import Problem

FORMAT = 1
_GROUP = "markrecap"


def current_versions() -> dict[str, str]:
    libraries = ("arviz-stats", "numba", "numpy", "nutpie", "pymc", "pytensor")
    return {"markrecap-pymc": __version__} | {name: version(name) for name in libraries}


def record_of(name: str, problem: Problem, settings: Settings) -> dict[str, Any]:
    """All that determines a fit, as values that JSON can hold."""
    return {
        "name": name,
        "data": to_plain(problem.data),
        "spec": asdict(problem.spec),
        "sampler": asdict(settings),
    }


def restore(record: dict[str, Any]) -> tuple[Density, Settings]:
    spec = Spec(**record["spec"])
    if spec.family not in FAMILIES:
        raise SpecError(unknown("family", spec.family, FAMILIES))
    family = FAMILIES[spec.family]
    problem = family.problem(from_plain(record["data"], family.containers), spec)
    return Density(problem), Settings(**record["sampler"])


def write(
    path: str | PathLike[str], name: str, posterior: Posterior, versions: dict[str, str]
) -> None:
    record = record_of(name, posterior.problem, posterior.settings) | {"versions": versions}
    text = json.dumps(record).encode()
    groups = {key: _writable(node.to_dataset()) for key, node in posterior.idata.children.items()}
    attrs = {"format": FORMAT, "sha256": _digest(text, groups["posterior"])}
    groups[_GROUP] = xr.Dataset({"record": ("byte", np.frombuffer(text, np.uint8))}, attrs=attrs)
    encoding = {
        f"/{key}": {
            name: {"zlib": True, "complevel": 1, "fletcher32": True}
            for name, variable in group.data_vars.items()
            if variable.dtype.kind in "biuf" and variable.size and variable.ndim
        }
        for key, group in groups.items()
    }
    with replacing(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def _writable(group: xr.Dataset) -> xr.Dataset:
    """nutpie's messages are text or None, which netCDF cannot mix."""
    mixed = {name: v for name, v in group.data_vars.items() if v.dtype == object}
    return group.assign(
        {name: v.fillna("").astype(str) for name, v in mixed.items()}
    ).drop_encoding()


def _digest(text: bytes, posterior: xr.Dataset) -> str:
    digest = hashlib.sha256(text)
    for name in sorted(map(str, posterior.data_vars)):
        digest.update(name.encode() + posterior[name].to_numpy().astype("<f8").tobytes())
    return digest.hexdigest()


def rebuild(record: dict[str, Any], idata: xr.DataTree) -> tuple[str, Posterior, dict[str, str]]:
    posterior = Posterior(*restore(record), idata)
    _require_agreement(posterior)
    return str(record["name"]), posterior, dict(record["versions"])


def read(path: str | PathLike[str]) -> tuple[str, Posterior, dict[str, str]]:
    record, idata = _open(path)
    try:
        return rebuild(record, idata)
    except (DataError, SpecError) as error:
        raise type(error)(f"The fit in {path} cannot be restored. {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise DataError(f"{path} is damaged: its contents do not make a fit ({error!r}).") from None


def _open(path: str | PathLike[str]) -> tuple[Any, xr.DataTree]:
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"Cannot read {path}: there is no such file.")
    try:
        options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
        with xr.open_datatree(file, engine="h5netcdf", **options) as lazy:
            tree = lazy.load()
    except Exception as error:  # HDF5 reports damage through many kinds
        raise DataError(f"{path} is damaged, or is not a saved fit ({error}).") from None
    if _GROUP not in tree.children:
        raise DataError(f"{path} is a netCDF file, but not a fit saved by markrecap-pymc.")
    try:
        own = tree[_GROUP]
        number = int(own.attrs["format"])
        if number <= FORMAT:
            text = own["record"].to_numpy().tobytes()
            whole = own.attrs["sha256"] == _digest(text, tree["posterior"].to_dataset())
            if not whole or number < 1 or "diverging" not in tree["sample_stats"]:
                raise ValueError("it does not match its checksum")
            return json.loads(text), tree.drop_nodes(_GROUP)
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"{path} is damaged ({error}). Restore a copy, or fit again.") from None
    raise DataError(
        f"{path} is in format {number}, from a newer markrecap-pymc; this one reads up to format "
        f"{FORMAT}. Upgrade the package."
    )


def _require_agreement(posterior: Posterior) -> None:
    """The rebuilt model must turn the stored free variables into the stored estimates."""
    space = posterior.density.space
    first = {name: values[:5] for name, values in posterior.stacked.items()}
    for name, values in space.constrain(space.unconstrain(first)).items():
        if values.shape != first[name].shape or not np.allclose(values, first[name], 1e-6, 1e-9):
            raise DataError(f"Its draws of {name} do not belong to its model and data.")
