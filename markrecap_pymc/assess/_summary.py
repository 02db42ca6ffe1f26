"""Tables of posterior summaries."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import Quantity


def summarize(quantities: Iterable[Quantity]) -> pd.DataFrame:
    """Mean, SD, median, the 95% equal-tailed interval, bulk ESS and R-hat, one row a label."""
    quantities = list(quantities)
    labels = pd.Index([label for quantity in quantities for label in quantity.labels], dtype=str)
    values = np.concatenate([quantity.values for quantity in quantities], axis=-1)
    flat = values.reshape(values.shape[0] * values.shape[1], len(labels))
    ess, r_hat = mixing(values)
    return pd.DataFrame(describe(flat) | {"ess": ess, "r_hat": r_hat}, index=labels)


def describe(flat: Floats) -> dict[str, Floats]:
    """The columns of a summary that do not depend on the order of the draws."""
    constant = (flat == flat[0]).all(axis=0)
    lower, median, upper = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    return {
        "mean": np.where(constant, flat[0], flat.mean(axis=0)),
        "sd": np.where(constant, 0.0, flat.std(axis=0, ddof=min(1, len(flat) - 1))),
        "median": median,
        "lower": lower,
        "upper": upper,
    }


def mixing(values: Floats) -> tuple[Floats, Floats]:
    """Bulk ESS and rank-normalized split R-hat of (chain, draw, row). NaN for a constant row."""
    ess, r_hat = np.full((2, values.shape[-1]), np.nan)
    varies = (values != values[0, 0]).any(axis=(0, 1))
    if varies.any() and values.shape[1] >= 8:
        moving = np.moveaxis(values[..., varies], -1, 0)
        # ArviZ wants two chains for R-hat, and the halves of one will serve.
        half = moving.shape[2] // 2
        chains = moving if len(values) > 1 else moving[:, 0, : 2 * half].reshape(-1, 2, half)
        with np.errstate(all="ignore"):
            ess[varies] = array_stats.ess(moving, method="bulk")
            r_hat[varies] = array_stats.rhat(chains)
    return ess, r_hat
