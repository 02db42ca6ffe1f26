"""The simulation study of Calvert et al. (2009), at the default sampler settings.

    uv run python benchmarks/multistate_study.py [--replicates 25] [--scenarios good poor mixed]

A scenario is named in full, or by its beginning, as ``poor`` or ``poor-low``. The mixed one is
also fitted without pooling. Errors are of the posterior median, on the probability scale, over
every year's phi, p and psi.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from _calvert import PAPER_PRIORS, SCENARIOS

import markrecap_pymc as mr

HEADER = (
    "| Scenario | Replicates | Coverage of years (SE) | Coverage of means | Bias of phi, p, psi "
    "| RMSE | Interval width | Fits with each warning |\n|---|---|---|---|---|---|---|---|"
)


def study(name: str, pooling: str, replicates: int, priors: dict[str, str]) -> str:
    tables, warned = [], Counter[str]()
    for seed in range(replicates):
        data, truth = SCENARIOS[name].draw(seed)
        model = {"p": "~ 1", "by": "year", "pooling": pooling, "priors": priors}
        fit = mr.fit("multistate", data, seed=seed, progress=False, **model)
        warned.update({finding.kind for finding in fit.diagnose()})
        tables.append(fit.summary().join(truth.rename("truth"), how="inner").assign(seed=seed))
    table = pd.concat(tables)
    table["covers"] = table["truth"].between(table["lower"], table["upper"])
    table["error"] = table["median"] - table["truth"]
    of_means = table.index.str.contains("_mean")
    years, means = table[~of_means], table[of_means]
    bias = years.groupby(years.index.str.partition("[").get_level_values(0))["error"].mean()
    # The intervals of one fit miss together, so the error comes from whole replicates.
    coverage = years.groupby("seed")["covers"].mean()
    cells = [
        name + ", unpooled" * (pooling == "none"),
        replicates,
        f"{coverage.mean():.3f} ({coverage.sem():.3f})",
        f"{means['covers'].sum()} of {len(means)}" if len(means) else "",
        ", ".join(f"{bias[parameter]:+.3f}" for parameter in ("phi", "p", "psi")),
        f"{np.sqrt((years['error'] ** 2).mean()):.3f}",
        f"{(years['upper'] - years['lower']).mean():.3f}",
        ", ".join(f"{kind} {n}" for kind, n in sorted(warned.items())) or "none",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=25)
    parser.add_argument("--scenarios", nargs="+", default=["good", "poor", "mixed"])
    parser.add_argument("--priors", choices=["default", "paper"], default="default")
    arguments = parser.parse_args()
    for wanted in arguments.scenarios:
        if not any(f"{name}-".startswith(f"{wanted}-") for name in SCENARIOS):
            parser.error(f"no scenario is called {wanted}. They are: {', '.join(SCENARIOS)}")
    if arguments.replicates < 1:
        parser.error("--replicates must be at least 1")
    warnings.simplefilter("ignore", mr.FitWarning)
    priors = PAPER_PRIORS if arguments.priors == "paper" else {}
    print(HEADER)
    for name in SCENARIOS:
        if any(f"{name}-".startswith(f"{wanted}-") for wanted in arguments.scenarios):
            print(study(name, "partial", arguments.replicates, priors), flush=True)
            if name == "mixed":
                print(study(name, "none", arguments.replicates, {}), flush=True)


if __name__ == "__main__":
    main()
