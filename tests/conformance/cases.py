"""What the suite needs from a family: a module ``<family>.py`` here, with CASES and SPACES."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import markrecap_pymc.models  # noqa: F401  (registers the families)
from markrecap_pymc.models._family import FAMILIES

from ..support import quiet_fit
from . import outside  # noqa: F401  (registers a family as a user would)


@dataclass(frozen=True)
class Case:
    """A small data set and a model of it.

    ``written_out`` and ``shuffled`` are the same data with one row a unit, and in another order.
    ``units`` is how many entries the log likelihood has, or None if it has no unit. Cases that
    are ``thorough`` also go through PyMC's own functions, which are slow to compile.
    ``refused`` names the pieces of the shared layer that must say why they do not apply.
    ``slow`` cases need a compile of their own, and run only with the slow tests.
    A prior that is ``drawn_in_python`` is one that PyTensor says it cannot compile.
    ``kind`` is for data whose file does not show its format.
    """

    name: str
    data: Any
    arguments: dict = field(default_factory=dict)
    units: int | None = None
    written_out: Any = None
    shuffled: Any = None
    thorough: bool = False
    refused: tuple = ()
    slow: bool = False
    drawn_in_python: bool = False
    kind: str | None = None


@dataclass(frozen=True)
class Space:
    """Every outcome of one unit, each as a data set.

    ``like`` is many such units, and ``count`` gives how often each outcome is in a data set.
    """

    name: str
    truth: dict
    outcomes: list
    like: Any
    count: Callable


_fits = {}


def fitted(family, case):
    """One fit of each case, for the tests that only look at it."""
    if (family, case.name) not in _fits:
        _fits[family, case.name] = quiet_fit(family, case.data, draws=500, **case.arguments)
    return _fits[family, case.name]


def collect(attribute):
    """(family, item) for every registered family. One without a module fails the collection."""
    return [
        (family, item)
        for family in FAMILIES
        for item in getattr(import_module(f"{__package__}.{family}"), attribute)
    ]
