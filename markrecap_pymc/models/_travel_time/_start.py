"""A rough fit, which places the chains and shapes the sampler's coordinates.

Times at successive lines are strongly correlated, and so are the estimates of their moments. The
sampler scales each axis but cannot turn them, so it is given axes that are already independent.
None of this changes the posterior.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, logit

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._regression import Regression
from markrecap_pymc.design._variables import Start
from markrecap_pymc.kernels import _in_order, _link, _moments, _passage
from markrecap_pymc.models._travel_time._fish import Fish
from markrecap_pymc.models._travel_time._priors import TimePriors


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
    bartlett = (i != j) & (priors.scale[0] > 0)
    unit = np.append(np.where(priors.steps[:m], 1, sd), np.ones(len(i)))
    unit[m:][bartlett] = 1 / (sd[j] * np.sqrt(priors.scale[0]))[bartlett]
    fates = [np.tile(chances, (int(fish.row.max()) + 1, 1)) for chances in rough_chances(fish)]
    z = np.random.default_rng(0).standard_normal(fish.n_scores)
    own, points = fish.inputs(fish.entries, guide, _passage.SUM), fish.order_points()

    def cost(move: Floats) -> tuple[float, Floats]:
        raw = start + unit * move
        x, moments = _moments.rising(raw, priors.steps), priors.moments(raw)
        seen = _passage.weigh(z, *fates, *moments, *own)
        constant = _in_order.in_order(*moments, points)
        prior, slope = _link.link_prior(x, priors.table)
        value, by_mu, by_sigma = (seen[k] - fish.n * constant[h] for h, k in enumerate((0, 4, 5)))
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


def rough_chances(fish: Fish) -> tuple[Floats, Floats]:
    """q and p by line, by the method of moments."""
    data, line = fish.data, np.arange(fish.m)
    beyond = line < data._last[:, None] - 1
    p = ((data._seen & beyond).sum(axis=0) + 1) / (beyond.sum(axis=0) + 2)
    p[-1] = p[:-1].mean()
    alive = np.append(fish.n, data._seen.sum(axis=0) / p)
    q = np.clip(alive[1:] / alive[:-1], 0.02, 1 - 1 / (2 + np.sqrt(fish.n)))
    medians = np.nanmedian(data.days, axis=0)
    days = np.maximum(np.diff(medians, prepend=0), 0.05 * medians)
    return np.clip(q ** (1 / days), 1e-9, 1 - 1e-9) if fish.form.daily else q, p


def starts_near(parameter: Parameter, by_line: Floats) -> dict[str, Start]:
    """Where the user gave no start. From a prior's centre, the first steps can lose the moments."""
    form, unknowns, cells = parameter.form, parameter.unknowns, parameter.cells
    places = cells.free_places
    wanted = np.bincount(
        cells.cell[places], cells.grid.full(logit(by_line))[places], len(cells.free)
    )
    wanted = wanted[cells.free] / np.bincount(cells.cell[places], None, len(cells.free))[cells.free]
    if isinstance(form, Regression):
        guess = np.linalg.lstsq(parameter.matrix.x @ form.basis, wanted)[0]
    else:
        guess = expit(np.bincount(form.owner, wanted) / np.bincount(form.owner))
    inside = [a.bounds[0] < b < a.bounds[1] for a, b in zip(unknowns.priors, guess, strict=True)]
    ours = np.isnan(unknowns.init) & np.array(inside, bool)
    # Chains scatter a twentieth as far about a given value, which is too little for a guess.
    jitter = unknowns.jitter * np.where(ours, 5, 1)
    return replace(unknowns, init=np.where(ours, guess, unknowns.init), jitter=jitter).starts
