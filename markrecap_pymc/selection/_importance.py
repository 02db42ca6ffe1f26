"""The evidence of every subset, by adaptive importance sampling.

The full model's draws, given that the absent coefficients are zero, suggest a Student proposal for
each. Every model gets a few draws, and later rounds go to those that may matter. A round's draws
only shape the next, so the last estimate of each model is unbiased.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp, softmax

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.selection._subsets import CoefficientPrior, Subsets

_FEWEST = 64
# The draws of each later round, shared by probability.
_ROUNDS = (10_000, 20_000, 60_000)
_DF = 10
_KEPT = 10_000


@dataclass(frozen=True)
class Weighed:
    """Each model's log evidence and its error, and equally weighted draws with their models."""

    log_evidence: Floats
    error: Floats
    x: Floats
    model: Ints
    ess: float


@dataclass
class _Model:
    """A proposal over the axes that are ``free``, and its latest draws."""

    free: NDArray[np.bool_]
    prior: CoefficientPrior
    mean: Floats
    covariance: Floats
    y: Floats = field(default_factory=lambda: np.zeros(0))
    log_weight: Floats = field(default_factory=lambda: np.zeros(0))

    def propose(self, n: int, rng: np.random.Generator) -> None:
        k, root = len(self.mean), np.linalg.cholesky(self.covariance)
        z = rng.standard_normal((n, k)) / np.sqrt(rng.chisquare(_DF, (n, 1)) / _DF)
        self.y = np.zeros((n, len(self.free)))
        self.y[:, self.free] = self.mean + z @ root.T
        constant = gammaln((_DF + k) / 2) - gammaln(_DF / 2) - k / 2 * np.log(_DF * np.pi)
        tails = (_DF + k) / 2 * np.log1p((z**2).sum(axis=1) / _DF)
        self.log_weight = tails + np.log(np.diag(root)).sum() - constant

    @property
    def estimate(self) -> tuple[float, float]:
        """The log evidence, and its standard error."""
        total, n = logsumexp(self.log_weight), len(self.y)
        if not np.isfinite(total):
            return -np.inf, 1.0
        return total - np.log(n), float(
            np.sqrt(max((softmax(self.log_weight) ** 2).sum() - 1 / n, 0))
        )

    def adapt(self) -> None:
        """Move toward the weighted draws, as far as their effective number warrants."""
        if np.isfinite(self.log_weight.max()):
            weights, y = softmax(self.log_weight), self.y[:, self.free]
            ess, mean = 1 / (weights**2).sum(), weights @ y
            trust = ess / (ess + 10 * len(mean))
            self.covariance += trust * ((y - mean).T * weights @ (y - mean) - self.covariance)
            self.mean = mean


class _Coordinates:
    """The flat vector ``x``, and ``y``, which has the coefficients in place of their unknowns."""

    def __init__(self, subsets: Subsets, pilot: Posterior) -> None:
        self._parameter, self._space = subsets.parameter, pilot.density.space
        self.axes = self._space.axes(self._parameter.unknowns.blocks)
        self.full = subsets.prior(subsets.columns[-1])
        self._basis = self.full.basis[:, self._parameter.unknowns.order]

    def _offset(self, point: Floats) -> Floats | float:
        """What random effects add to the coefficients."""
        if not self._parameter.random:
            return 0.0
        return self._parameter.coefficients(self._space.constrain(point * ~self.axes)).values

    def to_y(self, x: Floats) -> Floats:
        y = x.copy()
        y[:, self.axes] = x[:, self.axes] @ self._basis.T + self._offset(x)
        return y

    def to_x(self, y: Floats) -> Floats:
        x = y.copy()
        x[:, self.axes] = np.linalg.solve(self._basis, (y[:, self.axes] - self._offset(y)).T).T
        return x


def weigh(subsets: Subsets, pilot: Posterior, log_prior: Floats) -> Weighed:
    rng, at = pilot.rng("select"), _Coordinates(subsets, pilot)
    y = at.to_y(pilot.x)
    spread = y.std(axis=0)
    if len(y) < max(200, 5 * y.shape[1]) or not spread.all():
        raise SpecError("The model with every candidate gave too few distinct draws. Raise draws.")
    precision = np.linalg.inv(np.atleast_2d(np.corrcoef(y.T))) / np.outer(spread, spread)
    pull, models = precision @ y.mean(axis=0), []
    for columns in subsets.columns:
        free = np.ones(len(spread), bool)
        free[at.axes] = columns
        covariance = np.linalg.inv(precision[np.ix_(free, free)])
        models.append(_Model(free, subsets.prior(columns), covariance @ pull[free], covariance))

    def draw(sizes: Ints) -> Floats:
        [chosen] = np.nonzero(sizes)
        for batch in np.array_split(chosen, 1 + len(chosen) // 500):
            for i in batch:
                models[i].propose(sizes[i], rng)
            points = np.vstack([models[i].y for i in batch])
            rest = np.array([pilot.density(x)[0] for x in at.to_x(points)])
            rest -= at.full.of_unknowns(points[:, at.axes])
            for i, own in zip(batch, np.split(rest, np.cumsum(sizes[batch])[:-1]), strict=True):
                model = models[i]
                model.log_weight += own + model.prior.of_coefficients(
                    model.y[:, model.free & at.axes]
                )
        return np.array([model.estimate for model in models]).T

    value, error = draw(np.full(len(models), _FEWEST))
    for budget in _ROUNDS:
        # A poor proposal underestimates, so each model is given the benefit of its doubt.
        hope = np.sqrt(softmax(value + log_prior + 5 * error))
        sizes = np.where(hope > 1e-3, np.maximum(budget * hope / hope.sum(), _FEWEST), 0).astype(
            int
        )
        for i in np.flatnonzero(sizes):
            models[i].adapt()
        value, error = draw(sizes)
    sizes = np.array([len(model.y) for model in models])
    weights = softmax(
        np.concatenate([m.log_weight for m in models]) + np.repeat(log_prior - np.log(sizes), sizes)
    )
    picks = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(_KEPT) + rng.random()) / _KEPT)
    x = at.to_x(np.vstack([model.y for model in models])[picks])
    ess = 1 / ((weights**2).sum() + 1 / _KEPT)
    return Weighed(value, error, x, np.repeat(np.arange(len(models)), sizes)[picks], float(ess))
