"""Estimates with their intervals, and the effects of covariates."""

from collections.abc import Collection, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.design._grid import label_parts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._predict import Prediction
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.plots._figure import COLOURS, panels, plain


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
        names, ticks = list(dict.fromkeys(series)), np.unique(table["x"])
        step = 0.4 * np.diff(ticks).min(initial=np.ptp(ticks) or 1) / len(names)
        for i, (name, colour) in enumerate(zip(names, cycle(COLOURS))):
            own = table[table["series"] == name]
            x = own["x"] + step * (i - (len(names) - 1) / 2)
            ax.vlines(x, own["lower"], own["upper"], color=colour, label=plain(name) or None)
            if across in ("time", "age", "cohort"):
                ax.plot(x, own["median"], color=colour, alpha=0.25)
            for marker, alike in own.groupby("marker"):
                ax.plot(x[alike.index], alike["median"], marker, color=colour, clip_on=False)
        for marker, words in [("x", "not identified"), ("s", "fixed")]:
            if (table["marker"] == marker).any():
                ax.plot([], [], marker, color="0.3", label=words)
        _label_x(ax, parameter, across, ticks)
        ax.set(ylim=(0, 1), ylabel=f"{parameter.name} (median and 95% interval)")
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


def plot_effects(parameters: Sequence[Parameter], covariate: str | None, draws: Draws) -> Figure:
    pairs = [(p, name) for p in parameters if p.terms for name in _covariates(p)]
    chosen = [(p, name) for p, name in pairs if covariate in (None, name)]
    if not pairs:
        raise SpecError("No formula here has a numeric covariate, so there is no effect to draw.")
    if not chosen:
        raise SpecError(unknown("covariate", covariate, dict.fromkeys(name for _, name in pairs)))
    figure, axes = panels(len(chosen), 5.5, 4)
    for ax, (parameter, name) in zip(axes, chosen, strict=True):
        _effect(ax, parameter, name, draws)
    return figure


def _covariates(parameter: Parameter) -> list[str]:
    variables, formula = parameter.cells.grid.variables, parameter.formula
    factors = {
        n for text in parameter.matrix.coding.levels for n in formula.expressions[text].names
    }
    return [n for n in formula.names if n not in factors and not variables[n].values.levels]


def _seen(parameter: Parameter, name: str) -> np.ndarray:
    cells = parameter.cells
    return np.unique(cells.grid.full(cells.grid.variables[name].values.array)[cells.free_places])


def _effect(ax: Any, parameter: Parameter, name: str, draws: Draws) -> None:
    """A curve for each group, while there are few. All else is held at a middle value."""
    variables, seen = parameter.cells.grid.variables, _seen(parameter, name)
    x = seen if len(seen) == 2 else np.linspace(seen[0], seen[-1], 100)
    choices: dict[str, list[Any]] = {}
    for other in parameter.formula.names:
        values, curves = _seen(parameter, other), np.prod([len(v) for v in choices.values()])
        if other == name:
            continue
        if other in parameter.matrix.means:
            choices[other] = [float(f"{parameter.matrix.means[other]:.5g}")]
            continue
        grouping = variables[other].values.levels or len(values) == 2
        if not (grouping and curves * len(values) <= len(COLOURS)):
            values = values[[len(values) // 2]]
        choices[other] = [
            variables[other].spell(v) if variables[other].values.levels else v for v in values
        ]
    failures = []
    for combination, colour in zip(product(*choices.values()), COLOURS, strict=False):
        held = dict(zip(choices, combination, strict=True))
        try:
            curve = Prediction(parameter, {name: x} | held)(draws).values
        except DataError as error:  # no animal had this combination
            failures.append(error)
            continue
        lower, median, upper = np.quantile(curve, [0.025, 0.5, 0.975], axis=0)
        words = [
            v if isinstance(v, str) else f"{k}={label(v)}"
            for k, v in held.items()
            if choices[k][1:]
        ]
        ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
        ax.plot(x, median, color=colour, label=plain(", ".join(words)) or None)
    if not ax.lines:
        raise SpecError(f"The effect of {name} cannot be told from the other terms. {failures[0]}")
    rug = seen[np.linspace(0, len(seen) - 1, min(len(seen), 500)).astype(int)]
    ax.plot(rug, np.full(len(rug), 0.015), "|", color="0.4", alpha=0.5)
    ax.set(ylim=(0, 1), xlabel=plain(name), ylabel=f"{parameter.name} (median and 95% interval)")
    at = [f"{key} = {label(values[0])}" for key, values in choices.items() if len(values) == 1]
    ax.set_title(plain(f"At {', '.join(at)}") if at else "")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
