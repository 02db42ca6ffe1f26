"""Running a model in JAGS, as a peer or a reference. It needs the ``jags`` command."""

import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def run_jags(
    model: str,
    data: Mapping[str, Any],
    monitor: Sequence[str],
    *,
    inits: Mapping[str, Any] | None = None,
    tune: int = 1000,
    draws: int = 1000,
    chains: int = 2,
    seed: int = 1,
    stages: list[tuple[float, float]] | None = None,
) -> tuple[dict[str, np.ndarray], float]:
    """Draws as (chain, draw) by JAGS's names, such as ``phi[1,2]``, and the seconds they took.

    Each chain is a process, and two run at a time. NaN in the data is a missing value.
    ``stages`` is given each chain's seconds before its first step, and from then to its last.
    """

    def chain(number: int) -> dict[str, np.ndarray]:
        generator = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed + number}\n'
        script = ['model in "model"', 'data in "data"', "compile", 'parameters in "inits"']
        script += [
            "initialize",
            'samplers to "ready"',
            f"adapt {tune // 2}",
            f"update {tune - tune // 2}",
        ]
        script += [*(f"monitor {name}" for name in monitor), f"update {draws}"]
        script += ['samplers to "done"', "coda *", "exit"]
        files = {"model": model, "data": _dump(data), "inits": generator + _dump(inits or {})}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for file, text in (files | {"script": "\n".join(script)}).items():
                (folder / file).write_text(text + "\n")
            done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
            if not (folder / "CODAindex.txt").exists():
                raise RuntimeError(done.stdout + done.stderr)
            if stages is not None:
                times = [(folder / file).stat().st_mtime for file in ("script", "ready", "done")]
                stages.append((times[1] - times[0], times[2] - times[1]))
            values = np.loadtxt(folder / "CODAchain1.txt", usecols=1)
            index = map(str.split, (folder / "CODAindex.txt").read_text().splitlines())
            return {node: values[int(first) - 1 : int(last)] for node, first, last in index}

    start = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(chain, range(chains)))
    seconds = time.perf_counter() - start
    return {node: np.array([one[node] for one in results]) for node in results[0]}, seconds


def _dump(values: Mapping[str, Any]) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value, float)
        cells = ", ".join("NA" if np.isnan(x) else repr(x) for x in array.ravel("F").tolist())
        text = f"c({cells})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {text}')
    return "\n".join(lines)
