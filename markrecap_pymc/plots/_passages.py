"""The figures of the travel-time family."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._travel_time._checks import spans
from markrecap_pymc.models._travel_time._form import coded
from markrecap_pymc.plots._figure import COLOURS, panels, plain

_BOXES = 20


def _some(draws: Draws, n: int) -> Draws:
    size = len(draws["mu"])
    at = np.linspace(0, size - 1, min(n, size)).astype(int)
    return {name: values[at] for name, values in draws.items()}


def _simulated(posterior: Posterior, prior: bool, n: int) -> list[Any]:
    problem: Any = posterior.problem
    draws = _some(posterior.prior if prior else posterior.stacked, n)
    return list(problem.predicts.simulated(draws, posterior.rng("plot")))


def _in_days(axis: Any, low: float, high: float) -> None:
    """Plain numbers on a log axis."""
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _times(posterior: Posterior) -> Figure:
    """The times through each reach of fish that were seen at both ends, beside the model's."""
    data = posterior.problem.data
    m, names = len(data.lines), ["release", *data.lines]
    reaches = [0, *range(m, 2 * m - 1)]
    observed = spans(coded(data))[:, reaches]
    simulated = [spans(days)[:, reaches] for days in _simulated(posterior, False, 200)]
    figure, axes = panels(m, 4.2, 3.2, columns=2 if m == 4 else 3)
    for j, ax in enumerate(axes):
        own = observed[observed[:, j] > 0, j]
        ax.set_title(plain(f"{names[j]} to {names[j + 1]} ({len(own):,} fish)"))
        if not own.size:
            continue
        bins = int(np.clip(np.sqrt(len(own)), 6, 40))
        edges = np.geomspace(own.min() / 1.5, own.max() * 1.5, bins + 1)
        counts = [np.histogram(one[:, j], edges)[0] for one in simulated]
        low, middle, high = np.quantile(counts, [0.025, 0.5, 0.975], axis=0)
        ax.hist(own, edges, color=COLOURS[1], alpha=0.55, label="observed")
        ax.stairs(high, edges, baseline=low, fill=True, color=COLOURS[0], alpha=0.25)
        ax.stairs(middle, edges, color=COLOURS[0], label="model, with 95% range")
        ax.set(xscale="log", xlabel="days in the reach", ylabel="fish")
        _in_days(ax.xaxis, edges[0], edges[-1])
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def _survival(posterior: Posterior) -> Figure:
    """Survival through each reach, and from the release, for each group."""
    problem: Any = posterior.problem
    lines, draws = problem.data.lines, _some(posterior.stacked, 1000)
    groups = problem.follows.tracks(problem.q)[1]
    doubtful = any(finding.kind == "confounded" for finding in problem.findings())
    figure, axes = panels(2, 5.5, 4)
    titles = {
        "survival": "Through the reach that ends at each line",
        "cumulative_survival": "From release",
    }
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        values = problem.quantity(name, draws).values.reshape(-1, len(groups), len(lines))
        low, middle, high = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
        for i, (group, colour) in enumerate(zip(groups, cycle(COLOURS))):
            x = np.arange(1, len(lines) + 1) + 0.4 * (i - (len(groups) - 1) / 2) / len(groups)
            ax.vlines(x, low[i], high[i], color=colour)
            sure = len(lines) - doubtful
            ax.plot(x[:sure], middle[i, :sure], "o", color=colour, label=plain(group) or None)
            ax.plot(x[sure:], middle[i, sure:], "x", color=colour)
            if name == "cumulative_survival":
                ax.plot([0, *x], [1, *middle[i]], color=colour, alpha=0.35)
        first = int(name == "survival")
        words = [plain(word) for word in ["release", *lines][first:]]
        ax.set_xticks(range(first, len(lines) + 1), words, rotation=90 * (len("".join(words)) > 50))
        ax.set(
            title=title, xlabel="line", ylabel="survival (median and 95% interval)", ylim=(0, 1.02)
        )
    if doubtful:
        axes[1].plot([], [], "x", color="0.3", label="not identified")
    if axes[1].get_legend_handles_labels()[0]:
        axes[1].legend(frameon=False, fontsize="small")
    return figure


def _predictive(posterior: Posterior, prior: bool = False, line: Any = None) -> Figure:
    """Figures 5 and 6 of Muthukumarana et al. (2008): the share detected, and times to a line."""
    data = posterior.problem.data
    name = data.lines[0] if line is None else str(line)
    if name not in data.lines:
        raise SpecError(unknown("line", name, data.lines))
    j, simulated = data.lines.index(name), _simulated(posterior, prior, 300)
    figure, (left, right) = panels(2, 5.5, 4)
    figure.suptitle(f"{'Prior' if prior else 'Posterior'} predictive data sets")
    shares = [(days != 0).mean() for days in simulated]
    left.hist(shares, 20, color=COLOURS[0], alpha=0.6, label="simulated")
    left.axvline(data._seen.mean(), color=COLOURS[1], label="observed")
    left.set(xlabel="share detected, over all fish and lines", yticks=[])
    left.legend(frameon=False)
    sets = [coded(data), *simulated[:: max(1, len(simulated) // _BOXES)][:_BOXES]]
    times = [np.abs(days[days[:, j] != 0, j]) for days in sets]
    style = {"flierprops": {"markersize": 2}, "medianprops": {"color": "black"}}
    boxes = right.boxplot(times, whis=(2.5, 97.5), patch_artist=True, **style)["boxes"]
    for i, box in enumerate(boxes):
        box.set(facecolor=COLOURS[i == 0], alpha=0.6)
    right.set_xticks([1, (len(sets) + 2) / 2], ["observed", "simulated"])
    right.set(yscale="log", ylabel=plain(f"days to line {name}"))
    _in_days(right.yaxis, *right.get_ylim())
    return figure


PLOTS = {"times": _times, "survival": _survival, "predictive": _predictive}
