"""The matrix of transitions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._grid import label_parts
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.plots._figure import panels, plain
from markrecap_pymc.plots._seasons import MOST_PANELS, plot_seasons


def plot_transitions(posterior: Posterior) -> Figure:
    """A panel for each time or group. Under partial pooling, it is the hierarchical mean."""
    problem: Any = posterior.problem
    rows = problem.rows.get("psi_mean", problem.rows["psi"])(posterior.stacked)
    states, at = problem.sightings.states, dict(rows.coordinates)
    origin, to = at.pop("state").astype(int), at.pop("to").astype(int)
    parts = np.array(label_parts(rows.variables, at, len(to)))
    order = np.lexsort([to, *reversed(at.values())])
    titles = list(dict.fromkeys(parts[order]))
    if len(titles) > MOST_PANELS:
        raise SpecError(f"psi has {len(titles)} matrices, too many to draw. Use plot('estimates').")
    lower, median, upper = np.quantile(rows.values, [0.025, 0.5, 0.975], axis=0)
    k = len(states)
    figure, axes = panels(len(titles), 1.2 + k, 1 + 0.8 * k, columns=3)
    for ax, title in zip(axes, titles, strict=True):
        [own], matrix = np.nonzero(parts == title), np.full((k, k), np.nan)
        matrix[origin[own], to[own]] = median[own]
        ax.imshow(matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for i in own:
            spread = f"{lower[i]:.2f} to {upper[i]:.2f}" if upper[i] > lower[i] else "fixed"
            style = {"ha": "center", "color": "white" if median[i] > 0.6 else "black"}
            ax.text(to[i], origin[i], f"{median[i]:.2f}", va="bottom", size="large", **style)
            ax.text(to[i], origin[i] + 0.06, spread, va="top", size="small", **style)
        ax.set_xticks(range(k), states)
        ax.set_yticks(range(k), states)
        words = f"time {title}" if list(at) == ["time"] else title
        ax.set(xlabel="to", ylabel="from", title=plain(f"{rows.name}, {words}".rstrip(", ")))
        ax.spines[:].set_visible(False)
    figure.supxlabel("median and 95% interval", size="small")
    return figure


PLOTS = {"seasons": plot_seasons, "transitions": plot_transitions}
