"""The hierarchical multistate model beside JAGS with latent states, under the paper's priors.

    uv run python benchmarks/multistate_speed.py [--draws 100]
    uv run python benchmarks/multistate_speed.py --geese FOLDER   # the cost of a gradient
    uv run python benchmarks/multistate_speed.py --reference      # rewrites the tests' JAGS values

Both sides use two cores, and their times include setting up and warming up. Ours is the whole of
``mr.fit`` with its diagnosis, once the model is in the disk cache.
"""

import argparse
import os
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _calvert import PAPER_PRIORS, ROWS, SMALL, in_year, mean_of
from _jags import run_jags
from arviz_stats.base import array_stats

import markrecap_pymc as mr

HERE = Path(__file__).parent


def jags(data: mr.Histories, tune: int, draws: int) -> tuple[dict[str, np.ndarray], float]:
    """Draws by our labels, and the seconds they took."""
    codes = np.repeat([["0AB".index(x) for x in text] for text in data.histories], data.freq, 0)
    year = np.repeat(data.attributes["year"].to_numpy(int), data.freq)
    seen, years = codes > 0, year.max()
    alive = seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    sizes = {"Y": years, "N": len(codes), "T": codes.shape[1]}
    start = {"z": np.where(seen, np.nan, np.where(alive, 1, 3)), "mu": [0] * 5, "tau": [1] * 5}
    found, seconds = run_jags(
        (HERE / "calvert.jags").read_text(),
        {"z": np.where(seen, codes, np.nan), "w": seen, "year": year} | sizes,
        ["value", "average"],
        inits=start,
        tune=tune,
        draws=draws,
    )
    rows = {}
    for j, row in enumerate(ROWS, start=1):
        rows[mean_of(row)] = found[f"average[{j}]"]
        rows |= {in_year(row, y): found[f"value[{j},{y}]"] for y in range(1, years + 1)}
    return rows, seconds


def speed(draws: int) -> None:
    mr.fit("source_sink", draws=10, tune=10, progress=False)
    start, first = time.perf_counter(), time.process_time()
    fit = mr.fit("source_sink", seed=1, progress=False)
    ours, middle = time.perf_counter() - start, time.process_time()
    assert fit._problem.spec.priors == PAPER_PRIORS
    rows, theirs = jags(fit.data, max(50, draws // 4), draws)
    cpu = [middle - first, sum(os.times()[2:4])]
    table = fit.summary().loc[list(rows)]
    chains = np.array(list(rows.values()))
    error = np.hypot(array_stats.mcse(chains), table["sd"] / np.sqrt(table["ess"]))
    z = (table["mean"] - chains.mean(axis=(1, 2))).abs() / error
    assert z.max() < 4.5, f"the posteriors differ: {z.idxmax()}"
    results = {
        "`mr.fit`": (ours, table["ess"].min()),
        "JAGS": (theirs, array_stats.ess(chains).min()),
    }
    print("| | Seconds | CPU seconds | Smallest ESS | ESS a second |\n|---|---|---|---|---|")
    for (name, (seconds, ess)), used in zip(results.items(), cpu, strict=True):
        print(f"| {name} | {seconds:.1f} | {used:.1f} | {ess:.0f} | {ess / seconds:.3g} |")
    a, b = (ess / seconds for seconds, ess in results.values())
    print(f"\nRatio {a / b:.0f} (target 100). The means differ by {z.max():.1f} SEs at most.")


def geese(folder: Path) -> None:
    formulas = {"phi": "~ state * time", "p": "~ state * time", "psi": "~ move:time"}
    print("| Geese | Microseconds a gradient |\n|---|---|")
    for name in ("geese_500.csv", "geese.inp"):
        fit = mr.fit("multistate", folder / name, draws=10, tune=10, progress=False, **formulas)
        call = partial(fit._posterior.density, fit._posterior.x[0])
        best = min(timeit.repeat(call, number=2000, repeat=10, timer=time.process_time))
        print(f"| {fit.data.n_animals:,} | {best * 500:.1f} |")


def reference() -> None:
    rows = jags(SMALL.draw(1)[0], 1000, 6000)[0]
    table = [
        (row, name, f"{statistic(draws):.5f}", f"{array_stats.mcse(draws, method=name):.5f}")
        for row, draws in rows.items()
        for name, statistic in [("mean", np.mean), ("sd", np.std)]
    ]
    frame = pd.DataFrame(table, columns=["row", "statistic", "recomputed", "mc_error"])
    frame.to_csv(HERE.parent / "tests" / "multistate_jags.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="for each of JAGS's two chains")
    parser.add_argument("--geese", type=Path, help="the folder of geese.inp and geese_500.csv")
    parser.add_argument("--reference", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mr.FitWarning)
    if arguments.reference:
        reference()
    elif arguments.geese:
        geese(arguments.geese)
    else:
        speed(arguments.draws)


if __name__ == "__main__":
    main()
