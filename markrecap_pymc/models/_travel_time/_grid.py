"""The grid of ``q`` and ``p``: fish that the formulas cannot tell apart, by line."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Grid, Variable, column_values, distinct_rows
from markrecap_pymc.design._keys import key_parts
from markrecap_pymc.design._terms import Formula

# A reach has the name of the line at its end, so the two words mean the same.
_BUILT_IN = ("line", "reach")


def make_grid(
    data: Passages, formulas: Iterable[Formula], keys: Iterable[str]
) -> tuple[Grid, Ints]:
    """The grid, and each fish's row in it."""
    table, formulas = data.attributes, list(formulas)
    used = {name for formula in formulas for name in formula.names}
    for name in sorted(used - {*_BUILT_IN, *table}):
        raise SpecError(unknown("variable in a formula", name, [*_BUILT_IN, *table]))
    for name in sorted(used & {*_BUILT_IN} & {*table}):
        raise SpecError(f"{name!r} is both built in and a column of the data. Rename the column.")
    parts = {part for key in keys for part in key_parts(key)}
    used |= {part.partition("=")[0].strip() for part in parts if "=" in part}
    columns = {name: column_values(table[name]) for name in table if name not in _BUILT_IN}
    columns = {k: v for k, v in columns.items() if k in used or parts & {*(v.levels or ())}}
    arrays = [np.zeros(len(table)), *(values.array for values in columns.values())]
    examples, row = distinct_rows(np.column_stack(arrays))

    factors = {e.names[0] for f in formulas for e in f.expressions.values() if e.factor_of_name}
    variables = {}
    for name, values in columns.items():
        array, levels = values.array[examples, None], values.levels
        grouping = levels or name in factors or np.isin(array[~np.isnan(array)], (0, 1)).all()
        variables[name] = Variable(Values(array, levels), name if grouping else None, bool(levels))
    m = len(data.lines)
    positions = Values(np.arange(m, dtype=float)[None], tuple(data.lines))
    line = Variable(positions, "line", factor=True, bare=True)
    grid = Grid(
        variables | dict.fromkeys(_BUILT_IN, line),
        np.ones((len(examples), m), bool),
        np.zeros((1, 1), bool),
        np.bincount(row).astype(float),
        lambda name, at, slot: (
            f"{data._origin.place(examples[at])} (fish {data.fish[examples[at]]})"
        ),
    )
    return grid, row


def informed(grid: Grid, row: Ints, data: Passages) -> list[Grid]:
    """The grids of q and p. Deaths and misses are rare, so their counts are the information."""
    line = np.arange(len(data.lines))
    alive, vanished = line < data._last[:, None], line == data._last[:, None]
    grids = []
    for rare, common in [(vanished, alive), (alive & ~data._seen, data._seen)]:
        share = (rare.sum(axis=0) + 1) / (rare.sum(axis=0) + common.sum(axis=0) + 2)
        information = np.zeros(grid.live.shape)
        np.add.at(information, row, (rare | common) * share * (1 - share) / 2)
        grids.append(replace(grid, information=information))
    return grids
