"""A table of compared models."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from markrecap_pymc.plots._figure import COLOURS, panels, plain

_NAMES = {"elpd": "elpd", "log_evidence": "log evidence", "dic": "DIC", "bic": "BIC"}


def plot_comparison(table: pd.DataFrame) -> Figure:
    figure, [left, right] = panels(2, 4.5, 1.2 + 0.4 * len(table))
    y = np.arange(len(table))
    error = table.get("difference_se")
    left.errorbar(table["difference"], y, xerr=error, fmt="o", color=COLOURS[0])
    left.axvline(0, color="0.6", linewidth=1, zorder=0)
    name = next((words for column, words in _NAMES.items() if column in table), "the criterion")
    left.set_xlabel(f"Behind the best in {name}" + ("" if error is None else " (with 1 SE)"))
    flags = table.get("warning", [False] * len(table))
    labels = [plain(n) + " (unreliable)" * bool(f) for n, f in zip(table.index, flags, strict=True)]
    left.set_yticks(y, labels)
    right.bar_label(right.barh(y, table["weight"], 0.6, color=COLOURS[0]), fmt="%.3f", padding=3)
    right.set(xlim=(0, 1.15), xticks=[0, 0.25, 0.5, 0.75, 1], xlabel="Weight", yticks=[])
    for ax in (left, right):
        ax.set_ylim(len(table) - 0.5, -0.5)
    return figure


def plot_selection(inclusion: pd.Series, models: pd.Series) -> Figure:
    best = models.head(max(len(inclusion), 5))
    figure, axes = panels(2, 5, 1.2 + 0.35 * len(best))
    names = ("Probability of inclusion", "Probability of the model")
    for ax, values, name in zip(axes, (inclusion, best), names, strict=True):
        y = np.arange(len(values))
        ax.bar_label(ax.barh(y, values, 0.6, color=COLOURS[0]), fmt="%.3f", padding=3)
        ax.set_yticks(y, list(map(plain, values.index)))
        ax.set(xlim=(0, 1.15), xticks=[0, 0.5, 1], ylim=(len(y) - 0.5, -0.5), xlabel=name)
    return figure
