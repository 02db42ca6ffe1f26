"""One tool on one case, in a process of its own: ``python -m peers.tools TOOL CASE STAGE OUT``.

The stage ``compile`` gives CPU seconds. The stage ``sample`` gives seconds on the clock, warm-up
included, and the draws ``theta`` as (chain, draw, row).
"""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from _jags import run_jags
from peers.cases import CASES, Case, Run

HERE = Path(__file__).parent


def run_of(tool: str, case: Case) -> Run | None:
    return {"JAGS": case.jags, "JAGS, latent": case.latent}.get(tool, case.nuts)


def ours(case: Case, sampling: bool) -> dict[str, Any]:
    """What ``mr.fit`` does before its diagnosis, which the peers do not make."""
    from markrecap_pymc._catalogue import find
    from markrecap_pymc.design._quantity import joined
    from markrecap_pymc.inference._density import Density
    from markrecap_pymc.inference._posterior import draw

    run = case.nuts
    arguments = case.ours | {"tune": run.tune, "draws": run.draws, "chains": 2, "seed": 1}
    entry, data = find(arguments.pop("model_name")), arguments.pop("data", None)
    settings, start = entry.take_settings(arguments), time.process_time()
    problem = entry.family.specify(*entry.complete(data, arguments))
    density = Density(problem)
    draw(density, replace(settings, tune=2, draws=2), False)
    if not sampling:
        return {"seconds": time.process_time() - start}
    start, cpu = time.perf_counter(), time.process_time()
    posterior = draw(density, settings, False)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    named = [problem.quantity(name, posterior.draws) for name in problem.reported]
    rows = joined([*named, *problem.coefficients(posterior.draws)])
    theta = rows.values[..., [rows.labels.index(row) for row in case.rows]]
    notes = {"divergences": posterior.divergences, "cores": cpu / seconds}
    return {"theta": theta, "seconds": seconds} | notes


def pymc(case: Case, sampling: bool) -> dict[str, Any]:
    import nutpie
    from peers.plain_pymc import build

    run, start = case.nuts, time.process_time()
    compiled = nutpie.compile_pymc_model(build(case.peer, run.data))
    if not sampling:
        return {"seconds": time.process_time() - start}
    settings = {"chains": 2, "seed": 1, "progress_bar": False, "save_warmup": False}
    nutpie.sample(compiled, tune=2, draws=2, **settings)
    start = time.perf_counter()
    trace = nutpie.sample(
        compiled, tune=run.tune, draws=run.draws, target_accept=case.accept, **settings
    )
    seconds, divergences = time.perf_counter() - start, trace.sample_stats["diverging"].sum()
    return {"theta": trace.posterior["theta"], "seconds": seconds, "divergences": divergences}


def jags(name: str, run: Run, sampling: bool) -> dict[str, Any]:
    """JAGS keeps nothing between runs, so its compile is timed as it samples."""
    if not sampling:
        return {"seconds": 0}
    model = (HERE / f"{name}.jags").read_text()
    data = {name: value for name, value in run.data.items() if re.search(rf"\b{name}\b", model)}
    stages: list[tuple[float, float]] = []
    settings = {"inits": run.inits, "tune": run.tune, "draws": run.draws, "stages": stages}
    found = run_jags(model, data, ["theta"], **settings)[0]
    theta = np.stack([found[f"theta[{i + 1}]"] for i in range(len(found))], axis=-1)
    compiling, seconds = np.max(stages, axis=0)
    return {"theta": theta, "seconds": seconds, "compile": compiling}


def stan(case: Case, sampling: bool, out: Path) -> dict[str, Any]:
    run, file, job = case.nuts, HERE / f"{case.peer}.stan", out.with_suffix(".json")
    declared = re.search(r"data \{(.*?)\}", file.read_text(), re.DOTALL)[1]
    data = {k: np.asarray(v).tolist() for k, v in run.data.items() if f" {k};" in declared}
    settings = {"tune": run.tune, "draws": run.draws * sampling, "target_accept": case.accept}
    job.write_text(json.dumps({"file": str(file), "data": data, "out": str(out)} | settings))
    python = os.environ.get("STAN_PYTHON", sys.executable)
    subprocess.run([python, HERE / "stan_child.py", job], check=True, cwd=out.parent)
    if sampling:
        return dict(np.load(out))
    return {"seconds": os.times().children_user + os.times().children_system}


def main(tool: str, name: str, stage: str, out: str) -> None:
    case, sampling = CASES[name](), stage == "sample"
    work = {
        "ours": lambda: ours(case, sampling),
        "Stan": lambda: stan(case, sampling, Path(out)),
        "PyMC": lambda: pymc(case, sampling),
        "JAGS": lambda: jags(case.peer, case.jags, sampling),
        "JAGS, latent": lambda: jags(f"{case.peer}_latent", case.latent, sampling),
    }
    np.savez(out, **work[tool]())


if __name__ == "__main__":
    main(*sys.argv[1:])
