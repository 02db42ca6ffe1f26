"""Effective draws a second, beside Stan, plain PyMC on nutpie, and JAGS.

    uv run --with pystan python benchmarks/against_peers.py [--cases dipper] [--tools ours Stan]

It needs the ``jags`` command, a C++ compiler for Stan, and MARKRECAP_FIELD_DATA for the geese.
STAN_PYTHON may name another Python that has pystan. Everything is first compiled from empty
caches. Then each tool runs two chains, alone on the machine. The command exits with 1 if a peer's
posterior differs from ours.
"""

import argparse
import os
import re
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from arviz_stats.base import array_stats
from peers.cases import CASES, FIELD_DATA, Case
from peers.tools import run_of

TOOLS = ("ours", "Stan", "PyMC", "JAGS", "JAGS, latent")
COLUMNS = ["Case", "Tool", "ESS", "ESS a second", "Ours / theirs", "Compile, s", "To ESS 400, s"]
COLUMNS += ["Peak MB", "Largest z", "Notes"]
# With fewer effective draws, a standard error is itself too rough to test a difference by.
ENOUGH, Z = 100, 4.5

type Result = dict[str, Any]


def measure(tool: str, name: str, stage: str, folder: Path) -> Result:
    """The tool's result, with the peak memory of the processes that do its work."""
    home = folder / re.sub(r"\W+", "_", f"{name} {tool}")
    kept, out = home / f"{stage}.npz", home / "unfinished.npz"
    if kept.exists():
        return dict(np.load(kept))
    home.mkdir(parents=True, exist_ok=True)
    env = os.environ | dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(home))
    env |= {"PYTENSOR_FLAGS": f"base_compiledir={home}", "OPENBLAS_NUM_THREADS": "1"}
    env["MARKRECAP_FIELD_DATA"] = str(FIELD_DATA.resolve())
    command = [sys.executable, "-m", "peers.tools", tool, name, stage, out]
    with (home / "log").open("w") as log:
        process = psutil.Popen(command, cwd=Path(__file__).parent, env=env, stdout=log, stderr=log)
        peak = 0
        while process.poll() is None:
            with suppress(psutil.Error):
                workers = [process] if tool in ("ours", "PyMC") else process.children(True)
                peak = max(peak, sum(one.memory_info().rss for one in workers))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"{tool} failed on {name}:\n{(home / 'log').read_text()[-3000:]}")
    np.savez(kept, **np.load(out), peak=peak)
    return dict(np.load(kept))


def largest_z(a: np.ndarray, b: np.ndarray) -> float:
    """The largest difference of means, in Monte Carlo errors."""
    error = np.hypot(*(array_stats.mcse(one, chain_axis=0, draw_axis=1) for one in (a, b)))
    return float((np.abs(a.mean(axis=(0, 1)) - b.mean(axis=(0, 1))) / error).max())


def rounded(x: float, digits: int = 3) -> str:
    return f"{float(f'{x:.{digits}g}'):,.10g}"


def report(name: str, case: Case, results: dict[str, Result]) -> bool:
    """Print a case's rows, and say whether the posteriors agree."""
    first, best, agree = next(iter(results.values())), None, True
    for tool, result in results.items():
        run, seconds, compiling = run_of(tool, case), result["seconds"], result["compile"]
        ess = array_stats.ess(result["theta"], chain_axis=0, draw_axis=1).min()
        best = best or ess / seconds
        whole = compiling + seconds * (run.tune + run.draws * 400 / ess) / (run.tune + run.draws)
        z = largest_z(first["theta"], result["theta"])
        notes = [f"{result['cores']:.2f} cores"] if "cores" in result else []
        notes += [f"{int(n)} diverged" for n in [result.get("divergences", 0)] if n]
        if ess < ENOUGH:
            notes.append(f"rough; at least {rounded(best * seconds / (2 * run.draws), 2)}")
        elif z > Z:
            notes.append("**differs**")
            agree = False
        cells = [name * (result is first), tool, f"{ess:,.0f}", rounded(ess / seconds)]
        cells += [rounded(best * seconds / ess), rounded(compiling, 2), rounded(whole, 2)]
        cells += [f"{result['peak'] / 1e6:,.0f}", f"{z:.1f}" * (z > 0), ", ".join(notes)]
        print("|", " | ".join(cells), "|", flush=True)
    return agree


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--tools", nargs="+", default=TOOLS, choices=TOOLS)
    parser.add_argument("--folder", type=Path, help="keeps caches and results, to resume a run")
    options = parser.parse_args()
    cases = {name: CASES[name]() for name in options.cases}
    pairs = [(tool, name) for name in cases for tool in options.tools if run_of(tool, cases[name])]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        folder = (options.folder or Path(scratch)).resolve()
        compiled = list(pool.map(lambda pair: measure(*pair, "compile", folder), pairs))
        print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
        agreed = []
        for name, case in cases.items():
            results = {
                tool: {"compile": own["seconds"]} | measure(tool, name, "sample", folder)
                for (tool, its_case), own in zip(pairs, compiled, strict=True)
                if its_case == name
            }
            agreed.append(report(name, case, results))
    return int(not all(agreed))


if __name__ == "__main__":
    raise SystemExit(main())
