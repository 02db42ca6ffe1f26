"""Bayesian mark-recapture and population models on PyMC.

The public interface is what ``__all__`` lists. Any name with a leading underscore is internal.
"""

import importlib as _importlib
import typing as _typing

from markrecap_pymc._errors import DataError, FitWarning, SpecError
from markrecap_pymc._version import __version__

if _typing.TYPE_CHECKING:
    from markrecap_pymc import datasets, models
    from markrecap_pymc._api import build, fit, loglik, mle, simulate
    from markrecap_pymc._catalogue import catalogue
    from markrecap_pymc._comparison import average, compare, plot_comparison
    from markrecap_pymc._fit import Fit, load
    from markrecap_pymc.assess._gof import gof
    from markrecap_pymc.batch._many import fit_many
    from markrecap_pymc.data._cormack import CormackSummary
    from markrecap_pymc.data._counts import Counts
    from markrecap_pymc.data._export import write_table
    from markrecap_pymc.data._histories import Histories
    from markrecap_pymc.data._marray import MArray
    from markrecap_pymc.data._observations import Observations
    from markrecap_pymc.data._passages import Passages
    from markrecap_pymc.data._recoveries import Recoveries
    from markrecap_pymc.data._transects import Transects
    from markrecap_pymc.io._read import read
    from markrecap_pymc.models._outside._family import Family, register
    from markrecap_pymc.selection._select import select

__all__ = [
    "CormackSummary",
    "Counts",
    "DataError",
    "Family",
    "Fit",
    "FitWarning",
    "Histories",
    "MArray",
    "Observations",
    "Passages",
    "Recoveries",
    "SpecError",
    "Transects",
    "__version__",
    "average",
    "build",
    "catalogue",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "gof",
    "load",
    "loglik",
    "mle",
    "models",
    "plot_comparison",
    "read",
    "register",
    "select",
    "simulate",
    "write_table",
]

# PyMC takes seconds to import, so each name is fetched when it is first used.
_HOMES = {
    "CormackSummary": "data._cormack",
    "Family": "models._outside._family",
    "register": "models._outside._family",
    "Fit": "_fit",
    "Histories": "data._histories",
    "MArray": "data._marray",
    "Recoveries": "data._recoveries",
    "Transects": "data._transects",
    "Observations": "data._observations",
    "Counts": "data._counts",
    "Passages": "data._passages",
    "average": "_comparison",
    "build": "_api",
    "catalogue": "_catalogue",
    "compare": "_comparison",
    "fit": "_api",
    "fit_many": "batch._many",
    "gof": "assess._gof",
    "load": "_fit",
    "loglik": "_api",
    "mle": "_api",
    "plot_comparison": "_comparison",
    "read": "io._read",
    "select": "selection._select",
    "simulate": "_api",
    "write_table": "data._export",
}


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "models"):
        return _importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
