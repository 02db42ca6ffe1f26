"""A rough fit of the travel times alone, which places and shapes the sampler's coordinates.

Times at successive lines are strongly correlated, and so are the estimates of their moments. The
sampler scales each axis but cannot turn them, so it is given axes that are already independent.
None of this changes the posterior.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, minimize

from markrecap_pymc.kernels import _link, _moments, _passage
from markrecap_pymc.models._travel_time._fish import Fish
from markrecap_pymc.models._travel_time._priors import TimePriors

type Floats = NDArray[np.float64]


def sample_moments(fish: Fish) -> tuple[Floats, Floats]:
    """The mean and covariance of what was observed, filled in and made positive definite."""
    days = fish.data.days[fish.source]
    table = pd.DataFrame(fish.form.normal(days))
    medians = np.nanmedian(days, axis=0)
    usual = np.cumsum(np.maximum(np.diff(medians, prepend=0), 0.01 * medians))
    mu = table.mean().fillna(pd.Series(fish.form.normal(usual))).to_numpy(copy=True)
    unit = np.ones(fish.m) if fish.form.logged else usual
    sd = np.where(table.std() > 0, table.std(), 0.5 * unit)
    correlation = table.corr(min_periods=5).fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlation, 1)
    values, vectors = np.linalg.eigh(correlation)
    return mu, (vectors * np.maximum(values, 0.02)) @ vectors.T * np.outer(sd, sd)


def whitening(fish: Fish, priors: TimePriors, guide: Floats) -> tuple[Floats, Floats]:
    """The mode of the priors' vector, and a root of the covariance about it."""
    m, (mu, sigma) = fish.m, sample_moments(fish)
    start, sd = priors.vector(mu, sigma), np.sqrt(np.diag(sigma))
    i, j = np.tril_indices(m)
    bartlett = (i != j) & (priors.scale > 0)
    unit = np.append(np.where(priors.steps[:m], 1, sd), np.ones(len(i)))
    unit[m:][bartlett] = 1 / (sd[j] * np.sqrt(priors.scale))[bartlett]
    rows = (fish.row.max() + 1, m)
    fates = np.ones(rows), np.full(rows, 0.5)
    points, entries = fish.constant_points
    z = np.random.default_rng(0).standard_normal(fish.n_scores)
    own, order = fish.inputs(fish.entries, guide, _passage.SUM), fish.inputs(entries, guide, _passage.MEAN)

    def cost(move: Floats) -> tuple[float, Floats]:
        raw = start + unit * move
        x, moments = _moments.rising(raw, priors.steps), priors.moments(raw)
        seen = _passage.weigh(z, *fates, *moments, *own)
        constant = _passage.weigh(points, *fates, *moments, *order)
        prior, slope = _link.link_prior(x, priors.table)
        value, by_mu, by_sigma = (seen[k] - fish.n * constant[k] for k in (0, 4, 5))
        slope += np.append(by_mu, _moments.covariance_back(by_sigma, x[m:], priors.scale))
        slope = _moments.rising_back(slope, raw, priors.steps) + priors.steps
        height = value[0] + prior.sum() + priors.steps @ raw
        if not np.isfinite(height + slope.sum()):
            return 1e6, np.zeros(len(raw))
        return -height / fish.n, -slope * unit / fish.n

    with np.errstate(all="ignore"):
        best = minimize(cost, np.zeros(len(start)), jac=True, method="BFGS", tol=1e-4).x
        curvature = fish.n * approx_fprime(best, lambda move: cost(move)[1], 1e-6)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    root = (vectors / np.sqrt(np.maximum(np.abs(values), 1))) @ vectors.T
    return start + unit * best, unit[:, None] * root
