"""Imputing a covariate of time by a random walk with drift (Gimenez et al. 2009).

With a flat prior on the drift and a gamma prior on the steps' precision, the walk given its known
values has a closed form. That serves as the prior of the missing ones. So the known values are
no part of the likelihood, and criteria stay comparable with those of any other model.
"""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc._labels import label, row_label
from markrecap_pymc.design._expression import Values
from markrecap_pymc.design._grid import Variable, column_values
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._variables import Start, Unknowns, add_dimension, data

_FEWEST = 5


class Walk:
    """One covariate of time. Parameters share it, and each says which gaps it needs."""

    def __init__(self, name: str, column: pd.Series) -> None:
        self.name, self.column = name, column.sort_index()
        self.gaps = np.zeros(0)
        self._stem = re.sub(r"\W", "_", name) + "_imputed"
        self._shape = self._rate = 0.0
        self._lean: tuple[Any, Any] = (None, None)

    def at(self, times: Floats) -> Variable:
        """The variable of a grid whose slots are at these times."""
        values = column_values(self.column.reindex(times))
        blank = np.isnan(values.array) & np.isin(times, self.column.index)
        if values.levels is not None or not blank.any() or not self._is_measurement:
            return Variable(Values(values.array[None], values.levels), "time", bool(values.levels))
        filled = np.where(blank, self.guess(times), values.array)
        return Variable(Values(filled[None]), "time", walk=self)

    def is_missing(self, times: Floats) -> NDArray[np.bool_]:
        return self.column.reindex(times).isna().to_numpy()

    def require(self, times: Floats, priors: Mapping[str, str]) -> None:
        self.gaps = np.union1d(self.gaps, times)
        if (key := f"{self.name}:precision(step)") in priors:
            prior = parse_prior(priors[key], key)
            if prior.form != ("Gamma", "alpha", "beta"):
                raise SpecError(f"The prior for {key} is {prior}. It must be Gamma(alpha, beta).")
            self._shape, self._rate = (value for _, value in prior.arguments)

    @cached_property
    def _known(self) -> tuple[Floats, Floats]:
        known = self.column.dropna()
        return known.index.to_numpy(float), known.to_numpy(float)

    @property
    def _drift(self) -> float:
        t, x = self._known
        return float((x[-1] - x[0]) / (t[-1] - t[0]))

    @property
    def _squares(self) -> float:
        t, x = self._known
        return float(((np.diff(x) - self._drift * np.diff(t)) ** 2 / np.diff(t)).sum())

    @property
    def _is_measurement(self) -> bool:
        x = self._known[1]
        if len(x) < _FEWEST or len(set(x)) <= 2 or not np.isfinite(x).all():
            return False
        return bool(self._squares > 1e-20 * x.var())

    def guess(self, times: Floats) -> Floats:
        """The walk's mean, given the known values."""
        t, x = self._known
        return np.interp(times, t, x) + self._drift * (times - np.clip(times, t[0], t[-1]))

    @property
    def _root(self) -> Floats:
        """From standard normals to the drift's and the gaps' deviations, in SDs of a step."""
        t, s = self._known[0], self.gaps
        between = np.searchsorted(t, s)
        before = s - np.append(-np.inf, t)[between]
        after = np.append(t, np.inf)[between] - s
        # A Brownian bridge between known values, and Brownian motion beyond them.
        u, v = np.minimum.outer(before, before), np.minimum.outer(after, after)
        with np.errstate(invalid="ignore"):
            share = np.where(np.isinf(u + v), np.minimum(u, v), u * v / (before + after))
        root = np.zeros((1 + len(s), 1 + len(s)))
        root[1:, 1:] = np.linalg.cholesky(share * (between[:, None] == between))
        root[:, 0] = np.append(1, s - np.clip(s, t[0], t[-1])) / np.sqrt(t[-1] - t[0])
        return root

    @property
    def _unknowns(self) -> tuple[Unknowns, Unknowns]:
        shape, rate = self._shape + len(self._known[0]) / 2 - 1, self._rate + self._squares / 2
        gamma, normal = Prior.of("Gamma", alpha=shape, beta=rate), Prior.of("Normal", mu=0, sigma=1)

        def unknowns(name: str, labels: list[str], prior: Prior, scale: Any) -> Unknowns:
            n = len(labels)
            start = np.full(n, np.nan), np.ones(n)
            return Unknowns(
                f"{self._stem}_{name}", labels, [prior] * n, *start, scale, role="effect"
            )

        return (
            unknowns("precision", ["step"], gamma, "log"),
            unknowns("raw", ["drift", *map(label, self.gaps)], normal, "identity"),
        )

    @property
    def starts(self) -> dict[str, Start]:
        return {name: start for own in self._unknowns for name, start in own.starts.items()}

    def declare(self) -> Any:
        """The missing values, which are added to the current model the first time."""
        model = pm.modelcontext(None)
        if self._stem not in model.named_vars:
            precision, raw = (own.declare() for own in self._unknowns)
            away = pt.dot(self._root, raw) / pt.sqrt(precision[0])
            pm.Deterministic(f"{self._stem}_drift", self._drift + away[0])
            dims = add_dimension(self._stem, list(map(label, self.gaps)))
            pm.Deterministic(self._stem, self.guess(self.gaps) + away[1:], dims=dims)
        return model[self._stem]

    def declare_lean(self) -> Any:
        model = pm.modelcontext(None)
        if self._lean[0] is not model:
            precision, raw = self._unknowns
            sd = pt.exp(precision.declare_lean(np.full((len(self.gaps), 1), -0.5)))
            self._lean = model, data(self.guess(self.gaps)) + sd * raw.declare_lean(self._root[1:])
        return self._lean[1]

    def rows(self, draws: Draws) -> Quantity:
        labels = [row_label(self.name, [label(time)]) for time in self.gaps]
        return Quantity(self.name, labels, draws[self._stem], "identity")

    def coefficients(self, draws: Draws) -> Quantity:
        with np.errstate(divide="ignore"):
            sd = draws[f"{self._stem}_precision"][..., 0] ** -0.5
        values = np.stack([draws[f"{self._stem}_drift"], sd], axis=-1)
        labels = [f"{self.name}:drift", f"{self.name}:sd(step)"]
        return Quantity(self._stem, labels, values, "identity")
