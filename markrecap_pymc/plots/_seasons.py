"""Each season's estimates, pooled against unpooled (Calvert et al. 2009, Figures 3 to 5)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc._labels import row_label
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._multistate._chain import ChainProblem
from markrecap_pymc.plots._figure import COLOURS, panels, plain

MOST_PANELS = 24
_WORDS = {"partial": "partly pooled", "none": "unpooled", "complete": "completely pooled"}


def plot_seasons(posterior: Posterior, parameter: str | None = None, against: Any = None) -> Figure:
    """A panel for each state or group. ``against`` is another fit, which is drawn in grey."""
    problem: Any = posterior.problem
    if (by := problem.seasons.by) is None:
        raise SpecError("This fit has no seasons to draw. Fit it with by=, as in by='year'.")
    fits = [posterior]
    if against is not None:
        fits.append(getattr(against, "_posterior", posterior))
        other: Any = fits[1].problem
        alike = other is not problem and other.spec.family == problem.spec.family
        if not hasattr(against, "_posterior") or not (alike and other.seasons.by == by):
            raise SpecError(f"against must be another {problem.spec.family} fit with by={by!r}.")
    valid = [name for name in problem.rows if "_" not in name]
    if parameter not in (None, *valid):
        raise SpecError(unknown("parameter", parameter, valid))
    usual = ["departure", "transience", "p"] if "departure" in valid else valid
    tables = [
        pd.concat(_table(fit, x) for x in ([parameter] if parameter else usual)) for fit in fits
    ]
    titles = list(dict.fromkeys(tables[0]["panel"]))
    if not 0 < len(titles) <= MOST_PANELS:
        raise SpecError(
            f"That would be {len(titles)} panels. Choose a parameter that varies by {by}, and "
            "by little else."
        )
    seasons = list(dict.fromkeys(pd.concat(tables).sort_values("order", kind="stable")["season"]))
    figure, axes = panels(len(titles), max(5.5, 0.4 * len(seasons)), 3.2)
    for ax, title in zip(axes, titles, strict=True):
        for i, (fit, table) in enumerate(zip(fits, tables, strict=True)):
            own = table[table["panel"] == title]
            if len(own):
                x = own["season"].map(seasons.index) + 0.24 * (i - (len(fits) - 1) / 2)
                _draw(ax, x, own, [COLOURS[0], "0.6"][i], _pooling(fit, own["name"].iloc[0]))
        own = tables[0][tables[0]["panel"] == title]
        top = ax.get_ylim()[1]
        ax.set_ylim(0, top if own["name"].iloc[0] == "stay" else min(top, 1))
        ax.set_ylabel("median and 95% interval")
        upright = len(seasons) * max(map(len, seasons)) > 45
        ax.set_xticks(range(len(seasons)), list(map(plain, seasons)), rotation=90 * upright)
        ax.set(title=plain(title), xlabel=plain(by), xlim=(-0.6, len(seasons) - 0.4))
    entries = {w: h for ax in axes for h, w in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _pooling(fit: Posterior, name: str) -> str:
    problem: Any = fit.problem
    poolings = problem.seasons.poolings(list(problem.parameters))
    return _WORDS[poolings.get(name, poolings["phi"])]


def _draw(ax: Any, x: pd.Series, own: pd.DataFrame, colour: str, words: str) -> None:
    ax.vlines(x, own["lower"], own["upper"], color=colour)
    across = np.isinf(own["order"]).to_numpy()
    ax.plot(x[~across], own["median"][~across], "o", color=colour, label=words)
    ax.plot(x[across], own["median"][across], "D", color=colour)
    for mean in own["median"][across][:1]:
        ax.axhline(mean, color=colour, linestyle=":", linewidth=1)


def _table(fit: Posterior, name: str) -> pd.DataFrame:
    """One row for each season, then for the hierarchical mean and a new season."""
    problem = fit.problem
    assert isinstance(problem, ChainProblem)
    by, parts = str(problem.seasons.by), []
    for kind in ("", "mean", "new"):
        if (source := problem.rows.get(f"{name}_{kind}".rstrip("_"))) is None:
            continue
        rows = source(fit.stacked)
        at = rows.coordinates
        lower, median, upper = np.quantile(rows.values, [0.025, 0.5, 0.975], axis=0)
        part = pd.DataFrame({"lower": lower, "median": median, "upper": upper, "name": name})
        part["panel"] = [row_label(name, [text]) for text in rows.parts(without=by)]
        part["order"] = np.inf if kind else at.get(by, np.nan)
        spell = rows.variables[by].spell if by in at else str
        part["season"] = kind or list(map(spell, part["order"]))
        moves = at["state"] != at["to"] if "to" in at else True
        parts.append(part[moves & (upper > lower) & ((by in at) != bool(kind))])
    return pd.concat(parts)


PLOTS = {"seasons": plot_seasons}
