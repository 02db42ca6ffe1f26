"""The wait for the dipper by time: ``mr.fit`` beside the same model as a plain PyMC graph.

Each side runs in processes of its own, with caches that start empty, and with the same data,
priors and sampler settings. Imports are done before the clock starts, on both sides.

    uv run python benchmarks/fit_time.py [--repeats 3]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any

SETTINGS = {"draws": 1000, "tune": 1000, "chains": 4, "target_accept": 0.9, "seed": 1}
TARGETS = {"empty caches": 1 / 3, "a later process": 1 / 6, "a second data set": 1 / 6}


def ours(data: Any) -> Any:
    import markrecap_pymc as mr

    return mr.fit("cjs", data, phi="~ time", p="~ time", progress=False, **SETTINGS).idata


def plain(data: Any) -> Any:
    """The multinomial m-array, vectorized and without scan."""
    import numpy as np
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    n = len(data.released)
    table = np.column_stack([data.recaptures, data.released - data.recaptures.sum(axis=1)])
    with pm.Model() as model:
        phi, p = pm.Beta("phi", 1, 1, shape=n), pm.Beta("p", 1, 1, shape=n)
        missed = pt.log(phi) + pt.log1p(-p)
        before = pt.cumsum(missed) - missed
        cells = pt.exp(before - before[:, None]) * phi * p * np.triu(np.ones((n, n)))
        cells = pt.concatenate([cells, 1 - cells.sum(axis=1, keepdims=True)], axis=1)
        pm.Multinomial("m", data.released, cells, observed=table)
    return nutpie.sample(nutpie.compile_pymc_model(model), progress_bar=False, **SETTINGS)


def child(side: str, names: list[str]) -> None:
    import nutpie  # noqa: F401
    from arviz_stats.base import array_stats

    import markrecap_pymc as mr

    warnings.simplefilter("ignore", mr.FitWarning)
    fit = {"ours": ours, "plain": plain}[side]
    assert mr.fit  # this imports PyMC
    results = []
    for data in map(mr.datasets.load, names):
        start = time.perf_counter()
        phi = fit(data).posterior["phi"].to_numpy()
        seconds = time.perf_counter() - start
        error = array_stats.mcse(phi, chain_axis=0, draw_axis=1)
        results.append([seconds, phi.mean(axis=(0, 1)).tolist(), error.tolist()])
    print(json.dumps(results))


def measure(side: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as cache:
        caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}

        def run(*names: str) -> Any:
            command = [sys.executable, __file__, "--child", side, *names]
            return json.loads(subprocess.check_output(command, env=os.environ | caches))

        # The stork comes last, so that nothing of its shape is in any cache.
        return dict(zip(TARGETS, run("dipper") + run("dipper", "stork"), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--child", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        return child(arguments.child[0], arguments.child[1:])
    runs = [(measure("ours"), measure("plain")) for _ in range(arguments.repeats)]
    print("| Case | `mr.fit` | Plain PyMC | Ratio (range) | Target |\n|---|---|---|---|---|")
    for case, target in TARGETS.items():
        for a, b in runs:
            for x, dx, y, dy in zip(*a[case][1:], *b[case][1:], strict=True):
                assert abs(x - y) < 4.5 * (dx**2 + dy**2) ** 0.5, "the posteriors differ"
        mine, theirs = (statistics.median(run[i][case][0] for run in runs) for i in (0, 1))
        ratios = [a[case][0] / b[case][0] for a, b in runs]
        print(
            f"| {case} | {mine:.2f} s | {theirs:.1f} s | {statistics.median(ratios):.3f} "
            f"({min(ratios):.3f}-{max(ratios):.3f}) | {target:.3f} |"
        )


if __name__ == "__main__":
    main()
