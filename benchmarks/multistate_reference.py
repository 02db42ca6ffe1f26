"""Rewrites the JAGS values that the tests hold the hierarchical multistate model to.

uv run python benchmarks/multistate_reference.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _calvert import SMALL
from _jags import run_jags
from arviz_stats.base import array_stats
from peers.cases import latent_seasons, season_rows

HERE = Path(__file__).parent


def main() -> None:
    histories = SMALL.draw(1)[0]
    run = latent_seasons(histories)
    model = (HERE / "peers" / "seasons_latent.jags").read_text()
    found = run_jags(model, run.data, ["theta"], inits=run.inits, tune=1000, draws=6000)[0]
    table = [
        (row, name, f"{statistic(draws):.5f}", f"{array_stats.mcse(draws, method=name):.5f}")
        for row, draws in zip(season_rows(len(SMALL.p)), found.values(), strict=True)
        for name, statistic in [("mean", np.mean), ("sd", np.std)]
    ]
    frame = pd.DataFrame(table, columns=["row", "statistic", "recomputed", "mc_error"])
    frame.to_csv(HERE.parent / "tests" / "multistate_jags.csv", index=False)


if __name__ == "__main__":
    main()
