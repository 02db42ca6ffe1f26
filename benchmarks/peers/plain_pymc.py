"""Each case as a vectorized PyMC graph, with states summed out and no scan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

type Data = dict[str, Any]


def marray(d: Data, phi: Any, p: Any) -> None:
    missed = pt.log(phi) + pt.log1p(-p)
    before = pt.cumsum(missed) - missed
    cells = pt.exp(before - before[:, None]) * phi * p * np.triu(np.ones((d["T"], d["T"])))
    cells = pt.concatenate([cells, 1 - cells.sum(axis=1, keepdims=True)], axis=1)
    row, column = np.nonzero(d["m"])
    pm.Potential("m", (d["m"][row, column] * pt.log(cells[row, column])).sum())


def dipper(d: Data) -> list[Any]:
    phi, p = pm.Uniform("phi", shape=d["T"]), pm.Uniform("p", shape=d["T"])
    marray(d, phi, p)
    return [phi, p]


def teal(d: Data) -> list[Any]:
    m, cohort = d["m"], np.arange(d["I"])
    phi1, phi = pm.Uniform("phi1", shape=d["I"]), pm.Uniform("phi", shape=d["J"] - 1)
    r, reach = pm.Uniform("r"), pt.cumsum(pt.log(phi))
    by_age = np.array([np.trace(m[:, :-1], age) for age in range(1, d["J"])])
    found, first = m[:, :-1].sum(axis=1), m[cohort, cohort]
    each = first * pt.log1p(-phi1) + (found - first) * pt.log(phi1) + found * pt.log(r)
    each += m[:, -1] * pt.log1p(-r * (1 - phi1 * pt.exp(reach[d["J"] - 2 - cohort])))
    pm.Potential("m", each.sum() + (by_age * (reach - pt.log(phi) + pt.log1p(-phi))).sum())
    return [phi1, phi, r]


def spline(d: Data) -> list[Any]:
    beta, p = pm.Normal("beta", 0, 1000, shape=2), pm.Uniform("p")
    sd_b, sd = pm.Gamma("tau_b", 0.001, 0.001) ** -0.5, pm.Gamma("tau", 0.01, 0.01) ** -0.5
    curve = beta[0] + beta[1] * d["x"] + (d["Z"] * pm.Normal("b", shape=d["K"])).sum(axis=1) * sd_b
    phi = pt.sigmoid(curve + sd * pm.Normal("e", shape=d["T"]))
    marray(d, phi, p)
    return [phi, p, sd_b, sd]


def ducks(d: Data) -> list[Any]:
    beta, sigma2 = (
        pm.Normal("beta", 0, 10, shape=2),
        pm.InverseGamma("sigma2", 0.001, 0.001, initval=0.05),
    )
    n0 = pm.TruncatedNormal("n0", 0.54, 0.13**0.5, lower=0)
    x = pm.Flat("x", shape=d["T"], initval=np.log(d["y"]))
    before = pt.concatenate([pt.log(n0)[None], x[:-1]])
    growth = pm.Normal.dist(before + beta[0] + beta[1] * pt.exp(before), pt.sqrt(sigma2))
    pm.Potential("growth", pm.logp(growth, x))
    pm.Normal("y", pt.exp(x), d["se"], observed=d["y"])
    return [beta, sigma2, pt.exp(x)]


def animals(d: Data) -> list[Any]:
    beta, p = pm.Normal("beta", 0, 1.5, shape=2), pm.Uniform("p", shape=d["T"])
    phi = pt.sigmoid(beta[0] + beta[1] * d["x"])
    total = (d["survived"] * pt.log(phi)).sum() + (
        d["seen"] * pt.log(p) + d["missed"] * pt.log1p(-p)
    ).sum()
    chi = pt.ones(d["N"])
    for t in reversed(range(d["T"])):
        chi = pt.where(np.arange(d["N"]) < d["gone"][t], 1 - phi * (1 - (1 - p[t]) * chi), chi)
    pm.Potential("histories", total + pt.log(chi).sum())
    return [beta, p]


def _times(a: Any, b: Any) -> Any:
    return (a[..., None] * b[..., None, :, :]).sum(axis=-2)


def geese(d: Data) -> list[Any]:
    n, k = d["T"], d["K"]
    phi, p = pm.Uniform("phi", shape=(n, k)), pm.Uniform("p", shape=(n, k))
    move = phi[..., None] * pm.Dirichlet("psi", np.ones(k), shape=(n, k, k))
    cell, total, found = move * p[:, None], 0, pt.zeros((n, k))
    missed = move - cell
    for gap in range(n):
        release = np.arange(n - gap)
        total += (d["m"][release, release + gap] * pt.log(cell)).sum()
        found = found[: n - gap].inc(cell.sum(axis=2))
        cell = _times(missed[: n - gap - 1], cell[1:]) if gap < n - 1 else None
    pm.Potential("m", total + (d["never"] * pt.log1p(-found)).sum())
    return [phi.T, p.T]


def seasons(d: Data) -> list[Any]:
    mu, tau = pm.Normal("mu", 0, 1000**0.5, shape=5), pm.Gamma("tau", 0.001, 0.001, shape=5)
    v = pt.sigmoid(mu[:, None] + pm.Normal("e", shape=(5, d["Y"])) / pt.sqrt(tau)[:, None])
    psi = pt.stack([1 - v[3], v[3], v[4], 1 - v[4]], axis=1).reshape((d["Y"], 2, 2))
    move, p = v[:2].T[..., None] * psi, v[2][:, None, None]
    cells = [move * p]
    for _ in range(d["T"] - 1):
        cells.append(_times(move * (1 - p), cells[-1]))
    cell = pt.stack(cells, axis=1)
    never = d["never"] * pt.log1p(-cell.sum(axis=3).cumsum(axis=1))
    pm.Potential("m", (d["m"] * pt.log(cell)).sum() + never.sum())
    return [v, pt.sigmoid(mu)]


def build(name: str, data: Data) -> pm.Model:
    function: Callable[[Data], list[Any]] = globals()[name]
    with pm.Model() as model:
        pm.Deterministic("theta", pt.concatenate([part.ravel() for part in function(data)]))
    return model
