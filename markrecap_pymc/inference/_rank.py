"""How many parameters the data can estimate: the rank of the expected information."""

from dataclasses import dataclass

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import joined
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._optimize import around, slopes

_STEP = 1e-4
# Central differences at that step are good to about 1e-8.
_NULL = 1e-6


@dataclass(frozen=True)
class Rank:
    """``redundant`` are the summary rows that can move without changing the likelihood."""

    estimable: int
    redundant: list[str]


def find_rank(density: Density, near: Floats) -> Rank:
    """At a point of no special kind, since equal or extreme values can lower the rank."""
    space, problem = density.space, density.problem
    x = near + 0.3 * space.scale * np.random.default_rng(0).uniform(-1, 1, space.size)
    draws = space.constrain(around(x, space.scale * space.structural, _STEP))
    jacobian = np.nan_to_num(slopes(problem.signature(draws), _STEP), posinf=0, neginf=0)
    size = np.linalg.norm(jacobian, axis=1)
    size[size < 1e-9] = 1
    triangle = np.linalg.qr((jacobian / size[:, None]).T, mode="r")
    _, values, directions = np.linalg.svd(triangle)
    rank = int((values > _NULL).sum())
    null = np.linalg.qr((directions[rank:] / size).T)[0]
    rows = joined(part.on_link() for part in problem.estimated(draws))
    moves = slopes(rows.values, _STEP)
    loose = np.linalg.norm(null.T @ moves, axis=0) > 1e-3 * np.linalg.norm(moves, axis=0)
    return Rank(rank, list(rows.only(loose).labels))
