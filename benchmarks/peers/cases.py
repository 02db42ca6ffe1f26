"""The work that every tool is given: the same data and priors, and the same rows to report."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from _calvert import ROWS, in_year, mean_of
from scipy.special import expit

import markrecap_pymc as mr

FIELD_DATA = Path(os.environ.get("MARKRECAP_FIELD_DATA", "../shared/field-data"))


@dataclass(frozen=True)
class Run:
    """The length of each chain, and for a peer its data and JAGS's starting values."""

    data: dict[str, Any]
    tune: int = 1000
    draws: int = 20_000
    inits: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Case:
    """``peer`` names the peers' models, which report ``rows`` as ``theta``.

    ``ours`` are arguments of ``mr.fit``. ``nuts`` is for all but JAGS. ``accept`` is the peers'
    target acceptance, raised where their default leaves many divergences.
    """

    peer: str
    ours: dict[str, Any]
    rows: list[str]
    nuts: Run
    jags: Run
    latent: Run | None = None
    accept: float = 0.8


def _cjs(name: str) -> dict[str, Any]:
    table = mr.datasets.load(name)
    columns, m = table.to_cormack(), table.recaptures
    seen, never = columns.resighted[1:], table.released - m.sum(axis=1)
    counts = {"seen": seen, "missed": columns.known_alive[:-1] - seen, "last": never}
    return {"T": len(m), "m": np.column_stack([m, never]), "R": table.released} | counts


def dipper() -> Case:
    rows = [f"phi[{y}]" for y in range(1981, 1987)] + [f"p[{y}]" for y in range(1982, 1988)]
    run = Run(_cjs("dipper"))
    m, t = run.data["m"], np.arange(7)
    first, fate = np.repeat(np.nonzero(m), m[m > 0], axis=1)
    known = (first[:, None] <= t) & (t <= np.where(fate < 6, fate + 1, first)[:, None])
    states = {"z": np.where(known, 1, np.nan), "y": t == fate[:, None] + 1}
    sizes = {"T": 6, "N": len(first), "first": first + 1, "end": np.minimum(fate + 1, 6)}
    gone = (fate[:, None] == 6) & (t > first[:, None])
    latent = Run(states | sizes, inits={"z": np.where(gone, 0, np.nan)})
    return Case("dipper", {"model_name": "dipper_time"}, rows, run, run, latent)


def teal() -> Case:
    table = mr.datasets.load("teal")
    m = np.column_stack([table.recoveries, table.released - table.recoveries.sum(axis=1)])
    rows = [f"phi1[{y}]" for y in range(1961, 1968)] + [f"phi[age={a}]" for a in range(1, 12)]
    run = Run({"I": 7, "J": 12, "m": m, "R": table.released})
    return Case("teal", {"model_name": "teal_tac"}, [*rows, "r"], run, run)


def spline() -> Case:
    x = mr.datasets.load("stork").covariates["rainfall"].to_numpy()
    z = np.maximum(x[:, None] - np.quantile(x, [0.2, 0.4, 0.6, 0.8]), 0)
    rows = [f"phi[{y}]" for y in range(1956, 1972)] + ["p", "phi:sd(s(rainfall))", "phi:sd(time)"]
    run = Run(_cjs("stork") | {"K": 4, "x": x, "Z": z}, draws=5000)
    jags = replace(run, draws=50_000, inits={"beta": [0.5, 0], "tau": 10, "tau.b": 10})
    return Case("spline", {"model_name": "stork_spline"}, rows, run, jags, accept=0.99)


def ducks() -> Case:
    table = mr.datasets.load("ducks_simulated").to_frame()
    y = table["estimate"].to_numpy()
    rows = ["beta[0]", "beta[1]", "sigma2", *(f"n[{int(year)}]" for year in table["year"])]
    data = {"N": len(y), "T": len(y), "y": y, "se": table["se"].to_numpy()}
    run = Run(data | {"zero": [0, 0], "vague": np.eye(2) / 100}, draws=10_000)
    jags = replace(run, draws=20_000, inits={"x": np.log(y), "tau": 30})
    return Case("ducks", {"model_name": "ducks_lag1"}, rows, run, jags)


def simulated_animals(n: int, occasions: int) -> mr.Histories:
    rng = np.random.default_rng(n)
    mass, first = rng.normal(size=n), rng.integers(0, occasions - 1, n)
    texts = ["0" * t + "1" + "0" * (occasions - 1 - t) for t in first]
    like = mr.Histories(texts, attributes={"mass": mass})
    p = rng.uniform(0.4, 0.6, occasions - 1)
    return mr.simulate("cjs", seed=1, like=like, phi=expit(1 + mass / 2)[:, None], p=p)


