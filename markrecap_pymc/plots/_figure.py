"""What the figures share."""

import math
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def panels(n: int, width: float, height: float, columns: int = 2) -> tuple[Figure, list[Any]]:
    """A figure with n axes, each of about this size in inches."""
    columns = min(columns, n)
    rows = math.ceil(n / columns)
    size = (width * columns, height * rows)
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    for spare in grid.flat[n:]:
        spare.remove()
    return figure, list(grid.flat[:n])


def label_estimates(ax: Any, name: str, scale: str) -> None:
    ax.set_ylabel(f"{name} (median and 95% interval)")
    if scale != "identity":
        # Small probabilities, as reporting rates are, would vanish on the whole range.
        ax.set_ylim(0, 1 if scale == "logit" and ax.dataLim.y1 > 0.3 else None)


def plain(text: object) -> str:
    """Text that Matplotlib will not read as mathematics, or hide for its leading underscore."""
    words = str(text).replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words
