"""How far each form of the travel-time model is from the truth, when the data leave no doubt.

Fish are simulated at the design of Muthukumarana et al. (2008), section 5.1. With ``--last-line``
the study is instead of how the last p and q lean on the assumed distribution of times.

    uv run python benchmarks/travel_time_bias.py [--fish 20000] [--draws 100]
    uv run python benchmarks/travel_time_bias.py --last-line --fish 2000 --draws 200
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from _travel_time_jags import TRUTH

import markrecap_pymc as mr
from markrecap_pymc._catalogue import find
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import Settings, sample
from markrecap_pymc.inference._posterior import Posterior


def summary(data: Any, settings: Settings, **arguments: Any) -> pd.DataFrame:
    """`mr.fit` without its diagnosis, whose prior draws take gigabytes at this size."""
    density = Density(find("travel_time").family.specify(data, arguments))
    posterior = Posterior(density, settings, sample(density, settings, False))
    divergences = int(posterior.idata["sample_stats"]["diverging"].sum())
    table = summarize(density.problem.estimated(posterior.draws))
    print(f"{arguments}: {divergences} divergences, least ESS {table['ess'].min():.0f}", flush=True)
    return table


def bias(data: Any, settings: Settings) -> None:
    truth = {f"mu[{j + 1}]": value for j, value in enumerate(TRUTH["mu"])}
    truth |= {
        f"Sigma[{i + 1}, {j + 1}]": v for (i, j), v in np.ndenumerate(TRUTH["Sigma"]) if i <= j
    }
    truth |= {"q": TRUTH["q"], "p": TRUTH["p"]}
    tables = [summary(data, settings, q="~ 1", p="~ 1", times=t) for t in ("cumulative", "paper")]
    print("\n| Row | Truth | Default: error | In SDs | Paper's form: error | In SDs |")
    print("|---|---|---|---|---|---|")
    for row, value in truth.items():
        errors = [(table.loc[row, "mean"] - value, table.loc[row, "sd"]) for table in tables]
        cells = " | ".join(f"{error:+.4f} | {error / sd:+.1f}" for error, sd in errors)
        print(f"| `{row}` | {value:g} | {cells} |")


def last_line(data: Any, settings: Settings) -> None:
    tables = {
        times: summary(data, settings, times=times) for times in ("cumulative", "paper", "interval")
    }
    rows = ["q[4]", "p[4]", "q[5]", "p[5]"]
    print(f"\n| `times=` | {' | '.join(f'`{row}`' for row in rows)} |\n|---|---|---|---|---|")
    for times, table in tables.items():
        cells = (f"{table.loc[row, 'mean']:.4f} ({table.loc[row, 'sd']:.4f})" for row in rows)
        print(f"| `{times}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--fish", type=int, default=20_000)
    parser.add_argument("--draws", type=int, default=100, help="a chain, and as many to tune")
    parser.add_argument("--chains", type=int, default=1)
    parser.add_argument("--last-line", action="store_true")
    given = parser.parse_args()
    study = last_line if given.last_line else bias
    study(
        mr.simulate("travel_time", seed=1, released=given.fish, **TRUTH),
        Settings(given.draws, given.draws, given.chains, target_accept=0.8, seed=1),
    )
