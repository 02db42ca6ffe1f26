"""Parameters that the data know only through their product.

Nothing follows the last occasion, so a death before it looks the same as a miss on it. Nor can
a death just before an unsampled occasion be told from one just after.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding, listing
from markrecap_pymc._labels import label
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._tracks import NOWHERE, find_tracks


@dataclass(frozen=True)
class Product:
    """Cells of phi, each raised to its time, and perhaps one cell of p."""

    powers: dict[int, float]
    p_cell: int | None
    factors: tuple[str, ...]
    confounded: bool
    gap: bool

    @property
    def label(self) -> str:
        pairs = zip(self.factors, [*self.powers.values(), 1], strict=False)
        return "*".join(name if power == 1 else f"{name}^{label(power)}" for name, power in pairs)

    @staticmethod
    def findings(products: Sequence["Product"]) -> list[Finding]:
        if not products:
            return []
        sets = listing((" and ".join(product.factors) for product in products), 4)
        return [
            Finding(
                "confounded",
                f"{sets} are confounded: the data give their product, and how it is split "
                "rests on the priors and the form of the model.",
                f"Report {listing((product.label for product in products), 4)}, which the summary "
                "has, or tie one of them to other occasions.",
                tuple(dict.fromkeys(name for product in products for name in product.factors)),
            )
        ]


def find_products(phi: Parameter, p: Parameter, lengths: Floats) -> list[Product]:
    """Survival across each gap, and each last survival with the detection that ends it."""
    tracks = find_tracks([phi, p])
    if tracks is None:
        return []
    n, found = len(lengths), {}
    loose_phi, loose_p = _Loose(phi, n), _Loose(p, n)
    for survival, detection in zip(*tracks.index, strict=True):
        layers = detection.reshape(-1, n)
        sampled = (p.held_or(1, layers) > 0).any(axis=0)
        ends = [int(np.argmax(survival != NOWHERE)), *(np.flatnonzero(sampled) + 1)]
        for start, end in pairwise(ends):
            final = end == ends[-1] and layers[-1, end - 1] >= 0
            gap = bool(lengths[start:end].sum() != 1 and (survival[start:end] >= 0).all())
            if not (final or gap):
                continue
            slots = [t for t in range(start, end) if survival[t] >= 0]
            powers: dict[int, float] = defaultdict(float)
            for t in slots:
                powers[int(survival[t])] += lengths[t]
            loose = sum(loose_phi(t)[survival[t]] for t in slots)
            names = tuple(phi.cells.labels[cell] for cell in powers)
            last_pair = bool(final and loose and loose_p(end - 1)[layers[-1, end - 1]])
            if last_pair:
                cell = int(layers[-1, end - 1])
                product = Product(powers, cell, (*names, p.cells.labels[cell]), True, False)
                found[product.label] = product
            if gap:
                product = Product(powers, None, names, loose > 1 and not last_pair, True)
                found[product.label] = product
    return list(found.values())


class _Loose:
    """For an interval, the cells whose value is not settled by the other intervals' values."""

    def __init__(self, parameter: Parameter, n: int) -> None:
        self._parameter, self._known = parameter, dict[int, NDArray[np.bool_]]()
        row, slot = np.nonzero(parameter.index >= 0)
        self._occurs = np.zeros((len(parameter.cells.fixed), n), bool)
        self._occurs[parameter.index[row, slot], slot % n] = True

    def __call__(self, t: int) -> NDArray[np.bool_]:
        if t not in self._known:
            matrix, free = self._parameter.matrix, self._parameter.cells.free
            loose = np.zeros(len(free), bool)
            x = matrix.x[:, ~matrix.individual]
            if x.size:
                x = np.linalg.qr(x)[0]
                elsewhere = np.delete(self._occurs, t, axis=1).any(axis=1)[free]
                # The row of zeros stands in when there is no other interval.
                others = np.vstack([x[elsewhere], np.zeros(x.shape[1])])
                directions = null_space(np.linalg.qr(others, mode="r"), rcond=1e-8)
                loose[free] = np.linalg.norm(x @ directions, axis=1) > 1e-6
            self._known[t] = loose
        return self._known[t]


def product_rows(
    name: str, products: Sequence[Product], phi: Parameter, p: Parameter, draws: Draws
) -> Quantity:
    survival, detection = phi.rows(draws).values, p.rows(draws).values
    values = np.ones((*survival.shape[:-1], len(products)))
    for j, product in enumerate(products):
        for cell, power in product.powers.items():
            values[..., j] *= survival[..., cell] ** power
        if product.p_cell is not None:
            values[..., j] *= detection[..., product.p_cell]
    return Quantity(name, [product.label for product in products], values)
