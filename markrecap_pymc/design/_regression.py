"""A formula that is a regression on the link scale.

The default prior does not depend on the units or origins of covariates. The columns are made
uncorrelated, in order, with a root mean square of one. The intercept is then the value at the
covariates' means, and has the prior of a constant. Each other term has a normal prior under
which it moves the link by `Link.term_sd`, as a root mean square. The sampler works on those
columns, so correlated covariates, such as mass and its square, cost it nothing.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, listing, unknown
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._keys import assign, is_coefficient, squeeze
from markrecap_pymc.design._links import Link
from markrecap_pymc.design._matrix import Matrix
from markrecap_pymc.design._priors import Prior
from markrecap_pymc.design._quantity import LINKS
from markrecap_pymc.design._terms import INTERCEPT


@dataclass(frozen=True)
class Regression:
    """Coefficients ``basis @ u``, where ``u`` has independent ``priors``.

    Where the user gave a prior (``given``), the entry of ``u`` is the coefficient itself.
    """

    basis: Floats
    priors: list[Prior]
    given: NDArray[np.bool_]
    init: Floats
    jitter: Floats


def make_regression(
    cells: Cells, matrix: Matrix, priors: Mapping[str, Prior], init: Mapping[str, float], link: Link
) -> Regression:
    names = [f"{cells.name}:{name}" for name in matrix.coding.names]
    for key in priors:
        if not is_coefficient(key):
            cells.select(key, "priors", names)
            raise SpecError(
                f"There is a prior for {key} itself, but {cells.name} is a regression on "
                f"the {link.scale} scale here. Give priors to its coefficients: {listing(names)}."
            )
    chosen = chosen_priors(cells.name, matrix, priors)
    given = chosen.astype(bool)
    basis, chosen[:] = regression_of(matrix, chosen, link)
    start = np.full(len(names), np.nan)
    if init:
        start = np.linalg.solve(basis, _starting_coefficients(cells, matrix, init, names, link))
        for j in np.flatnonzero(given):
            if not chosen[j].bounds[0] < start[j] < chosen[j].bounds[1]:
                if names[j] in init:
                    raise SpecError(f"init for {names[j]} is outside its prior {chosen[j]}.")
                start[j] = np.nan
    jitter = 1 / np.linalg.norm(matrix.spread @ basis, axis=0) / np.sqrt(len(names))
    jitter[[np.isfinite(prior.bounds).any() for prior in chosen]] = 1
    return Regression(basis, list(chosen), given, start, jitter)


def chosen_priors(name: str, matrix: Matrix, priors: Mapping[str, Prior]) -> NDArray[Any]:
    """Each coefficient's prior, or None where the user gave none."""
    chosen = np.full(len(matrix.coding.columns), None, object)
    for mask, prior in _by_coefficient(name, matrix, priors, "priors"):
        chosen[mask] = prior
    return chosen


def regression_of(matrix: Matrix, chosen: NDArray[Any], link: Link) -> tuple[Floats, list[Prior]]:
    """The basis, and the priors with the defaults filled in."""
    terms = [column.term for column in matrix.coding.columns]
    defaults = {
        term: Prior.of("Normal", mu=0.0, sigma=link.term_sd / np.sqrt(size))
        for term, size in Counter(terms).items()
    } | {INTERCEPT: link.intercept}
    basis = _basis(matrix.spread, chosen.astype(bool), np.array(terms) == INTERCEPT)
    return basis, [prior or defaults[term] for prior, term in zip(chosen, terms, strict=True)]


def _basis(spread: Floats, given: NDArray[np.bool_], intercept: NDArray[np.bool_]) -> Floats:
    basis = np.eye(len(given))
    ours = np.flatnonzero(~given | intercept)
    if ours.size:
        triangle = np.linalg.qr(spread[:, ours], mode="r")
        basis[np.ix_(ours, ours)] = np.linalg.inv(triangle) * np.sign(np.diag(triangle))
    for i in np.flatnonzero(intercept):
        if given[i]:
            basis[i] = np.eye(len(given))[i]
        else:
            basis[i, given] = -spread[:, i] @ spread[:, given]
    return basis


def _by_coefficient(
    name: str, matrix: Matrix, values: Mapping[str, Any], argument: str
) -> list[tuple[NDArray[np.bool_], Any]]:
    """Which coefficients each key names: one, or all those of a term."""
    names = [f"{name}:{text}" for text in matrix.coding.names]
    terms = [f"{name}:{column.term}" for column in matrix.coding.columns]
    masks = {}
    for key in values:
        pairs = zip(names, terms, strict=True)
        masks[key] = np.array([squeeze(key) in map(squeeze, pair) for pair in pairs], bool)
        if not masks[key].any():
            raise SpecError(unknown(f"key in {argument}", key, dict.fromkeys(names + terms)))
    return assign(masks, values, argument)


def _starting_coefficients(
    cells: Cells, matrix: Matrix, init: Mapping[str, float], names: list[str], link: Link
) -> Floats:
    """Those named take their values. The rest come as near as they can to the cells' values."""
    beta = np.zeros(len(names))
    rest = ~matrix.individual
    direct = {key: value for key, value in init.items() if is_coefficient(key)}
    for mask, value in _by_coefficient(cells.name, matrix, direct, "init"):
        beta[mask], rest[mask] = value, False
    target = np.full(cells.cell.shape, dict(link.intercept.arguments)["mu"])
    masks = {key: cells.select(key, "init", names) for key in init if key not in direct}
    for mask, value in assign(masks, init, "init"):
        target[mask] = LINKS[link.scale][0](value)
    wanted = target[cells.example][cells.free] - matrix.x @ beta
    beta[rest] = np.linalg.lstsq(matrix.x[:, rest], wanted)[0]
    return beta
