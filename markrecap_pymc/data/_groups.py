"""Splitting rows into groups by their attributes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin

type By = str | Sequence[str] | None


def group_table(
    attributes: pd.DataFrame, by: By, origin: Origin
) -> tuple[Ints, pd.DataFrame | None]:
    """The group of each row, and a table with one row a group; None without ``by``."""
    names = [by] if isinstance(by, str) else list(by or [])
    if not names:
        return np.zeros(len(attributes), np.int64), None
    for name in names:
        if name not in attributes:
            raise SpecError(unknown("group", name, attributes))
        for row in np.flatnonzero(attributes[name].isna()):
            raise DataError(f"{origin.place(row)}: {name} is missing.")
    group = attributes.groupby(names, observed=True).ngroup().to_numpy()
    examples = np.unique(group, return_index=True)[1]
    return group, attributes[names].iloc[examples].reset_index(drop=True)


def grouping(attributes: pd.DataFrame, by: By, origin: Origin) -> tuple[Ints, list[str] | None]:
    """The same, with a label for each group."""
    group, table = group_table(attributes, by, origin)
    if table is None:
        return group, None
    return group, [", ".join(map(label, row)) for row in table.itertuples(index=False)]
