"""The cost of ``mr.select`` over ten covariates (1,024 models), in ordinary stork fits.

The covariates are Kita's rainfall and nine simulated stations that are correlated with it, or
the real stations if MARKRECAP_FIELD_DATA names a folder that has them.

    uv run python benchmarks/select_time.py
"""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import markrecap_pymc as mr


def stations(kita: pd.Series) -> pd.DataFrame:
    if folder := os.environ.get("MARKRECAP_FIELD_DATA"):
        table = np.loadtxt(Path(folder) / "stork_pluies.txt")[:, [5, 1, 2, 4, 7, 8, 10, 12, 13, 14]]
    else:
        noise = np.random.default_rng(1).normal(size=(len(kita), 9))
        table = np.column_stack([kita, kita.to_numpy()[:, None] / 2 + noise])
    return pd.DataFrame(table, kita.index, ["Kita", *(f"station{i}" for i in range(2, 11))])


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    stork = mr.datasets.load("stork")
    rain = stations(stork.covariates["rainfall"])
    shared = {"covariates": rain, "seed": 1, "progress": False}

    def fit() -> Any:
        return mr.fit("cjs", stork, phi="~ Kita", **shared)

    def select() -> Any:
        return mr.select("cjs", stork, candidates=list(rain), **shared)

    fit()  # compiles, if nothing has yet
    print(select().inclusion.round(3).to_dict())
    one, many = np.array([(seconds(fit), seconds(select)) for _ in range(5)]).T
    print("| One fit | `select` | Ratio (range) | Target |\n|---|---|---|---|")
    print(
        f"| {statistics.median(one):.2f} s | {statistics.median(many):.2f} s | "
        f"{statistics.median(many / one):.1f} ({min(many / one):.1f}-{max(many / one):.1f}) | 30 |"
    )


if __name__ == "__main__":
    main()
