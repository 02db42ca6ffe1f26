"""Reference values for the density-dependence model, from JAGS with centred states.

It prints each mean and SD with its Monte Carlo error, under the priors of Gimenez et al. (2009).
``models/ducks_lag1.toml`` holds those of the shipped series, and
``tests/test_density_dependence_fit.py`` those of the canvasback survey of 1955-2002.

    uv run python benchmarks/ducks_reference.py [FILE] [--lags 1] [--draws 200000]
"""

import argparse

import numpy as np
from _jags import run_jags
from arviz_stats.base import array_stats

import markrecap_pymc as mr

MODEL = """
model {
  beta ~ dmnorm(zero, precision)  # as one block, which mixes far better
  tau ~ dgamma(0.001, 0.001)
  sigma2 <- 1 / tau
  for (t in 1:k) {
    n[t] ~ dnorm(0.54, 1 / 0.13) T(0,)
    x[t] <- log(n[t])
  }
  for (t in (k + 1):(k + T)) {
    X[t, 1] <- 1
    for (j in 1:k) { X[t, j + 1] <- n[t - j] }
    x[t] ~ dnorm(x[t - 1] + inprod(beta, X[t, ]), tau)
    n[t] <- exp(x[t])
    y[t - k] ~ dnorm(n[t], 1 / se[t - k]^2)
  }
}
"""


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("file", nargs="?", help="counts in millions, with no year missing")
    parser.add_argument("--lags", type=int, default=1)
    parser.add_argument("--draws", type=int, default=200_000)
    given = parser.parse_args()
    data = mr.read(given.file) if given.file else mr.datasets.load("ducks_simulated")
    k, last = given.lags, f"n[{given.lags + len(data.year)}]"
    assert (np.diff(data.year) == 1).all()
    prior = {"zero": np.zeros(k + 1), "precision": np.eye(k + 1) / 100}
    draws, seconds = run_jags(
        MODEL,
        {"k": k, "T": len(data.year), "y": data.estimate, "se": data.se} | prior,
        ["beta", "sigma2", last],
        inits={"x": [*[np.nan] * k, *np.log(data.estimate)], "beta": np.zeros(k + 1)},
        tune=10_000,
        draws=given.draws,
    )
    names = {f"beta[{j + 1}]": f"beta[{j}]" for j in range(k + 1)}
    names |= {"sigma2": "sigma2", last: f"n[{data.year[-1]}]"}
    print(f"{seconds:.0f} s\n\n| row | mean | error | sd | error |\n|---|---|---|---|---|")
    for theirs, ours in names.items():
        values = draws[theirs]
        errors = [array_stats.mcse(values, method=method) for method in ("mean", "sd")]
        print(
            f"| {ours} | {values.mean():.5g} | {errors[0]:.2g} | {values.std():.5g} "
            f"| {errors[1]:.2g} |"
        )


if __name__ == "__main__":
    main()
