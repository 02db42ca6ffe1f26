"""Simulation-based calibration of every family, through ``mr.fit_many``.

    uv run python benchmarks/calibration.py [--replicates 200] [--designs cjs recovery]

Each replicate draws a truth from the prior and data from the truth, and ranks the truth among 99
thinned draws of the posterior. If all is right, the ranks of every estimate are uniform. They are
tested by chi-square in ten bins, and the smallest p is adjusted for the number of estimates
(Sidak). The design ``wrong`` fits a two-year interval as one year, and must fail.
The command exits with 1 if it does not, or if any other does.
"""

import argparse
import multiprocessing
import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import markrecap_pymc as mr
from markrecap_pymc.assess._diagnose import estimated
from markrecap_pymc.inference._density import Density
from markrecap_pymc.models._family import FAMILIES

LIMIT = 0.01
THIN = 6
SAMPLER = {"chains": 1, "tune": 400, "draws": 99 * THIN}
COLUMNS = ["Design", "Replicates", "Estimates", "SD / prior's", "Diverged", "p", "Ranks"]


@dataclass(frozen=True)
class Design:
    """``like`` gives the design. No prior may depend on the outcomes, as some defaults do."""

    family: str
    like: Callable[[], Any]
    model: dict[str, Any]
    spoil: Callable[[Any], Any] = lambda data: data


def _marked(intervals: list[float]) -> mr.Histories:
    attributes = {"sex": ["f", "m"] * 125, "mass": np.random.default_rng(1).normal(size=250)}
    design = {"released": 50, "occasions": 6, "intervals": intervals, "attributes": attributes}
    return mr.simulate("cjs", seed=1, phi=0.7, p=0.6, **design)


def _ringed() -> mr.Recoveries:
    design = {"released": [150] * 3, "occasions": 4, "groups": {"ringed_as": ["young", "adult"]}}
    return mr.simulate("recovery", seed=1, phi1=0.4, phi=0.7, r=0.3, **design)


def _sites() -> mr.Histories:
    truth = {"phi": [0.7, 0.8], "p": 0.6, "psi": [[0.7, 0.3], [0.2, 0.8]]}
    return mr.simulate("multistate", seed=1, released=[[25] * 4] * 2, **truth)


def _migrants() -> mr.Histories:
    return mr.simulate("stopover", seed=1, phi=0.8, p=0.4, transience=0.4, released=25, occasions=8)


def _fish() -> Any:
    truth = {"q": 0.97, "p": 0.8, "mu": [1, 1.5, 2], "Sigma": 0.1 + 0.1 * np.eye(3)}
    return mr.simulate("travel_time", seed=1, released=50, lines=["a", "b", "c"], **truth)


def _lines() -> mr.Transects:
    return mr.simulate(
        "distance", seed=1, sigma=20, detections=80, effort=[1000] * 5, truncation=50
    )


def _surveys() -> Any:
    truth = {"beta": [0.5, -1], "sigma2": 0.02, "n0": 0.5}
    return mr.simulate("density_dependence", seed=1, years=25, se=0.03, **truth)


_PLAUSIBLE = {"phi": "Beta(6, 2)", "p": "Beta(4, 3)"}
_FISH = {
    "q": "Beta(40, 2)",
    "p": "Beta(6, 2)",
    "mu": "Normal(1.5, 0.6)",
    "Sigma:sd": "LogNormal(-1.2, 0.3)",
}
_GROWTH = {
    "beta[0]": "Normal(0.5, 0.1)",
    "beta[1]": "Normal(-1, 0.2)",
    "sigma2": "LogNormal(-4, 0.4)",
}
DESIGNS = {
    "cjs": Design("cjs", lambda: _marked([1, 2, 1, 1, 1]), {"phi": "~ mass", "p": "~ sex"}),
    "cjs_random": Design("cjs", lambda: _marked([1] * 5), {"phi": "~ sex + (1|time)"}),
    "recovery": Design("recovery", _ringed, {"phi1": "~ time"}),
    "multistate": Design("multistate", _sites, {"priors": _PLAUSIBLE}),
    "stopover": Design("stopover", _migrants, {}),
    "travel_time": Design("travel_time", _fish, {"q": "~ 1", "priors": _FISH}),
    "distance": Design(
        "distance",
        _lines,
        {"key": "hazard_rate", "truncation": 50, "priors": {"sigma": "LogNormal(3, 0.4)"}},
    ),
    "density_dependence": Design(
        "density_dependence", _surveys, {"priors": _GROWTH | {"n0": "LogNormal(-0.7, 0.2)"}}
    ),
    "wrong": Design(
        "cjs",
        lambda: _marked([1, 2, 1, 1, 1]),
        {"priors": _PLAUSIBLE},
        lambda data: mr.Histories(data.histories),
    ),
}


def calibrate(name: str, replicates: int, seed: int, pool: Executor) -> bool:
    design, rng = DESIGNS[name], np.random.default_rng(seed)
    problem = FAMILIES[design.family].specify(design.like(), design.model)
    space = Density(problem).space
    drawn = space.constrain(space.prior(replicates, rng))
    truth = estimated(problem, drawn)
    jobs = {
        i: {"model_name": design.family, "data": design.spoil(data)} | design.model | SAMPLER
        for i, data in enumerate(problem.replicates(drawn, rng))
    }
    fits = mr.fit_many(jobs, pool, seed=seed, progress=False)
    if fits.errors:
        raise next(iter(fits.errors.values()))
    ranks, sds, diverged = [], [], 0
    for i, fit in fits.items():
        rows = estimated(fit._problem, fit._posterior.stacked)
        assert rows.labels == truth.labels
        ranks.append((rows.values[::THIN] < truth.values[i]).sum(axis=0))
        sds.append(rows.values.std(axis=0))
        diverged += bool(fit._posterior.divergences)
    bins = [np.bincount(own // 10, minlength=10) for own in np.transpose(ranks)]
    p = stats.chisquare(bins, axis=1).pvalue
    adjusted = -np.expm1(len(p) * np.log1p(-p.min()))
    # A sampler that ignored the data would have uniform ranks too, and a ratio of one here.
    narrowing = np.median(np.mean(sds, axis=0) / truth.values.std(axis=0))
    cells = [f"`{name}`", replicates, len(p), f"{narrowing:.2f}", diverged]
    cells += [f"{adjusted:.2g}", "uniform" if adjusted > LIMIT else "**not uniform**"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return (adjusted > LIMIT) == (name != "wrong")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--designs", nargs="+", default=list(DESIGNS), choices=list(DESIGNS))
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    assert set(FAMILIES) <= {design.family for design in DESIGNS.values()}
    warnings.simplefilter("ignore", mr.FitWarning)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        study = partial(calibrate, replicates=options.replicates, seed=options.seed, pool=pool)
        return int(not all(list(map(study, options.designs))))


if __name__ == "__main__":
    raise SystemExit(main())
