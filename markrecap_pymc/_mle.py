"""Maximum likelihood, on the sampler's compiled density with its prior switched off."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from markrecap_pymc._errors import Finding, Findings, listing
from markrecap_pymc._estimates import Estimates
from markrecap_pymc.design._quantity import LINKS, Draws, Quantity
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._optimize import around, climb, curvature, slopes
from markrecap_pymc.inference._rank import find_rank
from markrecap_pymc.models._design_based import DesignBased

_STARTS = 10
_STEP = 1e-4
_FAR = 16
# Less information than this, a standard error of 100 on the logit, is none.
_FLAT = 1e-4


class MaximumLikelihood(Estimates):
    """Maximum likelihood estimates. `markrecap_pymc.mle` makes it.

    Tables have ``estimate, se, lower, upper``. Intervals are symmetric on the link scale, as in
    MARK. An estimate on a boundary, or one that the data do not determine, has no standard error.
    """

    def __init__(self, name: str, density: Density) -> None:
        self._name, self._problem = name, density.problem
        space, likelihood = density.space, partial(density, prior=False)
        # The default prior keeps the first leg off the plateaus at 0 and 1, where a climb stalls.
        inside = [
            climb(density, space.start(seed), space.scale, 1e-5)[0] for seed in range(_STARTS)
        ]
        starts = [*np.unique(np.round(inside, 2), axis=0), *map(space.start, range(_STARTS))]
        tops = [climb(likelihood, x, space.scale, 1e-8) for x in starts]
        by_design = isinstance(self._problem, DesignBased)
        if by_design:
            # With a distance of exactly 0, a hazard-rate's likelihood grows without limit.
            tops = [top for top in tops if _is_level(likelihood(top[0]), space.scale)] or tops
        best = max(height for _, height in tops)
        x, self._loglik = next(top for top in tops if top[1] > best - 1e-6)
        for i in np.flatnonzero(np.abs(x) > _FAR * space.scale):
            # Further out, a probability is too near 0 or 1 for its differences to be taken.
            nearer = np.where(np.arange(len(x)) == i, np.sign(x) * _FAR * space.scale, x)
            x = nearer if likelihood(nearer)[0] > best - 1e-3 else x
        self._points = space.constrain(around(x, space.scale, _STEP))
        information = self._score_products() if by_design else curvature(likelihood, x, space.scale)
        values, vectors = np.linalg.eigh(information)
        informed = values > max(_FLAT, 1e-10 * values[-1])
        self._root = vectors[:, informed] / np.sqrt(values[informed])
        self._flat = vectors[:, ~informed]
        self._converged = np.linalg.norm((likelihood(x)[1] * space.scale) @ self._root) < 0.01
        self._rank = find_rank(density, inside[0])

    def _score_products(self) -> np.ndarray:
        units = self._problem.units()
        scores = slopes(units.loglik(self._points, slice(None)), _STEP)[:, units.pool]
        scores = np.nan_to_num(scores, posinf=0, neginf=0)
        return (scores * units.count) @ scores.T

    @property
    def neg2loglik(self) -> float:
        """Without a multinomial constant, as in MARK."""
        return -2 * self._loglik

    @property
    def n_parameters(self) -> int:
        """How many the design can estimate. One on a boundary counts; a confounded pair is one."""
        return self._rank.estimable

    @property
    def aic(self) -> float:
        return self.neg2loglik + 2 * self.n_parameters

    @property
    def aicc(self) -> float:
        """With n the number of releases, or of detections."""
        k, n = self.n_parameters, self._problem.sample_sizes[1]
        return self.aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf

    def diagnose(self) -> Findings:
        """Boundary estimates, and parameters that cannot be estimated. `mle` warns of each."""
        return Findings(self._findings)

    def _table(self, quantities: Callable[[Draws], list[Quantity]]) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return pd.concat(map(self._delta_method, quantities(self._points)))

    def _delta_method(self, quantity: Quantity) -> pd.DataFrame:
        link, inverse = LINKS[quantity.link]
        estimate = quantity.values[0]
        gradient = slopes(link(quantity.values), _STEP).T
        error = np.linalg.norm(gradient @ self._root, axis=1)
        along_flat = np.linalg.norm(gradient @ self._flat, axis=1)
        error[~(along_flat <= 1e-2 * np.linalg.norm(gradient, axis=1))] = np.nan
        error[(quantity.link == "logit") & (np.minimum(estimate, 1 - estimate) < 1e-6)] = np.nan
        error[np.isin(quantity.labels, self._fixed)] = 0
        natural = np.linalg.norm(slopes(quantity.values, _STEP).T @ self._root, axis=1)
        natural, reach = np.where(np.isnan(error), np.nan, natural), ndtri(0.975) * error
        if isinstance(self._problem, DesignBased):
            natural, reach = self._with_sampling(self._problem, quantity, natural, reach)
        columns = {
            "estimate": estimate,
            "se": natural,
            "lower": inverse(link(estimate) - reach),
            "upper": inverse(link(estimate) + reach),
        }
        return pd.DataFrame(columns, pd.Index(quantity.labels, dtype=str))

    def _with_sampling(
        self, problem: DesignBased, quantity: Quantity, se: np.ndarray, reach: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log-normal, on Satterthwaite's degrees of freedom (Buckland et al. 2001)."""
        top = {name: values[0] for name, values in self._points.items()}
        if (sampling := problem.sampling_variance(quantity.name, top)) is None:
            return se, reach
        parts = np.column_stack([sampling[0], se**2])
        df = np.append(sampling[1], max(problem.sample_sizes[1] - self.n_parameters, 1))
        variance = parts.sum(axis=1)
        t = stdtrit(variance**2 / (parts**2 / df).sum(axis=1), 0.975)
        return np.sqrt(variance), t * np.sqrt(np.log1p(variance / quantity.values[0] ** 2))

    @property
    def _fixed(self) -> list[str]:
        cells = [parameter.cells for parameter in self._problem.parameters.values()]
        return [
            text for c in cells for text, free in zip(c.labels, c.free, strict=True) if not free
        ]

    @cached_property
    def _findings(self) -> list[Finding]:
        found = [
            Finding(
                f.kind,
                f.message.partition(":")[0] + ": only their product is estimable.",
                f.remedy,
                f.labels,
            )
            if f.kind == "confounded"
            else f
            for f in self._problem.findings()
        ]
        if isinstance(self._problem, DesignBased):
            found += self._problem.posterior_findings(self._points)
        table = self._table(self._problem.estimated)
        unknown = table.loc[table["se"].isna(), "estimate"]
        parts = self._problem.estimated(self._points)
        chances = unknown.index.isin([t for q in parts if q.link == "logit" for t in q.labels])
        edge = unknown.index[chances & (np.minimum(unknown, 1 - unknown) < 1e-3)]
        if len(edge):
            message = f"The estimates of {listing(edge, 6)} are on the boundary, at 0 or 1."
            remedy = "They have no standard error, and the others take them as known. Use fit()."
            found.append(Finding("boundary", message, remedy, tuple(edge)))
        blamed = {label for finding in found for label in finding.labels}
        if rows := [label for label in unknown.index if label not in blamed]:
            message = f"The data do not determine {listing(rows, 6)}: other values fit as well."
            found.append(Finding("redundant", message, "Simplify a formula.", tuple(rows)))
        if not self._converged:
            message = "The search for the maximum stopped short of it."
            found.append(Finding("optimizer", message, "Give init=, or simplify the model."))
        return found

    @property
    def _introduction(self) -> list[str]:
        return self._heading(
            f"Maximum likelihood: -2lnL {self.neg2loglik:.4f}, {self.n_parameters} estimable "
            f"parameters, AIC {self.aic:.4f}, AICc {self.aicc:.4f}"
        )

    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]:
        return self._introduction, [self.summary()], self._findings


def _is_level(point: tuple[float, np.ndarray], scale: np.ndarray) -> bool:
    height, gradient = point
    return bool(np.isfinite(height) and np.abs(gradient * scale).max() < 0.1)
