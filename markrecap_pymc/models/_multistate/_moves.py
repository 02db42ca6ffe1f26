"""The keys that name transitions, and what fixing some of them means for the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, Variable
from markrecap_pymc.design._keys import assign, head, is_coefficient, key_parts, select

_ROUNDING = 1e-9


def state_variables(states: Sequence[str], n: int) -> dict[str, Variable]:
    """For a grid whose slots run over states, and within each over n intervals."""
    return {"state": _factor("state", np.arange(len(states)), states, n)}


def move_variables(states: Sequence[str], n: int) -> dict[str, Variable]:
    """The same for slots that run over origins, then destinations, then intervals."""
    k, names = len(states), [f"{a}->{b}" for a in states for b in states]
    move = np.arange(k * k)
    return {
        "state": _factor("state", move // k, states, n),
        "to": _factor("to", move % k, states, n),
        "move": _factor("move", move, names, n),
    }


def _factor(name: str, codes: Ints, levels: Sequence[str], n: int) -> Variable:
    values = Values(np.repeat(codes, n)[None].astype(float), tuple(levels))
    return Variable(values, name, factor=True, bare=True)


def states_of(grid: Grid) -> tuple[str, ...]:
    return grid.variables["state"].values.levels or ()


def keys_of_psi(values: Mapping[str, Any], states: Sequence[str]) -> dict[str, Any]:
    """Those about psi, with leading states named: ``psi[A, B]`` is ``psi[state=A, to=B]``."""
    named = {}
    for key, value in values.items():
        if head(key) != "psi":
            continue
        parts = [] if is_coefficient(key) else key_parts(key)
        for i, name in enumerate(["state", "to"][: len(parts)]):
            if parts[i] not in states:
                break
            parts[i] = f"{name}={parts[i]}"
        key = f"psi[{', '.join(parts)}]" if parts else key
        if key in named:
            raise SpecError(f"{key} is given twice, spelt in different ways.")
        named[key] = value
    return named


def places_of(key: str, grid: Grid, argument: str) -> NDArray[np.bool_]:
    """Where a key applies. Staying is left out, unless the key names nothing else."""
    states, move = states_of(grid), grid.full(grid.variables["move"].values.array).astype(int)
    labels = [f"psi[{a}, {b}]" for a in states for b in states]
    mask = select(key, grid, move, labels, [], argument)
    leaving = mask & (move % (len(states) + 1) > 0)
    return leaving if leaving.any() else mask


def held_moves(grid: Grid, fixed: Mapping[str, float]) -> Floats:
    """(rows, from, to, intervals): each chance that is fixed or follows from those, else NaN."""
    states = states_of(grid)
    fixed = keys_of_psi(fixed, states)
    for key, value in fixed.items():
        if is_coefficient(key) or not 0 <= value <= 1:
            raise SpecError(
                f"{key} is fixed at {value:g}. fixed takes probabilities, as in {{'psi[A, B]': 0}}."
            )
    held = np.full(grid.live.shape, np.nan)
    masks = {key: places_of(key, grid, "fixed") for key in fixed}
    for mask, value in assign(masks, fixed, "fixed"):
        held[mask] = value
    held = held.reshape(len(held), len(states), len(states), -1)
    left = 1 - np.nansum(held, axis=2, keepdims=True)
    free = np.isnan(held).sum(axis=2, keepdims=True)
    for at in np.argwhere((left < -_ROUNDING) | ((left > _ROUNDING) & (free == 0)))[:1]:
        raise SpecError(
            f"The fixed values of psi from state {states[at[1]]} add up to {1 - left[*at]:g}. "
            "Staying and the moves from one state must add up to 1: leave one of them free."
        )
    left[left < _ROUNDING] = 0
    return np.where(np.isnan(held) & ((free == 1) | (left == 0)), left, held)


def reach(marked: NDArray[np.bool_], allowed: NDArray[np.bool_]) -> tuple[Any, Any]:
    """Where an animal can be at the start of each interval, and at its end.

    Shapes: marked and the results (rows, states, intervals); allowed (rows, from, to, intervals).
    """
    start, end = marked.copy(), np.zeros_like(marked)
    for t in range(marked.shape[2]):
        start[..., t] |= end[..., t - 1]
        end[..., t] = (start[:, :, None, t] & allowed[..., t]).any(axis=1)
    return start, end
