"""Probabilities of 0 to 5 lags over several seeds, with each fit's divergences and wait.

The file holds counts in millions, which the paper's priors need. The default priors are run too.

    uv run python benchmarks/ducks_lags.py [FILE] [--seeds 2]
"""

import argparse
import time
import warnings

import numpy as np

import markrecap_pymc as mr

LAGS = range(6)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("file", nargs="?")
    parser.add_argument("--seeds", type=int, default=2)
    given = parser.parse_args()
    data = mr.read(given.file) if given.file else mr.datasets.load("ducks_simulated")
    warnings.simplefilter("ignore", mr.FitWarning)
    print("| Priors | Lags | Probability (range) | Divergences | Largest R-hat | Least ESS |")
    print("|---|---|---|---|---|---|")
    waits = {}
    for priors, name in [("paper", "ducks_lag1"), ("default", "density_dependence")]:
        mr.fit(name, data, draws=10, tune=10, progress=False)  # compiles
        start = time.perf_counter()
        runs = [
            mr.select(name, data, lags=LAGS, seed=s, progress=False) for s in range(given.seeds)
        ]
        waits[priors] = (time.perf_counter() - start) / given.seeds
        for k in LAGS:
            p = np.array([run.models["probability"][k] for run in runs])
            fits = [run.fits[k] for run in runs]
            tables = [fit.summary() for fit in fits]
            print(
                f"| {priors} | {k} | {p.mean():.3f} ({p.min():.3f}-{p.max():.3f}) "
                f"| {sum(int(fit.idata.sample_stats['diverging'].sum()) for fit in fits)} "
                f"| {max(table['r_hat'].max() for table in tables):.3f} "
                f"| {min(table['ess'].min() for table in tables):.0f} |"
            )
    print("\nSeconds for all six fits:", ", ".join(f"{k} {v:.1f}" for k, v in waits.items()))


if __name__ == "__main__":
    main()
