"""The model of Muthukumarana et al. (2008) in JAGS, and the paper's two designs.

It has the paper's latent survival states and times, its priors, and its indicators for the order
of the times, with no normalizing constant. JAGS cannot take a multivariate normal that is partly
observed, so each time is regressed on those before it, under the priors that the Wishart implies.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from _jags import run_jags

MODEL = """
model {
  for (j in 1:m) {
    p[j] ~ dbeta(1, 1)
    q[j] ~ dbeta(1, 1)
    mu[j] ~ dnorm(0, 0.001)
  }
  for (j in 2:m) { mu_rises[j] ~ dinterval(mu[j], mu[j - 1]) }
  for (j in 1:m) {
    tau[j] ~ dgamma(j / 2, 1 / (2 * m))
    for (k in 1:(j - 1)) {
      b[j, k] ~ dnorm(0, tau[j] / m)
      K[j, k] <- -b[j, k] * sqrt(tau[j])
      K[k, j] <- 0
    }
    K[j, j] <- sqrt(tau[j])
  }
  Sigma <- inverse(t(K) %*% K)
  for (i in 1:n) {
    for (j in 1:m) {
      e[i, j] <- y[i, j] - mu[j]
      T[i, j + 1] <- exp(y[i, j])
      S[i, j + 1] ~ dbern(S[i, j] * pow(q[j], max(T[i, j + 1] - T[i, j], 0)))
      seen[i, j] ~ dbern(S[i, j + 1] * p[j])
    }
    T[i, 1] <- 0
    y[i, 1] ~ dnorm(mu[1], tau[1])
    for (j in 2:m) {
      y[i, j] ~ dnorm(mu[j] + inprod(b[j, 1:(j - 1)], e[i, 1:(j - 1)]), tau[j])
      rises[i, j] ~ dinterval(y[i, j], y[i, j - 1])
    }
  }
}
"""
# The same model, as arguments of mr.fit.
PAPER = {
    "times": "paper",
    "ordered": True,
    "priors": {"mu": "Normal(0, tau=0.001)", "Sigma:precision": "Wishart()"},
}
# Section 5.1.
TRUTH = {"q": 0.99, "p": 0.8, "mu": np.arange(1.0, 6.0), "Sigma": 0.8 + 0.2 * np.eye(5)}


def run_paper(data: Any, **settings: Any) -> tuple[Mapping[str, np.ndarray], float]:
    """Draws as (chain, draw) by our row labels, and the seconds they took."""
    y = np.log(data.days)
    (n, m), seen = y.shape, ~np.isnan(y)
    alive = np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    centre = np.nanmean(y, axis=0)
    # Each missed time starts as far from its line's mean as the fish's nearest times are.
    start = pd.DataFrame(y).interpolate(axis=1, limit_area="inside").to_numpy()
    offset = pd.DataFrame(start - centre).ffill(axis=1).bfill(axis=1).fillna(0).to_numpy()
    given = {"n": n, "m": m, "y": y, "seen": seen}
    given["S"] = np.column_stack([np.ones(n), np.where(alive, 1, np.nan)])
    given["mu_rises"] = np.append(np.nan, np.ones(m - 1))
    given["rises"] = np.tile(given["mu_rises"], (n, 1))
    inits = {
        "y": np.where(seen, np.nan, centre + offset),
        "S": np.column_stack([np.full(n, np.nan), np.where(alive, np.nan, 0)]),
        "mu": centre,
        "tau": 1 / np.nanvar(y, axis=0),
        "q": np.full(m, 0.98),
    }
    draws, seconds = run_jags(MODEL, given, ["p", "q", "mu", "Sigma"], inits=inits, **settings)
    rows = {}
    for node, values in draws.items():
        name, inside = node.rstrip("]").split("[")
        at = [int(number) - 1 for number in inside.split(",")]
        if at == sorted(at):
            rows[f"{name}[{', '.join(data.lines[j] for j in at)}]"] = values
    return rows, seconds
