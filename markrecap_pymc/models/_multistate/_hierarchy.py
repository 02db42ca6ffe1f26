"""A partly pooled parameter's hierarchical mean, and its value in a new season."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from markrecap_pymc._arrays import Floats
from markrecap_pymc._labels import row_label
from markrecap_pymc.design._blocks import Levels
from markrecap_pymc.design._grid import Variable, distinct_rows, label_parts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity, Scale
from markrecap_pymc.models._multistate._movement import Movement


@dataclass(frozen=True)
class Rows:
    """Draws of summary rows that still know their place on each dimension."""

    name: str
    variables: Mapping[str, Variable]
    coordinates: dict[str, Floats]
    values: Floats
    link: Scale = "logit"

    @classmethod
    def of(cls, parameter: Parameter, draws: Draws) -> "Rows":
        cells, values = parameter.cells, parameter.rows(draws).values
        return cls(parameter.name, cells.grid.variables, cells.coordinates, values)

    def parts(self, without: str | None = None) -> list[str]:
        coordinates = {name: at for name, at in self.coordinates.items() if name != without}
        return label_parts(self.variables, coordinates, self.values.shape[-1])

    @property
    def quantity(self) -> Quantity:
        labels = [row_label(self.name, [part]) for part in self.parts()]
        return Quantity(self.name, labels, self.values, self.link)


def season_effects(parameter: Parameter, by: str | None) -> NDArray[np.bool_]:
    """Which of its random effects are those of seasons."""
    random = parameter.random
    if random is None:
        return np.zeros(0, bool)
    own = [isinstance(b, Levels) and any(by in g.names for g in b.groups) for b in random.blocks]
    return np.array(own)[random.owner]


def across_seasons(parameter: Parameter, by: str, new: bool, draws: Draws) -> Rows:
    """With the seasons' effects at zero, or with ``new`` drawn afresh from their distribution."""
    random, own, cells = parameter.random, season_effects(parameter, by), parameter.cells
    assert random is not None
    change = -random.effects(draws).values
    if new:
        rng = np.random.default_rng(zlib.crc32(parameter.name.encode() + change.tobytes()))
        change += random.sds(draws).values[..., random.owner] * rng.standard_normal(change.shape)
    logits = parameter.logits if isinstance(parameter, Movement) else parameter
    links = np.array(logits.on_link(draws)[..., : len(logits.cells.free)])
    moved = random.x @ (change * own).reshape(-1, len(own)).T
    links[..., logits.cells.free] += moved.T.reshape(*links.shape[:-1], -1)
    values = parameter.probabilities(links) if isinstance(parameter, Movement) else expit(links)

    formula = parameter.formula
    trend = any(by in formula.expressions[text].names for term in formula.terms for text in term)
    kept = [name for name in cells.dimensions if name != by or trend]
    order = np.argsort(~cells.free, kind="stable")
    table = np.column_stack([0 * order, *(cells.coordinates[name][order] for name in kept)])
    examples = order[distinct_rows(table)[0]]
    return replace(
        Rows.of(parameter, draws),
        name=f"{parameter.name}_{'new' if new else 'mean'}",
        coordinates={name: cells.coordinates[name][examples] for name in kept},
        values=values[..., examples],
    )
