"""A formula that gives each cell, or each set of cells, a value of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, listing
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._keys import assign
from markrecap_pymc.design._links import Link
from markrecap_pymc.design._priors import Prior


@dataclass(frozen=True)
class Direct:
    """Values with priors of their own. ``owner`` says which one each free cell takes."""

    owner: Ints
    priors: list[Prior]
    init: Floats


def make_direct(
    cells: Cells,
    owner: Ints,
    priors: Mapping[str, Prior],
    init: Mapping[str, float],
    coefficients: list[str],
    link: Link,
) -> Direct:
    for key, prior in priors.items():
        if prior.bounds[0] < link.bounds[0] or prior.bounds[1] > link.bounds[1]:
            reach, use = ("below 0", "LogNormal, Gamma or HalfNormal")
            if link.scale == "logit":
                reach, use = (
                    "outside 0 to 1",
                    "Beta or Uniform, or LogitNormal for a normal on the logit",
                )
            raise SpecError(
                f"The prior for {key}, {prior}, reaches {reach}, but {cells.name} is {link.noun}. "
                f"Use {use}."
            )
    size = int(owner.max(initial=-1)) + 1
    chosen, start = np.full(size, link.direct, object), np.full(size, np.nan)
    for mask, prior in _by_owner(cells, owner, priors, "priors", coefficients):
        chosen[mask] = prior
    for mask, value in _by_owner(cells, owner, init, "init", []):
        start[mask] = value
    for i in np.flatnonzero(~np.isnan(start)):
        if not chosen[i].bounds[0] < start[i] < chosen[i].bounds[1]:
            name = np.array(cells.labels)[cells.free][owner == i][0]
            raise SpecError(f"init for {name} is {start[i]:g}, outside its prior {chosen[i]}.")
    return Direct(owner, list(chosen), start)


def _by_owner(
    cells: Cells,
    owner: Ints,
    values: Mapping[str, Any],
    argument: str,
    more: list[str],
) -> list[tuple[NDArray[np.bool_], Any]]:
    """Which values each key names. It must name the whole of each."""
    owners = np.full(len(cells.fixed), -1)
    owners[cells.free] = owner
    at_places = owners[cells.cell[cells.free_places]]
    size, masks = int(owner.max(initial=-1)) + 1, {}
    for key in values:
        inside = cells.select(key, argument, more)[cells.free_places]
        masks[key] = np.bincount(at_places[inside], minlength=size) > 0
        if not inside.any():
            raise SpecError(f"{key} is in {argument}, but it is fixed or unsampled. Leave it out.")
        for shared in at_places[~inside & masks[key][at_places]][:1]:
            rows = np.array(cells.labels)[owners == shared]
            raise SpecError(
                f"The key {key!r} in {argument} names only part of a parameter that is shared "
                f"({listing(rows, 8)}). Name all of it, as {cells.name!r} or by a covariate's "
                f"value like '{cells.name}[x=1]', or give that part its own term in the formula."
            )
    return assign(masks, values, argument)
