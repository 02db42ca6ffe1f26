"""What makes a travel-time model impossible, or its fit doubtful."""

from collections.abc import Sequence

import numpy as np

from markrecap_pymc._errors import DataError, Finding, SpecError, listing
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design._direct import Direct
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.models._travel_time._fish import Fish, spread
from markrecap_pymc.models._travel_time._form import Values
from markrecap_pymc.models._travel_time._integral import log_in_order

# The SD over draws of an error in the log posterior bounds the shift of any mean, in its own SDs.
_SHIFT = 0.25
_RARE = 1e-3


def require_detections(data: Passages) -> None:
    for j in np.flatnonzero(~data._seen.any(axis=0)):
        raise DataError(
            f"No fish was detected at line {data.lines[j]}, so nothing is known of the times to "
            "it. Leave it out, by naming the others in lines= when the data are read."
        )


def require_possible(fish: Fish, q: Parameter, p: Parameter) -> None:
    """Fixed values must not rule out what was observed."""
    data = fish.data
    lives, found = q.cells.held[fish.row], p.cells.held[fish.row]
    passed = np.arange(fish.m) < data._last[:, None]
    ahead = ~passed & ~data.removed[:, None]
    sure = np.logical_and.accumulate(passed | (lives == 1), axis=1)
    clashes = [
        (data._seen & (found == 0), "was detected at line {}, where p is fixed at 0"),
        (passed & ~data._seen & (found == 1), "passed line {} unseen, where p is fixed at 1"),
        (passed & (lives == 0), "survived to line {}, where q is fixed at 0"),
        (ahead & sure & (found == 1), "vanished before line {}, where q and p are fixed at 1"),
    ]
    for clash, words in clashes:
        for i, j in np.argwhere(clash)[:1]:
            raise SpecError(
                f"{data._place(i)} {words.format(data.lines[j])}. "
                "Change the fixed values, or correct the data."
            )


def confounded(fish: Fish, q: Parameter, p: Parameter) -> list[Finding]:
    """Free of time, the last reach is as in CJS. Subtler cases are left to the rank."""
    labels = []
    for parameter in (q, p):
        index, form = parameter.index, parameter.form
        if fish.form.daily or not isinstance(form, Direct) or (index[:, -1] < 0).any():
            return []
        owner = np.full(len(parameter.cells.fixed), -1)
        owner[parameter.cells.free] = form.owner
        if np.isin(owner[index[:, -1]], owner[index[:, :-1][index[:, :-1] >= 0]]).any():
            return []
        labels += [parameter.cells.labels[cell] for cell in np.unique(index[:, -1])]
    message = (
        f"{listing(labels, 6)} are confounded: when survival is free of time, the data give only "
        "the product of the last survival and the last detection."
    )
    remedy = "Report the product, which has its own row, or fix the last p at a known value."
    return [Finding("confounded", message, remedy, tuple(labels))]


def of_the_constant(fish: Fish, draws: Sequence[Values]) -> list[Finding]:
    """Whether dropping the chance of order, or the sampler's approximation of it, matters."""
    if fish.form.by_reach:
        return []
    points = fish.order_points()
    exact = log_in_order(draws, spread(fish.m - fish.form.logged, max(4096, 8 * len(points))))
    used = log_in_order(draws, points)
    shift, chance = fish.n * np.std(used - exact), np.exp(exact.mean())
    if not shift > _SHIFT and chance > _RARE:
        return []
    if fish.form.has_constant:
        harm = (
            f"the approximation of that share may move mu and Sigma by {shift:.1f} posterior SDs"
            if shift > _SHIFT
            else "mu and Sigma say little about the times of real fish"
        )
        message = f"The fitted normal has times in order with a chance of {chance:.2g}, and {harm}."
        return [Finding("ordering", message, "Use times='interval', which needs no restriction.")]
    message = (
        f"times='paper' takes all of the fitted distribution to have its times in order, but "
        f"{chance:.0%} has. That biases mu and Sigma."
    )
    return [
        Finding("ordering", message, "Use times='cumulative', unless you are repeating the paper.")
    ]
