"""The draws themselves: as densities, against the prior, as traces, and their autocorrelation."""

import math

import arviz_plots
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from matplotlib.figure import Figure

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._quantity import Quantity
from markrecap_pymc.plots._figure import COLOURS, panels, plain

_MOST = 40


def _require_few(rows: Quantity) -> None:
    if len(rows.labels) > _MOST:
        raise SpecError(
            f"{len(rows.labels)} rows are too many for one figure of at most {_MOST}. "
            f"Name a parameter or a row, as in parameter={rows.labels[0]!r}."
        )


def plot_prior(prior: Quantity, posterior: Quantity, overlaps: pd.Series) -> Figure:
    _require_few(posterior)
    figure, axes = panels(len(posterior.labels), 3, 2.2, columns=4)
    for i, (ax, label) in enumerate(zip(axes, posterior.labels, strict=True)):
        before, after = prior.values[..., i].ravel(), posterior.values[..., i].ravel()
        low, high = 0.0, 1.0
        if min(before.min(), after.min()) < 0 or max(before.max(), after.max()) > 1:
            low, high = after.mean() + np.array([-10, 10]) * after.std()
            low = max(low, 0) if min(before.min(), after.min()) >= 0 else low
        width = max(min((high - low) / 30, after.std() / 2), (high - low) / 400)
        for name, values, bins, colour in [
            ("prior", before, 25, COLOURS[-1]),
            ("posterior", after, round((high - low) / width), COLOURS[0]),
        ]:
            counts, edges = np.histogram(values, bins, (low, high))
            density = counts / len(values) / np.diff(edges)
            ax.stairs(density, edges, fill=True, color=colour, alpha=0.55, label=name)
        ax.set(yticks=[], xlim=(low, high))
        ax.set_title(f"{plain(label)}: overlap {overlaps[label]:.0%}", fontsize="medium")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


def plot_coefficients(rows: Quantity) -> Figure:
    """Each posterior, with its 95% interval shaded."""
    _require_few(rows)
    figure, axes = panels(len(rows.labels), 3.6, 2.6, columns=3)
    for i, (ax, label) in enumerate(zip(axes, rows.labels, strict=True)):
        values = rows.values[..., i].ravel()
        low, lower, upper, high = np.quantile(values, [0.001, 0.025, 0.975, 0.999])
        x, density, _ = array_stats.kde(values[(low <= values) & (values <= high)])
        ax.plot(x, density, color=COLOURS[0])
        ax.fill_between(x, density, where=(lower <= x) & (x <= upper), color=COLOURS[0], alpha=0.3)
        if not label.endswith(":Intercept"):
            ax.axvline(0, color="0.5", linewidth=1, linestyle=":")
        ax.set(yticks=[], ylim=(0, None), xlabel=plain(label))
        ax.set_title(f"95%: {lower:.3g} to {upper:.3g}", fontsize="medium")
    return figure


def plot_chains(rows: Quantity, kind: str) -> Figure:
    _require_few(rows)
    chains, length, n = rows.values.shape
    posterior = xr.Dataset(
        # A label, such as the winter 1990/91, need not be a valid name for a variable.
        {str(i): (("chain", "draw"), rows.values[..., i]) for i in range(n)},
        {"chain": np.arange(chains), "draw": np.arange(length)},
    )
    columns = min(n, 3)
    layout = {"figsize": (4 * columns, 2.2 * math.ceil(n / columns)), "layout": "constrained"}
    tree = xr.DataTree.from_dict({"posterior": posterior})
    shared = {"backend": "matplotlib", "col_wrap": columns, "figure_kwargs": layout}
    if kind == "trace":
        plots = arviz_plots.plot_trace(tree, visuals={"trace": {"width": 0.5}}, **shared)
    else:
        # ArviZ's band takes the number of lags for the number of draws, and is far too wide.
        plots = arviz_plots.plot_autocorr(
            tree, max_lag=min(30, length), visuals={"credible_interval": False}, **shared
        )
    figure = plots.viz["figure"].item()
    for ax in figure.axes:
        ax.tick_params(labelbottom=True)
        if ax.get_title():
            ax.set_title(plain(rows.labels[int(ax.get_title())]), fontsize="medium")
    return figure
