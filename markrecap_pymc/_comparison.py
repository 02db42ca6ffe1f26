"""Comparing fits of one data set, and averaging over them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from markrecap_pymc._errors import DataError, SpecError, listing, unknown, warn
from markrecap_pymc._fit import Fit
from markrecap_pymc.assess._average import Average
from markrecap_pymc.assess._pointwise import total_and_error
from markrecap_pymc.assess._stacking import stacking_weights
from markrecap_pymc.design._spec import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = ("loo", "waic", "dic", "bic", "evidence")


def compare(
    fits: Mapping[str, Fit], by: str = "loo", *, prior: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Rank fits of the same data, best first.

    Parameters
    ----------
    fits
        By name.
    by
        ``"loo"``, ``"waic"``, ``"dic"``, ``"bic"`` or ``"evidence"``.
    prior
        Prior probabilities of the models by name, equal by default. Not for LOO or WAIC.

    Returns
    -------
    DataFrame
        The criterion, its ``difference`` from the best, a ``weight``, and a ``warning`` that is
        True if the criterion or the chains are unreliable. Weights are stacking for LOO and WAIC,
        posterior probabilities for evidence, and ``exp(-difference / 2)`` normalized otherwise.
    """
    _require_comparable(fits, by)
    log_prior = _log_prior(prior, list(fits), by)
    scores = [fit._score(by) for fit in fits.values()]
    table = pd.DataFrame(index=pd.Index(list(fits), name="model"))
    if by in ("loo", "waic"):
        count = scores[0].pointwise["count"].to_numpy()
        pointwise = np.column_stack([score.pointwise["elpd"] for score in scores])
        for column in ("elpd", "se", "p"):
            table[column] = [getattr(score, column) for score in scores]
        gaps = pointwise[:, [table["elpd"].argmax()]] - pointwise
        table[["difference", "difference_se"]] = [total_and_error(gap, count) for gap in gaps.T]
        table["weight"] = stacking_weights(pointwise, count)
    else:
        name, beside = ("log_evidence", "se") if by == "evidence" else (by, "p")
        table[name] = [score.value for score in scores]
        table[beside] = [getattr(score, beside) for score in scores]
        badness = -table[name] if by == "evidence" else table[name]
        table["difference"] = badness - badness.min()
        table["weight"] = softmax(log_prior - table["difference"] / (1 if by == "evidence" else 2))
    troubles = [
        [
            replace(f, message=f"{name}: {f.message}")
            for f in [*fit._diagnosis.sampling, *s._findings]
        ]
        for (name, fit), s in zip(fits.items(), scores, strict=True)
    ]
    table["warning"] = [bool(found) for found in troubles]
    warn(finding for found in troubles for finding in found)
    if prior is None:
        return table.sort_values("difference", kind="stable")
    return table.sort_values("weight", ascending=False, kind="stable")


def average(
    fits: Mapping[str, Fit], by: str = "evidence", *, prior: Mapping[str, float] | None = None
) -> Average:
    """Mix the fits' draws in proportion to the weights that `compare` gives them."""
    weights = compare(fits, by, prior=prior)["weight"]
    return Average({name: fits[name]._posterior for name in weights.index}, weights)


def plot_comparison(table: pd.DataFrame) -> "Figure":
    """Draw the table that `compare` returned."""
    from markrecap_pymc.plots._comparison import plot_comparison

    if not isinstance(table, pd.DataFrame) or not {"difference", "weight"} <= set(table):
        raise SpecError("plot_comparison takes the table that compare returns.")
    return plot_comparison(table)


def _require_comparable(fits: Any, by: str) -> None:
    if by not in CRITERIA:
        raise SpecError(unknown("criterion", by, CRITERIA))
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise SpecError("Give fits by name, as in {'constant': a, 'by year': b}.")
    (first, one), *others = fits.items()
    for name, fit in others:
        if type(fit.data) is not type(one.data):
            raise DataError(
                f"{first} is fitted to {type(one.data).__name__} and {name} to "
                f"{type(fit.data).__name__}, whose likelihoods have different units. Fit every "
                "model to the same form of the data."
            )
        if fit._problem.observations != one._problem.observations:
            raise DataError(
                f"{first} and {name} are fitted to different data, or to rows or occasions that "
                "are arranged differently, so they cannot be compared. Fit both to one container, "
                "with the same truncation and bins if they have any."
            )


def _log_prior(prior: Any, names: list[str], by: str) -> np.ndarray:
    if prior is None:
        return np.zeros(len(names))
    if by in ("loo", "waic"):
        raise SpecError(f"Stacking weights are not probabilities, so by={by!r} takes no prior.")
    if not isinstance(prior, Mapping) or set(prior) != set(names):
        raise SpecError(f"prior must give a probability to each of {listing(names)}, and no other.")
    values = np.array([number(prior[name], f"The prior of {name}") for name in names])
    if (values < 0).any() or not values.any():
        raise SpecError("Prior model probabilities cannot be negative, or all zero.")
    with np.errstate(divide="ignore"):
        return np.log(values)
