"""Stacking weights (Yao et al. 2018). ArviZ's cannot count a pooled row more than once."""

import numpy as np
from scipy.optimize import minimize

from markrecap_pymc._arrays import Floats, Ints


def stacking_weights(elpd: Floats, count: Ints) -> Floats:
    """The mixture of models, one a column, that best predicts the left-out units."""
    density = np.exp(elpd - elpd.max(axis=1, keepdims=True))
    share, k = count / count.sum(), elpd.shape[1]

    def objective(weights: Floats) -> tuple[float, Floats]:
        # With the total subtracted, the best weights add up to one without a constraint.
        mixture = np.maximum(density @ weights, 1e-300)
        return float(weights.sum() - share @ np.log(mixture)), 1 - (share / mixture) @ density

    options = {"ftol": 1e-16, "gtol": 1e-10}
    weights = minimize(
        objective, np.full(k, 1 / k), jac=True, bounds=[(1e-12, None)] * k, options=options
    ).x
    weights[weights < 1e-9] = 0
    return weights / weights.sum()
