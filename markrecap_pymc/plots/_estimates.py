"""Estimates with their intervals."""

from collections.abc import Collection, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from markrecap_pymc.design._grid import label_parts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.plots._figure import COLOURS, label_estimates, panels, plain


def plot_estimates(
    parameters: Sequence[Parameter], summary: pd.DataFrame, doubtful: Collection[str]
) -> Figure:
    """Medians and 95% intervals. A row that is fixed, or not identified, has its own marker."""
    figure, axes = panels(len(parameters), 5.5, 4)
    for ax, parameter in zip(axes, parameters, strict=True):
        cells = parameter.cells
        *others, across = cells.dimensions or [""]
        series = label_parts(
            cells.grid.variables,
            {name: cells.coordinates[name] for name in others},
            len(cells.labels),
        )
        table = summary.loc[cells.labels].assign(
            series=series, x=cells.coordinates.get(across, 0.0)
        )
        table["marker"] = np.where(~cells.free, "s", np.where(table.index.isin(doubtful), "x", "o"))
        if others[:2] == ["state", "to"] and parameter.terms:  # staying is what the moves leave
            table = table[cells.coordinates["state"] != cells.coordinates["to"]]
        names, ticks = list(dict.fromkeys(table["series"])), np.unique(table["x"])
        step = 0.4 * np.diff(ticks).min(initial=np.ptp(ticks) or 1) / len(names)
        for i, (name, colour) in enumerate(zip(names, cycle(COLOURS))):
            own = table[table["series"] == name]
            x = own["x"] + step * (i - (len(names) - 1) / 2)
            # As one broken line, since a legend keeps clear of lines but not of collections.
            bars = np.linspace(own["lower"], own["upper"], 10, axis=1)
            bars = np.column_stack([bars, np.full(len(own), np.nan)])
            ax.plot(np.repeat(x, 11), bars.ravel(), color=colour, label=plain(name) or None)
            if across in ("time", "age", "cohort"):
                ax.plot(x, own["median"], color=colour, alpha=0.25)
            for marker, alike in own.groupby("marker"):
                ax.plot(x[alike.index], alike["median"], marker, color=colour, clip_on=False)
        for marker, words in [("x", "not identified"), ("s", "fixed")]:
            if (table["marker"] == marker).any():
                ax.plot([], [], marker, color="0.3", label=words)
        _label_x(ax, parameter, across, ticks)
        label_estimates(ax, parameter.name, parameter.link.scale)
        ax.set_title(
            plain(f"{parameter.name} ~ {parameter.formula.text.removeprefix('~').strip()}")
        )
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, fontsize="small", ncols=1 + len(names) // 6)
    return figure


def _label_x(ax: Any, parameter: Parameter, across: str, ticks: np.ndarray) -> None:
    if not across:
        ax.set_xticks([])
        return
    variable = parameter.cells.grid.variables[across]
    ax.set_xlabel(plain(across))
    if len(ticks) <= 8 or variable.values.levels:
        words = [plain(variable.spell(tick)) for tick in ticks]
        ax.set_xticks(ticks, words, rotation=90 if sum(map(len, words)) > 50 else 0)
        ax.margins(x=0.5 / len(ticks))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=bool((ticks == np.round(ticks)).all())))
        ax.ticklabel_format(axis="x", useOffset=False)
