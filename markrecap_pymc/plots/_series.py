"""A covariate of time, under the estimates that it may explain."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from markrecap_pymc.plots._figure import COLOURS, plain


def add_series(figure: Figure, series: pd.Series, imputed: pd.DataFrame | None) -> Figure:
    """``imputed`` is a summary indexed by time. The figure has one panel, over time."""
    [top] = figure.axes
    grid = figure.add_gridspec(2, 1, height_ratios=(3, 2))
    top.set_subplotspec(grid[0])
    figure.set_figheight(6)
    ax = figure.add_subplot(grid[1], sharex=top)
    low, high = top.get_xlim()
    ax.plot(series[(low <= series.index) & (series.index <= high)], "o-", color=COLOURS[2])
    if imputed is not None:
        reach = np.abs(imputed[["lower", "upper"]].T - imputed["median"])
        ax.errorbar(
            imputed.index, imputed["median"], reach, fmt="s", color=COLOURS[1], label="imputed"
        )
        ax.legend(frameon=False, fontsize="small")
    ax.set(xlabel=top.get_xlabel(), ylabel=plain(series.name))
    ax.spines[["top", "right"]].set_visible(False)
    top.set_xlabel("")
    return figure
