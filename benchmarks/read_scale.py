"""How reading grows with the size of a file: a million rows beside a hundred thousand.

Each reading runs in a process of its own, after a small file has warmed the imports. Time is the
least CPU time of the repeats, and memory is the rise in the peak resident size. The data are
simulated, and what is read is checked against what was written.

    uv run python benchmarks/read_scale.py [--rows 100000] [--repeats 3]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import markrecap_pymc as mr

OCCASIONS, TARGET = 12, 12
FILES = {
    "a.inp": "MARK histories, with 2 groups and a covariate",
    "rmark.csv": "RMark table, with a group and a covariate",
    "wide.csv": "Wide table, with a group and a covariate",
    "log.csv": "Capture log, with marks, dates, a group and a covariate",
}


def write(path: Path, rows: int) -> None:
    """Write the file, and beside it the numbers of animals and of 1s that it holds."""
    rng = np.random.default_rng(1)
    mass = rng.normal(50, 5, rows).round(2)
    if path.name == "log.csv":
        animal, year = rng.integers(rows // 2, size=rows), rng.integers(OCCASIONS, size=rows)
        day = (year + 30).astype("M8[Y]") + rng.integers(100, 250, rows).astype("m8[D]")
        sex = np.array(["f", "m"])[animal % 2]
        table = pd.DataFrame({"ring": animal + 10**7, "date": day, "sex": sex, "mass": mass})
        table.to_csv(path, index=False)
        truth = len(np.unique(animal)), len(np.unique(animal * OCCASIONS + year))
    else:
        seen = rng.random((rows, OCCASIONS)) < 0.2
        seen[np.arange(rows), rng.integers(OCCASIONS, size=rows)] = True
        data = mr.Histories(seen, attributes={"sex": rng.choice(["f", "m"], rows), "mass": mass})
        data.write(path, "rmark" if path.name == "rmark.csv" else None)
        truth = rows, int(seen.sum())
    path.with_suffix(".json").write_text(json.dumps(truth))


def peak() -> float:
    """In megabytes."""
    size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return size / 1e6 if sys.platform == "darwin" else size / 1e3


def measure(path: Path) -> None:
    mr.read(path.parent.with_name("warm") / path.name)
    before, start = peak(), time.process_time()
    data = mr.read(path)
    result = time.process_time() - start, peak() - before
    found = [data.n_animals, sum(history.count("1") for history in data.histories)]
    if found != json.loads(path.with_suffix(".json").read_text()):
        raise SystemExit(f"{path.name} was misread: {found}")
    print(json.dumps(result))


def child(*arguments: object) -> str:
    """A child inherits its parent's peak size, so the parent does no work of its own."""
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="the smaller size")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        return measure(args.measure)
    sizes = {"warm": 200, "small": args.rows, "large": 10 * args.rows}
    if args.write:
        for folder, rows in sizes.items():
            (args.write / folder).mkdir()
            for name in FILES:
                write(args.write / folder / name, rows)
        return None
    print(f"| File | {args.rows:,} rows | {10 * args.rows:,} rows | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as top:
        child("--write", top, "--rows", args.rows)
        for name, title in FILES.items():
            paths = [Path(top, folder, name) for folder in ("small", "large")]
            runs = [[json.loads(child("--measure", p)) for p in paths] for _ in range(args.repeats)]
            small, large = np.min(runs, axis=0)
            ratios = large / small
            cells = [f"{seconds:.2f} s, {memory:.0f} MB" for seconds, memory in (small, large)]
            print(f"| {title} | {' | '.join(cells)} | {ratios[0]:.1f} | {ratios[1]:.1f} |")
            worst = max(worst, *ratios)
    print(f"\nThe largest ratio is {worst:.1f}; the target is at most {TARGET}.")
    return None


if __name__ == "__main__":
    main()
