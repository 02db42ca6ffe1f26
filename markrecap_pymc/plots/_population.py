"""A population's surveys, its estimated size and its forecast; and its growth against its size."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from markrecap_pymc._errors import FitWarning
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.design._keys import key_parts
from markrecap_pymc.design._quantity import Quantity
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._density_dependence._covariates import needed
from markrecap_pymc.plots._figure import COLOURS, panels


def future(posterior: Posterior, years: Any, covariates: Any) -> Quantity | None:
    """The forecast to draw. By default it is ten years, unless that needs covariates."""
    problem: Any = posterior.problem
    if years is None:
        years = 0 if covariates is None and needed(problem.growth) else 10
    if np.ndim(years) == 0 and years == 0:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # draws that run away leave the quantiles be
        rng = posterior.rng("forecast")
        return problem.forecast(posterior.draws, years, rng, covariates=covariates)


def _frame(rows: Quantity) -> pd.DataFrame:
    return pd.DataFrame(rows.values.reshape(-1, len(rows.labels)), columns=rows.labels)


def _population(posterior: Posterior, years: Any = None, covariates: Any = None) -> Figure:
    ahead = future(posterior, years, covariates)
    figure, [ax] = panels(1, 9, 4.5)
    sizes = _frame(posterior.problem.quantity("n", posterior.draws))
    _draw(ax, posterior.problem.data, sizes, None if ahead is None else _frame(ahead))
    return figure


def _draw(ax: Any, data: Counts, sizes: pd.DataFrame, ahead: pd.DataFrame | None) -> None:
    """The tables hold draws, in columns such as ``n[1970]``."""
    bars = None if data.se is None else 1.96 * data.se
    words = "survey" if data.se is None else "survey (± 1.96 SE)"
    style = {"fmt": "o", "markersize": 3, "color": "0.15", "elinewidth": 0.6, "ecolor": "0.5"}
    ax.errorbar(data.year, data.estimate, bars, label=words, **style)
    past = _quantiles(sizes)
    _fan(ax, past, COLOURS[0], "true size")
    top = ax.get_ylim()[1]
    if ahead is not None:
        later = _quantiles(ahead)
        _fan(ax, pd.concat([past.iloc[-1:], later]), COLOURS[1], "forecast")
        # An unbounded fan would flatten the data.
        top = max(top, min(1.05 * later[0.975].max(), 3 * top))
    ax.set(xlabel="year", ylabel="size (median, 50% and 95% intervals)", ylim=(0, top))
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def _quantiles(draws: pd.DataFrame) -> pd.DataFrame:
    table = draws.quantile([0.025, 0.25, 0.5, 0.75, 0.975]).T
    return table.set_axis([int(key_parts(label)[0]) for label in table.index])


def _fan(ax: Any, table: pd.DataFrame, colour: str, name: str) -> None:
    for low, high in [(0.025, 0.975), (0.25, 0.75)]:
        ax.fill_between(table.index, table[low], table[high], color=colour, alpha=0.2, linewidth=0)
    ax.plot(table.index, table[0.5], color=colour, label=name)


def plot_lags(
    probability: pd.Series, data: Counts, sizes: pd.DataFrame, ahead: pd.DataFrame | None
) -> Figure:
    figure, [left, right] = panels(2, 6, 4.5)
    left.get_gridspec().set_width_ratios([1, 2.5])
    bars = left.bar(probability.index.astype(str), probability, 0.7, color=COLOURS[0])
    left.bar_label(bars, fmt="%.2f", padding=2, fontsize="small")
    left.set(xlabel="lags", ylabel="probability", ylim=(0, 1.05))
    _draw(right, data, sizes, ahead)
    return figure


def _growth(posterior: Posterior) -> Figure:
    problem: Any = posterior.problem
    series, draws = problem.series, posterior.stacked
    x = np.log(draws["n"])
    size, growth = np.exp(np.median(x[:, :-1], axis=0)), np.median(np.diff(x), axis=0)
    grid = np.linspace(0.9 * size.min(), 1.1 * size.max(), 100)
    rate, slope = problem.regression.steady(draws)
    curves = pd.DataFrame(rate[:, None] + slope[:, None] * series.density(np.log(grid)))
    figure, [ax] = panels(1, 6, 4.5)
    ax.axhline(0, color="0.6", linewidth=1)
    ax.plot(size, growth, "o", markersize=3, color="0.15", label="a year (posterior medians)")
    table = curves.quantile([0.025, 0.25, 0.5, 0.75, 0.975]).T.set_axis(grid)
    _fan(ax, table, COLOURS[0], "expected" + ", after years at that size" * (series.lags > 1))
    ax.set(xlabel="size", ylabel="log growth to the next year")
    ax.legend(frameon=False, fontsize="small")
    return figure


PLOTS = {"estimates": _population, "forecast": _population, "growth": _growth}
