"""Effective draws a second on the design of Muthukumarana et al. (2008), beside JAGS.

Both sides fit the paper's form with the paper's priors, on two chains that run side by side.
The time includes warm-up, and for us the diagnosis too, but not imports or the first compile.

    uv run python benchmarks/travel_time.py [--jags-draws 3000]
    uv run python benchmarks/travel_time.py --reference --jags-draws 8000   # salmon_columbia_paper
"""

import argparse
import os
import time
import warnings
from typing import Any

import numpy as np
from _travel_time_jags import PAPER, run_paper
from arviz_stats.base import array_stats

import markrecap_pymc as mr


def cpu() -> float:
    return sum(os.times()[:4])


def ours(data: Any, **arguments: Any) -> tuple[Any, float, float]:
    start, used = time.perf_counter(), cpu()
    fit = mr.fit("travel_time", data, chains=2, seed=1, progress=False, **arguments)
    seconds, used = time.perf_counter() - start, cpu() - used
    return fit.summary(), seconds, used


def reference(draws: int) -> None:
    rows, _ = run_paper(mr.datasets.load("salmon_columbia_simulated"), tune=2000, draws=draws)
    for row, values in rows.items():
        for statistic, value in [("mean", values.mean()), ("sd", values.std())]:
            error = float(array_stats.mcse(values, method=statistic))
            print(
                f'  {{ row = "{row}", statistic = "{statistic}", recomputed = {value:.6g}, '
                f"mc_error = {error:.2g} }},"
            )


def compare(jags_draws: int, draws: int) -> None:
    data = mr.datasets.load("salmon_design_simulated")
    warnings.simplefilter("ignore", mr.FitWarning)
    ours(data, draws=10, tune=10)
    used = cpu()
    rows, seconds = run_paper(data, tune=500, draws=jags_draws)
    ess = np.array([float(array_stats.ess(values)) for values in rows.values()])
    results = {"JAGS, the paper's form": (ess, seconds, cpu() - used)}
    for name, arguments in {"the paper's form": PAPER, "the default": {}}.items():
        table, seconds, used = ours(data, draws=draws, tune=500, **arguments)
        results[f"mr.fit, {name}"] = (table["ess"].to_numpy(), seconds, used)
        if arguments:
            table = table.loc[list(rows)]
            errors = [float(array_stats.mcse(values)) for values in rows.values()]
            gaps = table["mean"] - [values.mean() for values in rows.values()]
            z = (gaps / np.hypot(errors, table["sd"] / np.sqrt(table["ess"]))).abs()
            if z.max() > 4.5:
                raise SystemExit(f"The posteriors disagree about {z.idxmax()}: z = {z.max():.1f}.")
            print(f"The {len(z)} posterior means agree: the largest z is {z.max():.1f}.\n")
    print(
        "| | Seconds | CPU seconds | Least ESS | Median ESS | Least ESS a second | Against JAGS |"
    )
    print("|---|---|---|---|---|---|---|")
    rates = [ess.min() / seconds for ess, seconds, _ in results.values()]
    for (name, (ess, seconds, used)), rate in zip(results.items(), rates, strict=True):
        print(
            f"| {name} | {seconds:.1f} | {used:.1f} | {ess.min():.0f} | {np.median(ess):.0f} | "
            f"{rate:.3g} | {rate / rates[0]:.3g} |"
        )
    print("\nThe target is 10 times JAGS.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jags-draws", type=int, default=3000, help="a chain")
    parser.add_argument("--draws", type=int, default=1000, help="a chain, for mr.fit")
    parser.add_argument("--reference", action="store_true", help="print JAGS's catalogue values")
    given = parser.parse_args()
    if given.reference:
        reference(given.jags_draws)
    else:
        compare(given.jags_draws, given.draws)
