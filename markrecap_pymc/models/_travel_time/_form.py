"""The variants of the model, and simulation from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.kernels import _passage, _passage_draws

# q and p as (rows, lines), mu and Sigma.
type Values = tuple[Floats, Floats, Floats, Floats]

_TIMES = {
    "cumulative": _passage.LOG,
    "paper": _passage.LOG,
    "interval": _passage.REACH,
    "normal": _passage.PLAIN,
}
_SURVIVAL = ("daily", "reach")


@dataclass(frozen=True)
class Form:
    """The options ``times`` and ``survival``, checked."""

    times: str = "cumulative"
    survival: str = "daily"

    def __post_init__(self) -> None:
        for name, valid in [("times", list(_TIMES)), ("survival", list(_SURVIVAL))]:
            value = getattr(self, name)
            if not isinstance(value, str) or value not in valid:
                raise SpecError(unknown(f"value of {name}", value, valid))

    @property
    def daily(self) -> bool:
        return self.survival == "daily"

    @property
    def logged(self) -> bool:
        return self.times != "normal"

    @property
    def by_reach(self) -> bool:
        return self.times == "interval"

    @property
    def has_constant(self) -> bool:
        """Whether the density is divided by the chance that times are in order."""
        return self.times in ("cumulative", "normal")

    @property
    def flags(self) -> Ints:
        """For the simulator."""
        return np.array([self.logged, self.by_reach, self.daily], np.int64)

    def settings(self, mode: int) -> Ints:
        """For the likelihood."""
        return np.array([_TIMES[self.times], self.daily, mode], np.int64)

    def normal(self, days: Floats) -> Floats:
        """The variables that are multivariate normal, or NaN where they were not observed."""
        days = np.diff(days, prepend=0) if self.by_reach else days
        return np.log(days) if self.logged else days

    def draw(self, values: Values, row: Ints, removal: Floats, rng: np.random.Generator) -> Floats:
        """Days coded as in `coded`, for fish on these rows of ``q`` and ``p``."""
        seed = rng.integers(2**32, size=1)
        return _passage_draws.simulate(seed, *values, row, removal, self.flags)


def coded(data: Passages) -> Floats:
    """The days, with 0 for a fish that was missed, and a negative time where it was removed."""
    days = np.nan_to_num(data.days)
    days[data.removed, data._last[data.removed] - 1] *= -1
    return days


def decoded(days: Floats, like: Passages) -> Any:
    times = np.where(days == 0, np.nan, np.abs(days))
    return like._remade(days=times, lines=like.lines, removed=(days < 0).any(axis=1))


def removal_rates(data: Passages) -> Floats:
    """The share of the fish detected at each line that were removed there."""
    return (coded(data) < 0).sum(axis=0) / np.maximum(data._seen.sum(axis=0), 1)
