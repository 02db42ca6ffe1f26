"""The random part of a regression: normal coefficients whose SDs are estimated.

Such a posterior is a funnel, and neither centring nor its opposite suits both ends. So each block
is turned to the directions in which the data inform it independently, and each direction is
sampled in units of its posterior SD given the block's: ``1 / sqrt(sd**-2 + information)``. The
fixed coefficients are sampled with whatever they can mimic of the blocks added in. Neither step
changes the model, so the information need only be roughly right.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy import sparse

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.design._blocks import Block, Knots
from markrecap_pymc.design._cells import Cells
from markrecap_pymc.design._keys import squeeze
from markrecap_pymc.design._links import Link
from markrecap_pymc.design._matrix import Matrix
from markrecap_pymc.design._priors import Prior
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._regression import Regression
from markrecap_pymc.design._variables import Start, Unknowns, add_dimension, data, product, times

# A larger block is not turned, which would cost its size squared for each gradient.
_MOST_TURNED = 200


def is_spread(key: str) -> bool:
    """Whether a key is about the SD or the precision of a block."""
    return squeeze(key).partition(":")[2].startswith(("sd(", "precision("))


@dataclass(frozen=True, eq=False)
class _PartlyCentred(Transform):
    """For a normal variable, whose last input is its SD."""

    turn: Any
    information: Floats
    name = "partly"
    ndim_supp = 0

    def _unit(self, sd: Any) -> Any:
        return sd / pt.sqrt(1 + sd**2 * self.information)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return product(self.turn.T, value) / self._unit(inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return product(self.turn, value * self._unit(inputs[-1]))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(self._unit(inputs[-1]))


class RandomPart:
    """The values that `Parameter.on_link` gives are ``to_values @ (u - absorbed @ b) + z @ b``.

    Here ``u`` are the regression's unknowns, and ``b`` the blocks' coefficients. The priors of
    ``u`` are moved by ``shift @ b``, to leave the fixed coefficients with theirs.
    """

    def __init__(
        self,
        blocks: list[Block],
        cells: Cells,
        matrix: Matrix,
        form: Regression,
        to_values: Floats,
        covered: Ints,
    ) -> None:
        self.name, self.blocks = cells.name, blocks
        sizes = [len(block.labels) for block in blocks]
        self.owner = np.repeat(np.arange(len(blocks)), sizes)
        self.individual = np.repeat([isinstance(b, Knots) and b.individual for b in blocks], sizes)
        self.x = sparse.hstack(
            [sparse.csr_array(b.columns(matrix.at_cells)) for b in blocks], "csr"
        )
        place = sparse.eye_array(len(cells.free), format="csc")[:, cells.free]
        slopes = sparse.csr_array((int(matrix.individual.sum()), len(self.owner)))
        own = sparse.eye_array(len(self.owner), format="csr")[self.individual]
        self.z = sparse.vstack([place @ self.x, slopes, own], "csr")

        grid, places = cells.grid, cells.free_places
        animals = grid.weight[:, None] * places
        guess = 0.2 * animals / np.maximum(grid.live.sum(axis=1, keepdims=True), 1)
        information = guess if grid.information is None else grid.information * places
        rows = [prior.on_link("identity") for prior in form.priors]
        ridge = np.array([(row[3] or 0.3) if row else 0.0 for row in rows])[covered]
        self.absorbed = np.zeros((len(form.priors), len(self.owner)))
        self.absorbed[covered], left = self._explain(
            to_values[:, covered], _gram(cells, matrix.z, information), ridge
        )
        turns = [
            np.linalg.eigh(part) if part.ndim > 1 else (part, sparse.eye_array(len(part)))
            for part in left
        ]
        self.information = np.maximum(np.concatenate([values for values, _ in turns]), 0)
        self.turn = sparse.block_diag([sparse.coo_array(vectors) for _, vectors in turns], "csr")

        # Default priors are for a curve's overall trend and for its wiggles about that trend,
        # with every cell counting alike.
        per_cell = np.bincount(cells.cell[places], animals[places], len(cells.free))
        even = animals / np.maximum(per_cell, 1e-300)[cells.cell] / cells.free.sum()
        gram = _gram(cells, matrix.z, even)
        ours, curve = (
            np.flatnonzero(~form.given),
            np.repeat([isinstance(b, Knots) for b in blocks], sizes),
        )
        trend = np.zeros(self.absorbed.shape)
        trend[ours] = self._explain(to_values[:, ours], gram, np.zeros(len(ours)))[0] * curve
        self.shift = (self.absorbed - trend)[covered]
        wiggles = self._explain(to_values, gram, np.zeros(len(form.priors)))[1]
        self._reach = np.array([self._size(i, part) for i, part in enumerate(wiggles)])

    def _explain(self, fixed: Floats, gram: Any, ridge: Floats) -> tuple[Floats, list[Floats]]:
        """The blocks regressed on the fixed columns, and the information left for each block."""
        weighted = gram @ self.z
        own, cross = fixed.T @ (gram @ fixed) + np.diag(ridge), (weighted.T @ fixed).T
        size = np.sqrt(np.maximum(np.diag(own), 1e-300))[:, None]
        fitted = np.linalg.pinv(own / size / size.T, hermitian=True) @ (cross / size) / size
        left = []
        for at in (self.owner == i for i in range(len(self.blocks))):
            whole = self.z[:, at].T @ weighted[:, at]
            small = at.sum() <= _MOST_TURNED
            left.append(
                whole.toarray() - cross[:, at].T @ fitted[:, at] if small else whole.diagonal()
            )
        return fitted, left

    def _size(self, i: int, wiggles: Floats) -> float:
        """How far the block moves the link, as a root mean square, when its SD is one."""
        block = self.blocks[i]
        if isinstance(block, Knots):
            return float(np.sqrt(max(np.trace(wiggles), 1e-300)))
        entries = self.x[:, self.owner == i].data
        return float(np.sqrt(np.mean(entries**2))) if entries.size else 1.0

    def set_priors(
        self, priors: Mapping[str, Prior], init: Mapping[str, float], link: Link
    ) -> None:
        scale = link.term_sd / 1.5 / self._reach
        chosen = [Prior.of("HalfNormal", sigma=float(value)) for value in scale]
        self.power, start = np.ones(len(chosen)), 0.3 * scale
        for key, at in self._named(priors, "priors", ("sd", "precision")):
            if priors[key].bounds[0] < 0:
                raise SpecError(
                    f"The prior for {key}, {priors[key]}, reaches below 0. Use HalfNormal, "
                    "Exponential, Gamma or another distribution of positive numbers."
                )
            chosen[at] = priors[key]
            self.power[at] = 1 if squeeze(key).partition(":")[2].startswith("sd(") else -0.5
        for key, at in self._named(init, "init", ("sd",)):
            if not init[key] > 0:
                raise SpecError(f"init for {key} is {init[key]:g}. It must be positive.")
            start[at] = init[key]
        start = start ** (1 / self.power)
        # A prior of the user's own, such as Uniform(1, 2), may rule our start out.
        inside = [p.bounds[0] < value < p.bounds[1] for p, value in zip(chosen, start, strict=True)]
        self.spreads = Unknowns(
            f"{self.name}_spread",
            self._labels("sd"),
            chosen,
            np.where(inside, start, np.nan),
            np.ones(len(chosen)),
            "log",
            role="spread",
        )

    def _labels(self, kind: str, suffixed: bool = True) -> list[str]:
        return [f"{self.name}:{kind}({b.name}){b.suffix * suffixed}" for b in self.blocks]

    def _named(
        self, keys: Mapping[str, Any], argument: str, kinds: tuple[str, ...]
    ) -> list[tuple[str, int]]:
        """Each key with each block that it names. The narrower come last, and so win."""
        pairs: list[tuple[str, int]] = []
        names = [self._labels(kind, suffixed) for suffixed in (False, True) for kind in kinds]
        for key in sorted(keys, key=lambda key: key.rstrip().endswith("]")):
            hits = {
                i for own in names for i, name in enumerate(own) if squeeze(name) == squeeze(key)
            }
            if not hits:
                valid = dict.fromkeys(name for own in names for name in own)
                raise SpecError(unknown(f"key in {argument}", key, valid))
            for other, i in pairs:
                if i in hits and other.rstrip().endswith("]") == key.rstrip().endswith("]"):
                    raise SpecError(f"{other} and {key} in {argument} name one thing. Keep one.")
            pairs += [(key, i) for i in sorted(hits)]
        return pairs

    @property
    def starts(self) -> dict[str, Start]:
        n = len(self.owner)
        effects = Start(np.full(n, np.nan), np.ones(n), "effect")
        return self.spreads.starts | {f"{self.name}_effects": effects}

    def declare(self) -> Any:
        """Add the SDs and the coefficients to the current model, and give the coefficients."""
        spreads = self.spreads.declare()[np.argsort(self.spreads.order)]
        # The draws of a vague gamma prior underflow to zero.
        sd = pt.maximum(spreads, np.where(self.power < 0, np.exp(-36), 0)) ** self.power
        dims = add_dimension(f"{self.name}_sd", [b.name + b.suffix for b in self.blocks])
        sd = pm.Deterministic(f"{self.name}_sd", sd, dims=dims)
        labels = [text for block in self.blocks for text in block.labels]
        return pm.Normal(
            f"{self.name}_effects",
            0,
            sd[self.owner],
            dims=add_dimension(f"{self.name}_effects", labels),
            default_transform=_PartlyCentred(self.turn, self.information),
        )

    def declare_lean(self) -> Any:
        n = len(self.owner)
        each = sparse.csc_array((self.power[self.owner], (np.arange(n), self.owner)))
        sd = pt.exp(self.spreads.declare_lean(each))
        raw = pm.Flat(f"{self.name}_effects_raw", shape=(data(n),))
        variance = 1 + sd**2 * data(self.information)
        pm.Potential(
            f"{self.name}_effects_prior", -(raw**2 / variance + pt.log(2 * np.pi * variance)) / 2
        )
        return times(self.turn, raw * sd / pt.sqrt(variance))

    @property
    def priors(self) -> tuple[list[str], list[Prior]]:
        """Each block's SD or precision, whichever has the prior, and that prior."""
        labels = np.where(self.power > 0, self._labels("sd"), self._labels("precision"))
        return labels.tolist(), list(self.spreads.priors)

    def sds(self, draws: Draws) -> Quantity:
        return Quantity(f"{self.name}_sd", self._labels("sd"), draws[f"{self.name}_sd"], "log")

    def effects(self, draws: Draws) -> Quantity:
        name = f"{self.name}_effects"
        labels = [f"{self.name}:{text}" for block in self.blocks for text in block.labels]
        return Quantity(name, labels, draws[name], "identity")


def _gram(cells: Cells, z: Floats, weight: Floats) -> Any:
    """The weighted sum, over places, of the squared link as a quadratic form in the values."""
    row, slot = np.nonzero(cells.free_places)
    n, k = len(cells.free), z.shape[2]
    by_cell = sparse.csr_array(
        (weight[row, slot], (cells.cell[row, slot], row * z.shape[1] + slot % z.shape[1])),
        (n, z.shape[0] * z.shape[1]),
    )
    flat = z.reshape(by_cell.shape[1], k)
    cross, own = by_cell @ flat, flat.T @ (by_cell.sum(axis=0)[:, None] * flat)
    parts = [[sparse.diags_array(by_cell.sum(axis=1)), cross], [cross.T, own]]
    return sparse.block_array(
        [[sparse.coo_array(part) for part in line] for line in parts], format="csr"
    )
