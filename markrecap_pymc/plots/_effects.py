"""The effects of covariates."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._predict import predictor, random_only
from markrecap_pymc.design._quantity import LINKS, Draws
from markrecap_pymc.plots._figure import COLOURS, label_estimates, panels, plain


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
    skipped = {*factors, *random_only(parameter)}
    return [n for n in formula.names if n not in skipped and not variables[n].values.levels]


def _seen(parameter: Parameter, name: str) -> np.ndarray:
    cells = parameter.cells
    return np.unique(cells.grid.full(cells.grid.variables[name].values.array)[cells.free_places])


def _cells(ax: Any, parameter: Parameter, name: str, draws: Draws) -> None:
    """With a random effect the rows scatter about the curve, so they are drawn too."""
    cells = parameter.cells
    x, shown = cells.at(name).array, cells.free.copy()
    if walk := cells.grid.variables[name].walk:
        shown &= ~walk.is_missing(cells.at("time").array)
    lower, median, upper = np.quantile(
        parameter.rows(draws).values[:, shown], [0.025, 0.5, 0.975], axis=0
    )
    each = f"each {cells.dimensions[0]}"
    ax.errorbar(
        x[shown],
        median,
        [median - lower, upper - median],
        fmt="o",
        color="0.3",
        markersize=4,
        linewidth=1,
        label=plain(each),
    )


def _trend(ax: Any, parameter: Parameter, name: str, held: dict[str, Any], draws: Draws) -> None:
    """For a spline, the straight line on the link scale that comes nearest to it."""
    formula = parameter.formula
    if not any(name in formula.expressions[smooth.x].names for smooth in formula.smooths):
        return
    seen = _seen(parameter, name)
    at, x = np.quantile(seen, np.linspace(0, 1, 50)), np.linspace(seen[0], seen[-1], 100)
    links = np.median(predictor(parameter, {name: at} | held)(draws).on_link().values, axis=0)
    line = np.polynomial.Polynomial.fit(at, links, 1)
    ax.plot(
        x,
        LINKS[parameter.link.scale][1](line(x)),
        ":",
        color=COLOURS[1],
        label="nearest linear effect",
    )


def _effect(ax: Any, parameter: Parameter, name: str, draws: Draws) -> None:
    """A curve for each group, while there are few. All else is held at a middle value."""
    variables, seen = parameter.cells.grid.variables, _seen(parameter, name)
    x = seen if len(seen) == 2 else np.linspace(seen[0], seen[-1], 100)
    choices: dict[str, list[Any]] = {}
    for other in parameter.formula.names:
        values, curves = _seen(parameter, other), np.prod([len(v) for v in choices.values()])
        if other == name or other in random_only(parameter):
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
            curve = predictor(parameter, {name: x} | held)(draws).values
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
    if parameter.random and list(parameter.cells.dimensions) == [variables[name].dimension]:
        _cells(ax, parameter, name, draws)
    if np.prod([len(v) for v in choices.values()]) == 1:
        _trend(ax, parameter, name, {key: values[0] for key, values in choices.items()}, draws)
    rug = seen[np.linspace(0, len(seen) - 1, min(len(seen), 500)).astype(int)]
    ax.plot(
        rug,
        np.full(len(rug), 0.015),
        "|",
        color="0.4",
        alpha=0.5,
        transform=ax.get_xaxis_transform(),
    )
    ax.set_xlabel(plain(name))
    label_estimates(ax, parameter.name, parameter.link.scale)
    at = [f"{key} = {label(values[0])}" for key, values in choices.items() if len(values) == 1]
    ax.set_title(plain(f"At {', '.join(at)}") if at else "")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
