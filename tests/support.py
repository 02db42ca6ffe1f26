"""Helpers that the tests share."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import markrecap_pymc as mr
from markrecap_pymc._catalogue import find
from markrecap_pymc._reproduce import UNEXPLAINED, Z, verdicts
from markrecap_pymc.assess._measure import statistic_of as estimate
from markrecap_pymc.inference._density import Density


def quiet_fit(*args, seed=1, **kwargs):
    """A fit whose warnings are beside the point of the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mr.FitWarning)
        return mr.fit(*args, seed=seed, progress=False, **kwargs)


def problem_of(name, data=None, **arguments):
    entry = find(name)
    return entry.family.specify(*entry.complete(data, arguments))


def density_of(name, data=None, **arguments):
    return Density(problem_of(name, data, **arguments))


def assert_close(draws, statistic, expected, error=0.0, name=""):
    value, own = estimate(draws, statistic)
    z = (value - expected) / np.hypot(own, error)
    assert abs(z) < Z, f"{name} {statistic}: {value:.5f}, expected {expected:.5f} (z = {z:.1f})"


def reference(case, model=None):
    """Values recomputed with JAGS, quadrature or closed forms, which no catalogue entry holds."""
    table = pd.read_csv(Path(__file__).with_name("reference.csv"))
    return table[(table["case"] == case) & ((table["model"] == model) | (model is None))]


def assert_reproduces(fit, values):
    table = verdicts(fit, values)
    assert len(table)
    assert table[table["verdict"] == UNEXPLAINED].to_dict("index") == {}


def draws_of(fit, *names):
    """(chain, draw) values by row label."""
    quantities = [
        fit._problem.quantity(n, fit._posterior.draws) for n in names or fit._problem.reported
    ]
    return {label: q.values[..., i] for q in quantities for i, label in enumerate(q.labels)}


def history_probability(history, phi, p, lengths=None, lost=False):
    """By summing over the time of death, with nothing in common with the package's kernel.

    ``phi(t)`` and ``p(t)`` are for the interval that starts at position t.
    """
    n = len(history)
    first, last = history.index("1"), history.rindex("1")
    end = last if lost else n - 1

    def survive(t):
        return phi(t) ** (1 if lengths is None else lengths[t])

    total = 0.0
    for final in range(last, end + 1):
        chance = 1.0 if final == end else 1 - survive(final)
        for t in range(first, final):
            mark = history[t + 1]
            chance *= survive(t) * (1 if mark == "." else p(t) if mark == "1" else 1 - p(t))
        total += chance
    return total
