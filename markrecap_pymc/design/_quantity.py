"""Draws of labelled rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from markrecap_pymc._arrays import Floats

# The model's variables by name, with any leading axes: (chain, draw), or none for one point.
type Draws = Mapping[str, Floats]
type Scale = Literal["logit", "log", "identity"]

# To each scale, and back.
LINKS: dict[Scale, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "logit": (logit, expit),
    "log": (np.log, np.exp),
    "identity": (np.positive, np.positive),
}


@dataclass(frozen=True)
class Quantity:
    """``values`` has the draws' leading axes, then one entry a label.

    ``link`` is the scale on which an interval from a standard error is symmetric.
    """

    name: str
    labels: Sequence[str]
    values: Floats
    link: Scale = "logit"

    def only(self, keep: NDArray[np.bool_]) -> "Quantity":
        labels = [label for label, kept in zip(self.labels, keep, strict=True) if kept]
        return Quantity(self.name, labels, self.values[..., keep], self.link)

    def on_link(self) -> "Quantity":
        return Quantity(self.name, self.labels, LINKS[self.link][0](self.values), "identity")


def joined(quantities: Iterable[Quantity]) -> Quantity:
    """All the rows in one."""
    parts = list(quantities)
    labels = [label for part in parts for label in part.labels]
    return Quantity("", labels, np.concatenate([part.values for part in parts], -1), "identity")
