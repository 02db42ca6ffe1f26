"""How the cost grows with the number of animals, and what a new formula or prior costs.

    uv run python benchmarks/scaling.py [--whole]

``--whole`` instead makes a default fit of 100,000 animals with LOO, which takes some minutes.
"""

import argparse
import resource
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from peers.cases import FIELD_DATA, simulated_animals

import markrecap_pymc as mr
from markrecap_pymc._catalogue import find
from markrecap_pymc.inference._density import Density

MODEL = {"phi": "~ mass", "p": "~ time"}


def seconds(work: Callable[[], Any]) -> float:
    return timeit.timeit(work, number=1)


def fit(data: Any, **model: Any) -> float:
    return seconds(lambda: mr.fit("cjs", data, seed=1, progress=False, **model))


def gradient(family: str, data: Any, model: dict[str, str]) -> Callable[[], Any]:
    density = Density(find(family).family.specify(data, model))
    call = partial(density, density.space.start(1))
    call()
    return call


def least(calls: list[Callable[[], Any]], number: int) -> np.ndarray:
    """Each call's seconds. They take turns, so that a busy spell slows all alike."""
    times = [[timeit.timeit(call, number=number) for call in calls] for _ in range(30)]
    return np.min(times, axis=0) / number


def row(name: str, pair: Any, unit: str, target: str) -> None:
    a, b = pair
    print(f"| {name} | {a:.3g} {unit} | {b:.3g} {unit} | {b / a:.2g} | {target} |", flush=True)


def with_covariates() -> None:
    gradient("cjs", simulated_animals(2000, 5), MODEL)
    calls, peaks = [], []
    for data in (simulated_animals(n, 20) for n in (10_000, 100_000)):
        tracemalloc.start()
        calls.append(gradient("cjs", data, MODEL))
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    row(
        "A gradient with a covariate: 10,000 and 100,000 animals",
        least(calls, 20) * 1e3,
        "ms",
        "12",
    )
    row("Peak memory in building that model", peaks, "MB", "12")


def without_covariates() -> None:
    crowd = mr.simulate("cjs", seed=1, phi=0.73, p=0.5, released=111_112, occasions=10)
    counted = crowd.to_frame().groupby("ch")["freq"].sum()
    distinct, million = (mr.Histories(counted.index, freq) for freq in (None, counted))
    fit(distinct)
    pair = [min(fit(data, phi="~ time") for _ in range(5)) for data in (distinct, million)]
    row(f"A fit: {len(counted):,} histories once each, and a million animals", pair, "s", "about 1")
    if (FIELD_DATA / "geese.inp").exists():
        model = {"phi": "~ state * time", "p": "~ state * time", "psi": "~ move:time"}
        files = [FIELD_DATA / name for name in ("geese_500.csv", "geese.inp")]
        calls = [gradient("multistate", file, model) for file in files]
        row("A multistate gradient: 500 and 21,435 geese", least(calls, 1000) * 1e6, "µs", "2")


def plain_pymc(data: mr.MArray, degree: int, sd: float) -> None:
    import nutpie
    import pymc as pm
    from peers.plain_pymc import marray

    table = np.column_stack([data.recaptures, data.released - data.recaptures.sum(axis=1)])
    with pm.Model() as model:
        beta, t = pm.Normal("beta", 0, sd, shape=degree + 1), np.arange(len(table))
        phi = pm.math.sigmoid(sum(beta[k] * t**k for k in range(degree + 1)))
        marray({"T": len(table), "m": table}, phi, pm.Uniform("p"))
    nutpie.sample(nutpie.compile_pymc_model(model), chains=4, tune=1000, progress_bar=False)


def ours(data: mr.MArray, degree: int, sd: float) -> None:
    terms = ["Time", "I(Time ** 2)", "I(Time ** 3)"][:degree]
    priors = {f"phi:{term}": f"Normal(0, {sd})" for term in ["Intercept", *terms]}
    fit(data, phi=f"~ {' + '.join(['1', *terms])}", priors=priors)


def in_a_notebook() -> None:
    """Each side has fitted the dipper once before, so that only the change is new."""
    sides = [partial(side, mr.datasets.load("dipper")) for side in (plain_pymc, ours)]
    for side in sides:
        side(0, 1.5)
    changes = {"formula": [(1, 1.5), (2, 1.5), (3, 1.5)], "prior": [(1, 2), (1, 3), (1, 4)]}
    for name, models in changes.items():
        times = [[seconds(partial(side, *model)) for side in sides] for model in models]
        row(f"A new {name}: plain PyMC and `mr.fit`", np.median(times, axis=0), "s", "0.125")


def whole() -> None:
    data = simulated_animals(100_000, 20)
    start = time.perf_counter()
    result = mr.fit("cjs", data, seed=1, progress=False, **MODEL)
    fitting, scoring = time.perf_counter() - start, seconds(result.loo)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"The fit took {fitting:.0f} s and LOO {scoring:.0f} s, in {peak:.2f} GB (target 2).")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true")
    warnings.simplefilter("ignore", mr.FitWarning)
    if parser.parse_args().whole:
        return whole()
    print("| Comparison | First | Second | Ratio | Target |\n|---|---|---|---|---|")
    with_covariates()
    without_covariates()
    return in_a_notebook()


if __name__ == "__main__":
    main()
