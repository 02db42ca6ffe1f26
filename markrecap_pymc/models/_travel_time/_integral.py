"""Each fish's likelihood, with its missed times integrated out.

A fish climbs a ladder of rules until two rungs agree. That is too slow for thousands of draws, so
it is done at a few probes among them. A low rung is wrong by almost the same amount at every draw:
each fish takes the lowest whose error is steady over the probes, and that error is subtracted.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri, roots_hermitenorm

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import Finding, listing, warn
from markrecap_pymc.kernels import _in_order
from markrecap_pymc.models._travel_time._fish import Fish, make_guide, spread
from markrecap_pymc.models._travel_time._form import Values

_NODES = (2, 3, 4, 6, 9, 13, 19, 28, 42, 63, 95, 142)
_AT_ONCE = 500_000
# The error in one fish's log likelihood that earns a warning.
_ROUGH = 1e-2


def usual_tolerance(n: int) -> float:
    """The error aimed at for each of n fish, when there are many draws."""
    return float(np.clip(0.25 / n, 1e-3, 5e-3))


@cache
def _rule(dimensions: int, rung: int) -> tuple[Floats, Floats]:
    """Scores and log weights: Gauss-Hermite up to three dimensions, and then a Sobol sequence."""
    if dimensions > 3:
        points = 2 ** (rung + 5)
        return ndtri(spread(dimensions, points)), np.full(points, -np.log(points))
    nodes, weights = roots_hermitenorm(_NODES[rung])
    at = np.indices((len(nodes),) * dimensions).reshape(dimensions, len(nodes) ** dimensions).T
    logs = np.log(weights / weights.sum())[at].sum(axis=1)
    return nodes[at[logs > -45]], logs[logs > -45]


class _Plan:
    """Some fish, each with its rung, as one call of the kernel."""

    def __init__(self, fish: Fish, which: Ints, rungs: Ints, guide: Floats) -> None:
        self._fish, self._guide = fish, guide
        kinds = list(zip(fish.missed[which].sum(axis=1).tolist(), rungs.tolist(), strict=True))
        rules = {kind: _rule(*kind) for kind in kinds}
        self._z = np.concatenate([z.ravel() for z, _ in rules.values()])
        ends = np.cumsum([z.size for z, _ in rules.values()])
        at = {
            kind: end - z.size + kind[0] * np.arange(len(z))
            for (kind, (z, _)), end in zip(rules.items(), ends, strict=True)
        }
        self._sizes = np.array([len(at[kind]) for kind in kinds])
        self._starts = np.cumsum(self._sizes) - self._sizes
        offsets = np.concatenate([at[kind] for kind in kinds])
        self._entries = np.column_stack([np.repeat(which, self._sizes), offsets])
        self._logs = np.concatenate([rules[kind][1] for kind in kinds])

    def __call__(self, values: Values) -> Floats:
        terms = self._fish.weigh(self._z, values, self._entries, self._guide)[0] + self._logs
        # A node so far out that a time is lost to rounding has no weight to speak of.
        terms[np.isnan(terms)] = -np.inf
        top = np.maximum(np.maximum.reduceat(terms, self._starts), -1e300)
        with np.errstate(divide="ignore"):
            sums = np.add.reduceat(np.exp(terms - np.repeat(top, self._sizes)), self._starts)
            return top + np.log(sums)


def _plans(fish: Fish, which: Ints, rungs: Ints, guide: Floats) -> Iterable[_Plan]:
    kinds = zip(fish.missed[which].sum(axis=1).tolist(), rungs.tolist(), strict=True)
    batch = np.cumsum([len(_rule(*kind)[1]) for kind in kinds]) // _AT_ONCE
    return (_Plan(fish, which[batch == b], rungs[batch == b], guide) for b in np.unique(batch))


def _gap(a: Floats, b: Floats) -> Floats:
    """``a - b``, where two impossibilities agree."""
    return np.subtract(a, b, out=np.zeros(np.broadcast(a, b).shape), where=a != b)


def _climb(
    fish: Fish, which: Ints, probes: Sequence[Values], guide: Floats, tolerance: float
) -> Floats:
    """(rungs, probes, fish). A fish that has settled repeats its value on the higher rungs."""
    ladder = np.zeros((len(_NODES), len(probes), len(which)))
    error, active = np.full(len(which), np.inf), np.arange(len(which))
    for rung in range(len(_NODES)):
        plans = _plans(fish, which[active], np.full(len(active), rung), guide)
        ladder[rung:, :, active] = np.hstack([list(map(plan, probes)) for plan in plans])
        if rung > 1:
            moves = np.abs(_gap(ladder[rung], ladder[rung - 2 : rung])).max(axis=1)
            # The move before the last counts too, lest two rungs agree by chance.
            error[active] = np.maximum(moves[1], moves[0] / 10)[active]
            active = active[~(error <= tolerance)[active]]
        if not active.size:
            break
    if (rough := which[~(error <= _ROUGH)]).size:
        names = [fish.data.fish[fish.source[i]] for i in rough]
        message = (
            f"The likelihood of fish {listing(names, 5)} could be integrated only to within "
            f"{error.max():.2g} on the log scale, so criteria may be off by as much for each."
        )
        warn([Finding("integration", message, "Check their times, or try another times=.")])
    return ladder


def integrate(
    fish: Fish,
    which: Ints,
    probes: Sequence[Values],
    draws: Iterable[Values] | None = None,
    tolerance: float | None = None,
) -> Floats:
    """(draws, fish): the log likelihood of the fish at these positions, in ascending order.

    Without ``draws``, it is at the probes themselves.
    """
    guide = make_guide(*(np.mean([one[k] for one in probes], axis=0) for k in (2, 3)))
    tolerance = tolerance or usual_tolerance(fish.n)
    ladder = _climb(fish, which, probes, guide, tolerance / 3)
    exact = log_in_order(probes, fish.order_points(2**16))
    if draws is None:
        return ladder[-1] - exact[:, None]
    errors = np.nan_to_num(_gap(ladder, ladder[-1]), posinf=1e3, neginf=-1e3)
    rungs = (errors.std(axis=1) <= tolerance).argmax(axis=0)
    plans, points = list(_plans(fish, which, rungs, guide)), fish.order_points(1024)
    bias = errors.mean(axis=1)[rungs, np.arange(len(which))]
    bias -= (log_in_order(probes, points) - exact).mean()
    each = (
        np.concatenate([plan(one) for plan in plans]) - log_in_order([one], points) for one in draws
    )
    return np.array(list(each)) - bias


def log_in_order(draws: Sequence[Values], points: Floats) -> Floats:
    """For each draw, the log of the chance that times are in order."""
    return np.concatenate([_in_order.in_order(*one[2:], points)[0] for one in draws])
