"""The keys of ``priors``, ``fixed`` and ``init``, such as ``phi[male, 1981]``."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import SpecError, listing, unknown
from markrecap_pymc.design._grid import Grid


def head(key: str) -> str:
    """The parameter that a key is about."""
    return re.split(r"[\[:]", key, maxsplit=1)[0].strip()


def is_coefficient(key: str) -> bool:
    return key.removeprefix(head(key)).lstrip().startswith(":")


def squeeze(key: str) -> str:
    return key.replace(" ", "").replace("^", "**").replace('"', "'")


def key_parts(key: str) -> list[str]:
    """The items between a key's brackets."""
    match = re.fullmatch(r"[^\[]*\[(.*)\]", key)
    return [part.strip() for part in match.group(1).split(",")] if match else []


def select(
    key: str,
    grid: Grid,
    cell: Ints,
    labels: Sequence[str],
    dimensions: Sequence[str],
    argument: str,
    more: Sequence[str] = (),
) -> NDArray[np.bool_]:
    """The places of the grid that a key names.

    ``cell`` gives each place's position in ``labels``. A key that leaves a dimension out covers
    all of it. ``more`` are further valid keys, to be listed in an error.
    """
    name = head(key)
    if key == name:
        return grid.live
    if key in labels:
        return cell == labels.index(key)
    valid = list(dict.fromkeys([name, *labels, *more]))
    wrong = SpecError(unknown(f"key in {argument}", key, valid))
    parts = key_parts(key)
    mask, bare, named = grid.live.copy(), [], set()
    for part in parts:
        variable, equals, text = (word.strip() for word in part.partition("="))
        if not equals or variable not in grid.variables:
            bare.append(part)
            continue
        named.add(variable)
        mask &= grid.variables[variable].values.array == grid.variables[variable].find(text)
    for text in bare:
        meanings = {
            other: value
            for other, variable in grid.variables.items()
            if variable.dimension == other and other not in named
            if other == "time" or other in dimensions or variable.values.levels
            if (value := variable.find(text)) is not None
        }
        if len(meanings) > 1:
            raise SpecError(
                f"The key {key!r} in {argument} is ambiguous. Say which is meant: "
                f"{listing(f'{name}[{other}={text}]' for other in meanings)}."
            )
        if not meanings:
            raise wrong
        [(other, value)] = meanings.items()
        if other != "time" and not grid.variables[other].values.levels:
            raise wrong
        mask &= grid.variables[other].values.array == value
    if not parts or not mask.any():
        raise wrong
    return mask


def assign(
    masks: Mapping[str, NDArray[np.bool_]], values: Mapping[str, Any], argument: str
) -> list[tuple[NDArray[np.bool_], Any]]:
    """Masks and values in the order to apply them, so that the narrower key wins."""
    keys = sorted(masks, key=lambda key: (-masks[key].sum(), key != head(key)))
    for i, narrow in enumerate(keys):
        for wide in keys[:i]:
            a, b = masks[wide], masks[narrow]
            nested = wide == head(wide) or (not (b & ~a).any() and (a & ~b).any())
            if not nested and values[wide] != values[narrow] and (a & b).any():
                raise SpecError(
                    f"The keys {wide!r} and {narrow!r} in {argument} are ambiguous: they overlap "
                    "and give different values. Name each row by its full label."
                )
    return [(masks[key], values[key]) for key in keys]
