"""The likelihood and the simulator at probabilities that the user gives."""

from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._marked import Marked
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.models._cjs._records import Records, records_of
from markrecap_pymc.models._given import check_probabilities, cohorts, require_no_design


def loglik(data: Marked, *, phi: Any, p: Any) -> float:
    records = records_of(data)
    survival, detection, row = _probabilities(records, phi, p)
    tallies = records.tally(row, len(survival), trap=False)
    return float(_cjs.loglik(survival, detection, data.intervals, *tallies)[0].sum())


def simulate(
    rng: np.random.Generator,
    like: Marked | None,
    *,
    phi: Any,
    p: Any,
    released: Any = None,
    occasions: int | None = None,
    begin: float | None = None,
    intervals: Any = None,
    attributes: Any = None,
) -> Marked:
    if like is None:
        texts = cohorts([released] if np.iterable(released) else released, occasions, ["1"])
        like = Histories(
            texts, None, 1 if begin is None else begin, intervals, attributes=attributes
        )
    else:
        require_no_design([released, occasions, begin, intervals, attributes])
    records = records_of(like)
    return records.simulate(*_probabilities(records, phi, p), rng)


def _probabilities(records: Records, phi: Any, p: Any) -> tuple[Floats, Floats, Ints]:
    """Tables of phi and p by interval, and each record's row in them."""
    data, n = records.data, len(records.animals.first)
    owner, size = np.zeros(n, np.int64), 1
    if isinstance(data, Histories):
        owner, size = np.arange(n), n
    elif isinstance(data, MArray):
        size = len(data._released)
        owner = np.nonzero(np.concatenate([data._found, data._never[..., None]], 2))[0]
    survival, detection = (
        _table(v, k, size, len(data.intervals)) for k, v in [("phi", phi), ("p", p)]
    )
    survival, detection = np.broadcast_arrays(
        survival, detection * ~records.animals.unsampled[:, 1:]
    )
    return np.array(survival), np.array(detection), owner * (len(survival) > 1)


def _table(value: Any, name: str, rows: int, intervals: int) -> Floats:
    try:
        array = np.asarray(value, float)
        table = np.broadcast_to(array, (rows if array.ndim > 1 else 1, intervals))
    except (TypeError, ValueError):
        which = "interval" if name == "phi" else "occasion after the first"
        raise SpecError(
            f"{name} must be one probability, or {intervals} (one for each {which}), or an array "
            f"of shape ({rows}, {intervals}) or ({rows}, 1) to differ between the data's rows."
        ) from None
    check_probabilities(array, name)
    return table
