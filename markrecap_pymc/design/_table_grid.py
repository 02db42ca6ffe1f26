"""The grid of a plain table, whose rows have no time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, Variable, column_values, distinct_rows
from markrecap_pymc.design._terms import Formula


def table_grid(
    table: pd.DataFrame, formulas: Sequence[Formula], origin: Origin
) -> tuple[Grid, Ints]:
    """One row for all that the formulas cannot tell apart, and each of the table's rows in it."""
    names = [name for formula in formulas for name in formula.names]
    for name in names:
        if name not in table:
            raise SpecError(unknown("variable in a formula", name, table))
    values = {n: column_values(table[n]) for n in table if n in names}
    columns = [np.zeros(len(table)), *(v.array for v in values.values())]
    examples, row = distinct_rows(np.column_stack(columns))
    factors = {e.names[0] for f in formulas for e in f.expressions.values() if e.factor_of_name}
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
        lambda name, at, slot: origin.place(examples[at]),
        information=count[:, None],
    )
    return grid, row
