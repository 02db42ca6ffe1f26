"""The histogram of distances with the fitted detection function, and densities."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.kernels import _distance
from markrecap_pymc.models._distance._predictive import histogram_cuts
from markrecap_pymc.models._distance._problem import DistanceProblem
from markrecap_pymc.models._distance._window import bin_of, make_window
from markrecap_pymc.plots._figure import COLOURS, panels, plain

_CURVES = 400
_MOST_PANELS = 24


def _problem(posterior: Posterior) -> DistanceProblem:
    assert isinstance(posterior.problem, DistanceProblem)
    return posterior.problem


def plot_detection(posterior: Posterior, by: str | None = None, bins: Any = None) -> Figure:
    problem = _problem(posterior)
    found = problem.detections
    group, groups = grouping(found.table, by, found.origin)
    if len(groups or ()) > _MOST_PANELS:
        raise SpecError(f"{by} has over {_MOST_PANELS} levels, too many for a panel each.")
    cuts = histogram_cuts(problem.function)
    if bins is not None:
        cuts = np.array(make_window(problem.fitted_data, cuts[[0, -1]], bins).cuts)
    figure, axes = panels(int(group.max()) + 1, 5.5, 4)
    for i, ax in enumerate(axes):
        _detection(ax, problem, posterior.stacked, group == i, cuts)
        if groups is not None:
            ax.set_title(plain(f"{by} {groups[i]}: {ax.get_title()}"))
    return figure


def plot_estimates(posterior: Posterior, parameter: str | None = None) -> Figure:
    """The detection function beside density, or the rows of one parameter or quantity."""
    problem = _problem(posterior)
    figure, axes = panels(2 if parameter is None else 1, 5.5, 4)
    if parameter is None:
        everything, cuts = np.ones(len(problem.detections), bool), histogram_cuts(problem.function)
        _detection(axes[0], problem, posterior.stacked, everything, cuts)
    _intervals(axes[-1], problem, parameter or "density", posterior.stacked)
    return figure


def _detection(
    ax: Any, problem: DistanceProblem, draws: Draws, chosen: NDArray[np.bool_], cuts: Floats
) -> None:
    """Bars and curve are both over f(0). With covariates, the curve is that of the population."""
    function, units = problem.function, problem.data._units
    rows, count = np.unique(function.row[chosen], return_counts=True)
    size = len(draws["sigma"])
    some = {k: v[:: -(-size // _CURVES)] for k, v in draws.items()}
    # The mean of g over each narrow bin stands for its height.
    fine = np.linspace(cuts[0], cuts[-1], 121)
    curves, f0 = [], []
    for log_sigma, log_shape in function.on_grid(some):
        whole = _distance.log_areas(log_sigma[rows], log_shape, problem.window.ends)
        parts = _distance.log_areas(log_sigma[rows], log_shape, fine)
        f0.append(count @ np.exp(-whole[:, 0]) / count.sum())
        curves.append(count @ np.exp(parts - whole) / count.sum() / np.diff(fine) / f0[-1])
    lower, median, upper = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
    seen = np.bincount(bin_of(cuts, problem.detections.far[chosen]), minlength=len(cuts) - 1)
    heights = seen / count.sum() / np.diff(cuts) / np.median(f0)
    style = {"color": "0.85", "edgecolor": "0.5", "linewidth": 0.6, "label": "detections, scaled"}
    ax.bar(cuts[:-1], heights, np.diff(cuts), align="edge", **style)
    x = (fine[1:] + fine[:-1]) / 2
    ax.fill_between(x, lower, upper, color=COLOURS[0], alpha=0.25, linewidth=0, zorder=2)
    ax.plot(x, median, color=COLOURS[0], label="median and 95% interval")
    ax.set(xlim=(0, cuts[-1]), ylim=(0, 1.2 * max(1, heights.max())))
    ax.set_xlabel("Distance from the line" + ("" if units is None else f" ({units.distance})"))
    ax.set_ylabel("Probability of detection")
    ax.set_title(f"{problem.formulas[0]}, {count.sum()} detections")
    ax.legend(frameon=False, fontsize="small", loc="upper right")


def _intervals(ax: Any, problem: DistanceProblem, name: str, draws: Draws) -> None:
    rows, units = problem.quantity(name, draws), problem.data._units
    lower, median, upper = np.quantile(rows.values, [0.025, 0.5, 0.975], axis=0)
    at = np.arange(len(median))
    ax.hlines(at, lower, upper, color=COLOURS[0])
    ax.plot(median, at, "o", color=COLOURS[0], clip_on=False)
    ax.set_yticks(at, [plain(text.removeprefix(name)[1:-1] or "all") for text in rows.labels])
    ax.set(xlim=(0, 1 if rows.link == "logit" else None), ylim=(len(at) - 0.5, -0.5))
    unit = f" per {units.area}" if units is not None and name.endswith("density") else ""
    ax.set_xlabel(f"{name}{unit} (median and 95% interval)")
    width, height = ax.figure.get_size_inches()
    ax.figure.set_size_inches(width, max(height, 0.2 * len(at)))


PLOTS = {"estimates": plot_estimates, "detection": plot_detection}
