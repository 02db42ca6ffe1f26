"""What ``markrecap describe`` prints."""

import numpy as np
import pandas as pd

from markrecap_pymc.data._codes import ONE, ZERO
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._histories import Histories

# The families' own registry cannot be asked, because importing it imports PyMC.
FAMILIES = {
    "Histories": ("cjs", "multistate", "stopover"),
    "MArray": ("cjs",),
    "CormackSummary": ("cjs",),
    "Recoveries": ("recovery",),
    "Passages": ("travel_time",),
    "Transects": ("distance",),
    "Counts": ("density_dependence",),
}
_WIDEST = 40


def overview(data: Container) -> str:
    parts = [repr(data)]
    families = FAMILIES.get(type(data).__name__, ())
    if isinstance(data, Histories):
        parts.append(_marray(data))
        families = _families(data)
    parts.append(f"Families that can fit it: {', '.join(families) or 'none'}")
    return "\n\n".join(parts)


def _families(data: Histories) -> tuple[str, ...]:
    if not data._at_risk.any():
        return ()
    if data.states != ["1"]:
        return ("multistate",)
    if data.n_occasions % 2 == 0 and data.n_occasions >= 6 and not (data._first % 2).any():
        return ("cjs", "recovery (if digits pair up as live and dead: set --kind recovery)")
    seasons = any(name.casefold() == "season" for name in data._attributes)
    return ("cjs", "stopover") if seasons else ("cjs", "stopover (if occasions are days of a stay)")


def _marray(data: Histories) -> str:
    if not data._at_risk.any():
        return "There is no m-array: no animal is released before the last occasion."
    if data.n_occasions > _WIDEST:
        return f"The m-array of more than {_WIDEST} occasions is not shown; see to_marray()."
    array = data._with(codes=np.where(data._seen, np.uint8(ONE), np.uint8(ZERO))).to_marray()
    labels = data._timeline.labels
    cells = np.where(np.tri(len(labels) - 1, k=-1, dtype=bool), "", array.recaptures.astype(str))
    table = pd.DataFrame(np.where(data._unsampled[1:] & (cells != ""), ".", cells))
    table = table.set_axis(labels[:-1]).set_axis(labels[1:], axis=1)
    table.insert(0, "released", array.released)
    table["never"] = array.released - array.recaptures.sum(axis=1)
    pooled = "" if data.states == ["1"] else ", with the states pooled"
    lines = [f"  {line}" for line in table.to_string().splitlines()]
    return "\n".join([f"The m-array of releases by next capture{pooled}:", *lines])