def animals(n: int, occasions: int, jags_steps: int) -> Case:
    histories = simulated_animals(n, occasions)
    y = np.array([[mark == "1" for mark in text] for text in histories.histories])
    last = occasions - 1 - y[:, ::-1].argmax(axis=1)
    order, t = np.argsort(last, kind="stable"), np.arange(occasions)
    y, last, x = y[order], last[order], histories.attributes["mass"].to_numpy()[order]
    first = y.argmax(axis=1)
    known = (first[:, None] <= t) & (t <= last[:, None])
    alive = (known[:, :-1] & known[:, 1:]).sum(axis=0)
    seen = (known[:, :-1] & y[:, 1:]).sum(axis=0)
    data = {"N": n, "T": occasions - 1, "x": x, "survived": last - first, "last": last + 1}
    data |= {"seen": seen, "missed": alive - seen, "alive": alive, "one": np.ones(n)}
    data |= {"gone": np.searchsorted(last, t[:-1], "right")}
    jags = Run(data, jags_steps, jags_steps, {"beta": [1, 0.5]})
    latent = replace(
        jags,
        data=data | {"first": first + 1, "y": y, "z": np.where(known, 1, np.nan)},
        inits=jags.inits | {"z": np.where(t > last[:, None], 0, np.nan)},
    )
    priors = dict.fromkeys(["phi:Intercept", "phi:mass"], "Normal(0, 1.5)")
    ours = {"model_name": "cjs", "data": histories, "phi": "~ mass", "p": "~ time"}
    rows = [*priors, *(f"p[{k}]" for k in range(2, occasions + 1))]
    return Case("animals", ours | {"priors": priors}, rows, Run(data, draws=1000), jags, latent)


def _releases(histories: mr.Histories, rows: Any = slice(None)) -> tuple[np.ndarray, np.ndarray]:
    """Recaptures by release, recapture and their two states; and those never seen again."""
    n, states = histories.n_occasions - 1, histories.states
    m, never = np.zeros((n, n, len(states), len(states))), np.zeros((n, len(states)))
    for text, count in zip(np.array(histories.histories)[rows], histories.freq[rows], strict=True):
        captures = [(t, states.index(mark)) for t, mark in enumerate(text) if mark != "0"]
        for (i, a), (j, b) in pairwise(captures):
            m[i, j - 1, a, b] += abs(count)
        if captures[-1][0] < n and count > 0:
            never[captures[-1]] += count
    return m, never


def _latent_states(histories: mr.Histories, steps: int) -> Run:
    """One row an animal. Unseen, it starts in the first state until its last capture, then dead."""
    marks = ["0", *histories.states]
    codes = [[marks.index(mark) for mark in text] for text in histories.histories]
    z = np.repeat(codes, histories.freq, axis=0)
    seen = z > 0
    alive, marked = seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0, seen.cumsum(axis=1) > 0
    data = {"z": np.where(seen, z, np.nan), "w": seen, "first": seen.argmax(axis=1) + 1}
    start = np.where(seen | ~marked, np.nan, np.where(alive, 1, len(marks)))
    return Run(data | {"N": len(z)}, steps, steps, {"z": start})


def geese() -> Case:
    histories = mr.read(FIELD_DATA / "geese.inp")
    m, never = _releases(histories)
    rows = np.concatenate([m.transpose(0, 2, 1, 3).reshape(5, 3, 15), never[..., None]], axis=2)
    data = {"T": 5, "K": 3, "m": m, "never": never, "rows": rows, "R": rows.sum(axis=2)}
    formulas = {"phi": "~ state:time", "p": "~ state:time", "psi": "~ move:time"}
    labels = [f"phi[{k}, {t}]" for k in "123" for t in range(1, 6)]
    labels += [f"p[{k}, {t}]" for k in "123" for t in range(2, 7)]
    latent = _latent_states(histories, 50)
    latent = replace(latent, data=latent.data | {"T": 5, "K": 3})
    ours = {"model_name": "multistate", "data": histories} | formulas
    return Case("geese", ours, labels, Run(data, draws=4000), Run(data), latent)


def season_rows(years: int) -> list[str]:
    rows = [in_year(row, year) for row in ROWS for year in range(1, years + 1)]
    return [*rows, *map(mean_of, ROWS)]


def latent_seasons(histories: mr.Histories) -> Run:
    run = _latent_states(histories, 100)
    year = np.repeat(histories.attributes["year"].to_numpy(int), histories.freq)
    data = {"Y": year.max(), "T": histories.n_occasions, "year": year}
    return replace(run, data=run.data | data, inits=run.inits | {"mu": [0] * 5, "tau": [1] * 5})


def seasons() -> Case:
    histories = mr.datasets.load("source_sink_simulated")
    year, n = histories.attributes["year"].to_numpy(), histories.n_occasions - 1
    tables = [_releases(histories, year == y) for y in range(1, 11)]
    m = np.array([[np.trace(own, gap) for gap in range(n)] for own, _ in tables])
    never = np.array([own[::-1] for _, own in tables])
    run = Run({"Y": 10, "T": n, "m": m, "never": never, "zero": np.zeros(10)}, draws=4000)
    jags = replace(run, draws=10_000, inits={"mu": np.zeros(5), "tau": np.ones(5)})
    ours = {"model_name": "source_sink"}
    return Case("seasons", ours, season_rows(10), run, jags, latent_seasons(histories))


CASES: dict[str, Callable[[], Case]] = {
    "dipper": dipper,
    "teal": teal,
    "spline": spline,
    "ducks": ducks,
    "2000": partial(animals, 2000, 15, jags_steps=150),
    "10000": partial(animals, 10_000, 20, jags_steps=60),
    "geese": geese,
    "seasons": seasons,
}
