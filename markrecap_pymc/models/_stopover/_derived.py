"""Departure, the length of stay, and differences between groups."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from markrecap_pymc._errors import SpecError
from markrecap_pymc._labels import row_label
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.models._multistate._hierarchy import Rows

type Source = Callable[[Draws], Rows]


def departure(phi: Source, draws: Draws) -> Rows:
    rows = phi(draws)
    return replace(rows, name=rows.name.replace("phi", "departure"), values=1 - rows.values)


def stay(phi: Source, draws: Draws) -> Rows:
    """The days after marking on which a bird that is no transient is there: 1 + phi + phi^2..."""
    rows = phi(draws)
    days = 1 / np.maximum(1 - rows.values, np.finfo(float).epsneg)
    return replace(rows, name=rows.name.replace("phi", "stay"), values=days, link="log")


def contrasts(sources: Mapping[str, Source], by: str | None, draws: Draws) -> Quantity:
    """Each group less each later one, where all else about the two rows is the same."""
    labels, values = [], []
    for name, source in sources.items():
        if name.partition("_")[0] == "phi" or name.endswith("_new"):
            continue
        rows = source(draws)
        for group in [x for x in rows.coordinates if x not in (by, "time", "age", "cohort")]:
            variable, rest = rows.variables[group], rows.parts(without=group)
            prefix = "" if variable.values.levels else f"{group}="
            words = [prefix + variable.spell(value) for value in rows.coordinates[group]]
            for _, alike in pd.Series(range(len(rest))).groupby(np.array(rest), sort=False):
                for a, b in combinations(alike, 2):
                    labels.append(row_label(name, [f"{words[a]} - {words[b]}", rest[a]]))
                    values.append(rows.values[..., a] - rows.values[..., b])
    if not labels:
        raise SpecError("No formula has a group to contrast. Add one, as in phi='~ fat'.")
    return Quantity("contrasts", labels, np.stack(values, axis=-1), "identity")
