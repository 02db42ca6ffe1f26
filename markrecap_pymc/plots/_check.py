"""A predictive check."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from markrecap_pymc._arrays import Floats
from markrecap_pymc.plots._figure import COLOURS, panels, plain


def plot_check(
    title: str,
    name: str,
    observed: Floats,
    replicated: Floats,
    residuals: pd.DataFrame | None,
) -> Figure:
    figure, axes = panels(1 if residuals is None else 2, 5.5, 4.8)
    axes[0].set_title(title)
    if np.ptp(observed) == 0:
        _histogram(axes[0], name if residuals is None else "Discrepancy", observed[0], replicated)
    else:
        _scatter(axes[0], observed, replicated)
    if residuals is not None:
        _cells(figure, axes[1], residuals)
        figure.suptitle(name)
    return figure


def _histogram(ax: Any, name: str, observed: float, replicated: Floats) -> None:
    values = replicated[np.isfinite(replicated)]
    whole = values.size and (values == np.round(values)).all() and np.ptp(values) < 60
    bins = np.arange(values.min() - 0.5, values.max() + 1) if whole else 30
    ax.hist(values, bins, color=COLOURS[0], alpha=0.6, label="simulated")
    ax.axvline(observed, color=COLOURS[1], label="observed")
    ax.set(xlabel=plain(name), yticks=[])
    ax.legend(frameon=False)


def _scatter(ax: Any, observed: Floats, replicated: Floats) -> None:
    top = 1.03 * max(observed.max(), replicated.max())
    ax.plot(observed, replicated, ".", color=COLOURS[0], alpha=0.3, markersize=3)
    ax.plot([0, top], [0, top], color="0.3", linewidth=1)
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    ax.set(xlabel="Discrepancy of the data", ylabel="Discrepancy of simulated data")


def _cells(figure: Figure, ax: Any, residuals: pd.DataFrame) -> None:
    reach = max(3.0, float(residuals.abs().max(axis=None)))
    image = ax.imshow(residuals, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.set_facecolor("0.75")
    for axis, index, turn in [
        (ax.xaxis, residuals.columns, 90),
        (ax.yaxis, residuals.index, 0),
    ]:
        at = np.unique([*range(0, len(index), 1 + len(index) // 25), len(index) - 1])
        axis.set_ticks(at, [plain(index[i]) for i in at], rotation=turn if len(index) > 7 else 0)
        axis.set_label_text(index.name or "")
    ax.set_title("Residuals by cell")
    figure.colorbar(image, ax=ax, label="fewer than expected  |  more than expected")
