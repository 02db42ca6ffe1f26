"""The normalizing constant of multivariate normal times that must come in order."""

import numpy as np

from markrecap_pymc._arrays import Floats
from markrecap_pymc.kernels._cholesky import factor, unfactor
from markrecap_pymc.kernels._jit import kernel
from markrecap_pymc.kernels._normal import ROOT_TAU, areas, quantile


@kernel
def in_order(mu: Floats, sigma: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of the chance that the last d steps from line to line are upward, and its gradients.

    ``points`` is (points, d), uniform from 0 to 1; the first line's step is from zero. Each point
    picks the steps in turn, and its weight is the product of their chances.

    Where a few points hold all the weight, they may miss most of the chance. The likelihood divides
    by it once for every fish, so that would raise a false peak. The result is therefore raised by
    ``(sqrt(points) / (effective points - 1)) ** 6``, which is nothing elsewhere. It is infinite
    where the chance is near underflow.
    """
    m, d = len(mu), points.shape[1]
    result, by_mu, by_sigma = np.zeros(1), np.zeros(m), np.zeros((m, m))
    steps, order = np.zeros((d, m)), np.zeros(d, np.int64)
    mean, spread, root = np.zeros(d), np.zeros((d, d)), np.zeros((d, d))
    by_mean, by_spread, by_root = np.zeros(d), np.zeros((d, d)), np.zeros((d, d))
    weight, e, by_e = np.ones(len(points)), np.zeros((len(points), d)), np.zeros(d)
    tape = np.zeros((len(points), d, 3))
    for k in range(d):
        j, order[k] = k + m - d, k
        steps[k, j - 1], steps[k, j] = -1.0 * (j > 0), 1.0
        for i in range(max(j - 1, 0), j + 1):
            mean[k] += steps[k, i] * mu[i]
            for h in range(k + 1):
                for g in range(m):
                    spread[k, h] += steps[k, i] * sigma[i, g] * steps[h, g]
    factor(spread, order, root)
    for k in range(d):
        for n in range(len(points)):
            centre = mean[k]
            for h in range(k):
                centre += root[k, h] * e[n, h]
            a, u = -centre / root[k, k], points[n, k]
            below, above, height = areas(a)
            weight[n] = weight[n] * above if above > 0 else 0.0
            tape[n, k, 0], tape[n, k, 1] = a, -height / (ROOT_TAU * above)
            if k < d - 1:
                e[n, k] = quantile(below + u * above, (1 - u) * above)
                tape[n, k, 2] = (1 - u) * height * np.exp(0.5 * e[n, k] ** 2)
    total = squares = 0.0
    for n in range(len(points)):
        total += weight[n]
    for n in range(len(points)):
        squares += (weight[n] / total) ** 2
    others = max(1 - squares, 0.0) if d > 1 else np.inf
    caution = (np.sqrt(len(points)) * squares / others) ** 6
    result[0] = np.log(total / len(points)) + caution if total > 1e-280 else np.inf

    for n in range(len(points)):
        share = weight[n] / total
        by_log = share * (1 + 12 * caution / others * (share / squares - 1))
        for k in range(d - 1 if share > 0 else -1, -1, -1):
            by_centre = -(by_log * tape[n, k, 1] + by_e[k] * tape[n, k, 2]) / root[k, k]
            by_mean[k], by_e[k] = by_mean[k] + by_centre, 0.0
            by_root[k, k] += by_centre * tape[n, k, 0]
            for h in range(k):
                by_root[k, h] += by_centre * e[n, h]
                by_e[h] += by_centre * root[k, h]
    unfactor(by_root, order, root, by_spread)
    for k in range(d):
        for i in range(max(k + m - d - 1, 0), k + m - d + 1):
            by_mu[i] += steps[k, i] * by_mean[k]
            for h in range(k + 1):
                for g in range(m):
                    by_sigma[i, g] += steps[k, i] * by_spread[k, h] * steps[h, g]
    return result, by_mu, by_sigma
