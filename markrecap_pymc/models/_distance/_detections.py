"""A survey's detections, and the grid on which their scale varies."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.data._checks import tidy_table
from markrecap_pymc.data._transects import FLAT, Transects
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, Variable, column_values, distinct_rows
from markrecap_pymc.design._terms import Formula


class Detections:
    """The rows of a container that have a distance.

    Attributes
    ----------
    near, far
        The ends of each one's bin, which are equal for an exact distance.
    table
        All that a formula or ``by`` can name.
    """

    def __init__(self, data: Transects) -> None:
        [self.rows] = np.nonzero(data._detected)
        self.data, self.origin = data, data._origin.take(self.rows)
        distances = data.distances
        pairs = distances if data._binned else np.column_stack([distances, distances])
        self.near, self.far = np.ascontiguousarray(pairs.T)
        self.middle = (self.near + self.far) / 2
        self.transect = data._transect[self.rows]
        self.size = np.ones(len(self.rows)) if data._size is None else data._size[self.rows]
        strata, names = data._stratum_names, np.array(data._transect_names, object)
        own = {"transect": names}
        if strata is not None and len(data._strata) > 1:
            own["transect"] = np.array(strata, object) + " " + names
        own |= {} if strata is None else {"stratum": np.array(strata, object)}
        own |= {} if data._size is None else {"size": data._size}
        table = pd.concat(
            [tidy_table(own | {FLAT[k]: own[k] for k in own}, ""), data._attributes], axis=1
        )
        self.table = tidy_table(table.iloc[self.rows].reset_index(drop=True), "")

    def __len__(self) -> int:
        return len(self.rows)

    def grid(self, formula: Formula) -> tuple[Grid, NDArray[np.int64]]:
        """One row for all that the formula cannot tell apart, and each detection's row."""
        for name in formula.names:
            if name not in self.table:
                raise SpecError(unknown("variable in a formula", name, self.table))
        values = {n: column_values(self.table[n]) for n in self.table if n in formula.names}
        columns = [np.zeros(len(self)), *(v.array for v in values.values())]
        examples, row = distinct_rows(np.column_stack(columns))
        factors = {e.names[0] for e in formula.expressions.values() if e.factor_of_name}
        variables = {}
        for name, v in values.items():
            binary = np.isin(v.array[~np.isnan(v.array)], (0, 1)).all()
            grouping = bool(v.levels) or name in factors or binary
            at_rows = Values(v.array[examples, None], v.levels)
            variables[name] = Variable(at_rows, name if grouping else None, bool(v.levels))
        count = np.bincount(row).astype(float)
        grid = Grid(
            variables,
            np.ones((len(examples), 1), bool),
            np.zeros((1, 1), bool),
            count,
            lambda name, at, slot: self.origin.place(examples[at]),
            information=count[:, None],
        )
        return grid, row
