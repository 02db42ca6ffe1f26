"""Brownie's recovery rate, ``f = (1 - phi) r``: the chance of dying and being reported."""

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc._labels import row_label
from markrecap_pymc.design._grid import distinct_rows, label_parts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity


def recovery_rate(
    name: str, phi: Parameter, r: Parameter, lengths: Floats, draws: Draws
) -> Quantity:
    """One row for each combination of what the two vary on, or are fixed on."""
    grid = phi.cells.grid
    row, slot = np.nonzero(grid.live)
    pairs = np.column_stack([phi.index[row, slot], r.index[row, slot], lengths[slot]])
    used = {*phi.cells.dimensions, *r.cells.dimensions}
    known = [name for name, variable in grid.variables.items() if variable.dimension == name]
    for extra in [(), ("time",), ("age",), known]:
        names = [name for name in known if name in used or name in extra]
        table = np.zeros((len(row), len(names)))
        for j, dimension in enumerate(names):
            table[:, j] = grid.full(grid.variables[dimension].values.array)[row, slot]
        examples, which = distinct_rows(table)
        if (pairs == pairs[examples][which]).all():
            break
    parts = label_parts(
        grid.variables, dict(zip(names, table[examples].T, strict=True)), len(examples)
    )
    at = row[examples], slot[examples]
    values = (1 - phi.lookup(draws, phi.index[at]) ** lengths[at[1]]) * r.lookup(draws, r.index[at])
    return Quantity(name, [row_label(name, [part]) for part in parts], values)
