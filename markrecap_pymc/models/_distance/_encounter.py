"""From detections and their f(0) to density, with the variation of counts between transects.

In each stratum and group, density is ``T / 2L``, where T sums ``size * f(0)`` over the detections.
The variance V of T comes from its spread between the k transects: estimator R2 of Fewster et al.
(2009), applied to each transect's own sum as by Innes et al. (2002).

The posterior takes T as a quasi-Poisson count of clumps, each of size ``V / T``. Its expected
value is then gamma, and the scale of V is inverse chi-squared on k - 1 degrees of freedom. Both
are drawn as quantiles of standard normal variables that the likelihood does not touch.
"""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc.design._priors import Prior
from markrecap_pymc.design._variables import Unknowns
from markrecap_pymc.kernels import _distance, _distance_ops
from markrecap_pymc.models._distance._detections import Detections

MODES = ("transects", "poisson", "fixed")
RAW = "encounter_raw"


class Encounters:
    """Detections by stratum and group.

    Parameters
    ----------
    row, group
        Each detection's position in a vector of f(0), and among the labels ``groups``.
    strata, groups
        What goes in the brackets of a row's label. Without ``by``, the one group is ``""``.
    """

    def __init__(
        self,
        detections: Detections,
        row: Ints,
        group: Ints,
        strata: list[str],
        groups: list[str],
        mode: str,
    ) -> None:
        self.detections, self.mode, self.strata, self.groups = detections, mode, strata, groups
        self._data = data = detections.data
        self._places = np.column_stack([row, detections.transect, group]).astype(np.int64)
        self._effort = np.bincount(data._stratum, data._effort)
        self._share = data._effort / self._effort[data._stratum]
        self.lines = np.bincount(data._stratum)
        self.counts = np.zeros((len(strata), len(groups)))
        np.add.at(self.counts, (data._stratum[detections.transect], group), 1)
        # One transect shows no variation, and then counts are taken as Poisson.
        self._spread = ((self.lines > 1) & (mode == "transects"))[:, None]
        self._df = np.maximum(self.lines - 1.0, 1)[:, None]
        # None stands for all strata, or all groups.
        each = [[*range(len(v)), None] if len(v) > 1 else [None] for v in (strata, groups)]
        self._rows: list[tuple[int | None, int | None]] = list(product(each[0], each[1]))

    @property
    def names(self) -> list[str]:
        present = {"abundance": self._data._area, "cluster_density": self._data._size}
        return ["density", *(name for name, values in present.items() if values is not None)]

    @cached_property
    def parts(self) -> list[str]:
        """What goes in the brackets of each row's label. The total is last, and has nothing."""
        return [
            ", ".join(v[i] for v, i in [(self.strata, s), (self.groups, g)] if i is not None)
            for s, g in self._rows
        ]

    def weights(self, name: str) -> Floats:
        """(rows, strata, groups): what multiplies each T to give a quantity's rows."""
        data = self._data
        extent = self._effort if data._area is None else data._area
        weights = np.zeros((len(self._rows), *self.counts.shape))
        for own, (s, g) in zip(weights, self._rows, strict=True):
            within = extent * (s is None or np.arange(len(extent)) == s)
            within = within if name == "abundance" else within / within.sum()
            own[:, slice(None) if g is None else [g]] = within[:, None]
        strip = 1.0 if data._units is None else data._units.strip
        return weights / (2 * strip * self._effort[:, None])

    def _sizes(self, name: str) -> Floats:
        sizes = self.detections.size
        return np.ones(len(sizes)) if name == "cluster_density" else np.array(sizes)

    def unknowns(self, drawn: bool) -> Unknowns:
        n = (self.counts.size + len(self.strata)) * (drawn and self.mode != "fixed")
        normal = Prior.of("Normal", mu=0.0, sigma=1.0)
        return Unknowns(RAW, range(n), [normal] * n, np.full(n, np.nan), np.ones(n))

    def declare(self, f0: Any, drawn: bool) -> dict[str, Any]:
        """The rows of each of `names`, from f(0) on the grid."""
        unknowns = self.unknowns(drawn)
        noise = unknowns.declare() if unknowns.priors else None
        totals = {}
        for name in ("density", "cluster_density")[: 1 + ("cluster_density" in self.names)]:
            design = (self._sizes(name), self._places, self._share, self._data._stratum)
            sums = _distance_ops.tally(f0, *design, self.counts)
            total, squares, between = (pt.specify_shape(s, self.counts.shape) for s in sums)
            totals[name] = total if noise is None else self._drawn(total, squares, between, noise)
        return {
            name: (self.weights(name) * totals.get(name, totals["density"])).sum(axis=(1, 2))
            for name in self.names
        }

    def _drawn(self, total: Any, squares: Any, between: Any, noise: Any) -> Any:
        empty, n = self.counts == 0, self.counts.size
        # The Poisson term keeps a few transects that happen to agree from showing no variance.
        spread = (self.lines[:, None] * between + squares) / self._df
        variance = pt.switch(self._spread, spread, squares)
        # An empty cell borrows the clump of its group, and an empty group that of the survey.
        unseen = 1.0 * empty.all(axis=0)
        usual = (variance.sum(axis=0) + unseen * variance.sum()) / (
            total.sum(axis=0) + unseen * total.sum()
        )
        clump = (variance + empty * usual) / (total + empty)
        # Jeffreys' half a clump is shared out, so that many cells do not inflate their total.
        clumps = total / clump + np.where(empty, 0.5, 0.5 / n)
        chi_squared = 2 * _gamma_quantile(self._df / 2, noise[n:, None])
        doubt = pt.switch(self._spread & ~empty, self._df / chi_squared, 1.0)
        own = noise[np.arange(n).reshape(len(self.strata), 1, -1)]
        together = (self._correlation_root() * own).sum(axis=2)
        return clump * doubt * _gamma_quantile(clumps / doubt, together)

    def _correlation_root(self) -> Floats:
        """(strata, groups, groups). Groups that are common on the same transects vary together."""
        _, transect, group = self._places.T
        sizes, size = self.detections.size, len(self.groups)
        animals, squares = np.zeros((2, len(self._share), size))
        np.add.at(animals, (transect, group), sizes)
        np.add.at(squares, (transect, group), sizes**2)
        roots = np.tile(np.eye(size), (len(self.strata), 1, 1))
        for s in np.flatnonzero(self._spread):
            own = self._data._stratum == s
            away = animals[own] - np.outer(self._share[own], animals[own].sum(axis=0))
            diagonal = squares[own].sum(axis=0) + (self.counts[s] == 0)
            covariance = self.lines[s] * away.T @ away + np.diag(diagonal)
            sd = np.sqrt(np.diag(covariance))
            roots[s] = np.linalg.cholesky(covariance / np.outer(sd, sd))
        return roots

    def sampling_variance(self, name: str, f0: Floats) -> tuple[Floats, Floats]:
        """Each row's variance from each stratum, and the strata's degrees of freedom."""

        def variance(places: Ints) -> Floats:
            design = (self._sizes(name), places, self._share, self._data._stratum)
            _, squares, between = _distance.tally(f0, *design, self.counts)
            return np.where(self._spread, self.lines[:, None] * between / self._df, squares)

        apart, pooled = (
            variance(self._places),
            variance(self._places * np.array([1, 1, 0], np.int64)),
        )
        parts = [
            weights[:, g or 0] ** 2 * (pooled if g is None else apart)[:, g or 0]
            for weights, (_, g) in zip(self.weights(name), self._rows, strict=True)
        ]
        return np.array(parts), np.where(self._spread, self._df, np.inf)[:, 0]


def _gamma_quantile(shape: Any, normal: Any) -> Any:
    return pt.gammaincinv(shape, pm.math.invprobit(pt.clip(normal, -8, 8)))
