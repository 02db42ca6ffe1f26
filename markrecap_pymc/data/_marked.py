"""What all containers of marked animals have in common."""

import copy
from abc import ABC, abstractmethod
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._timeline import Timeline


class Container(ABC):
    """Validated data that cannot be changed once made."""

    _origin: Origin
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """What was inferred or passed over when the data were read."""
        return self._notes

    @abstractmethod
    def write(self, path: str | PathLike[str]) -> None:
        """Write a file that `markrecap_pymc.read` reads back."""

    def with_covariates(self, covariates: Any) -> Self:
        raise DataError(f"{type(self).__name__} data take no covariates of time.")

    @abstractmethod
    def _description(self) -> list[str]:
        """A headline, then lines of detail."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Constructor arguments that make an equal container."""

    def _observations(self) -> Self:
        """Without what only explains the data. Fits of equal observations can be compared."""
        return self

    def _remade(self, **changes: Any) -> Self:
        """A new container, validated, with some constructor arguments changed."""
        make: Any = type(self)
        return make(**self._arguments() | changes, _origin=self._origin)

    def _with(self, **private: Any) -> Self:
        other = copy.copy(self)
        vars(other).update({f"_{name}": value for name, value in private.items()})
        return other

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"{type(self).__name__} cannot be changed; make a new one.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        theirs = other._arguments()
        return all(_same(value, theirs[name]) for name, value in self._arguments().items())

    def __repr__(self) -> str:
        head, *details = self._description()
        notes = [f"Note: {note}" for note in self._notes]
        return "\n".join([head, *(f"  {line}" for line in [*details, *notes])])


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, pd.DataFrame) and isinstance(b, pd.DataFrame):
        a, b = (
            frame.astype(object).sort_index(axis=1, key=lambda names: names.map(str))
            for frame in (a, b)
        )
        return bool(a.equals(b))
    return np.array_equal(a, b)


class Marked(Container):
    """Animals that were marked and looked for again on a series of occasions."""

    _timeline: Timeline
    _unsampled: NDArray[np.bool_]

    @property
    @abstractmethod
    def n_animals(self) -> int:
        """How many animals were marked."""

    @property
    def n_occasions(self) -> int:
        return len(self._timeline.times)

    @property
    def occasions(self) -> Floats:
        """The time of each occasion."""
        return self._timeline.times

    @property
    def intervals(self) -> Floats:
        """The length of each interval between occasions."""
        return self._timeline.lengths

    @property
    def unsampled(self) -> Floats:
        """The occasions on which nobody looked."""
        return self._timeline.times[self._unsampled]

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the covariates of time, indexed by time."""
        return self._timeline.covariates.copy()

    def with_covariates(self, covariates: Any) -> Self:
        """The same data with more covariates of time, given one row an occasion."""
        return self._with(timeline=self._timeline.with_covariates(covariates))

    def _with_gaps_filled(self) -> Self:
        """An unsampled occasion wherever a whole time unit was skipped."""
        timeline, at = self._timeline.filled()
        source = np.full(len(timeline.times), -1)
        source[at] = np.arange(self.n_occasions)
        return self._retimed(timeline, source)

    def _without_unsampled(self) -> Self:
        """Unsampled occasions left out, and the intervals around each one joined."""
        keep = ~self._unsampled
        return self._retimed(self._timeline.take(keep), np.flatnonzero(keep))

    @abstractmethod
    def _retimed(self, timeline: Timeline, source: Ints) -> Self:
        """The data on a timeline whose occasions come from ``source``, or are unsampled at -1."""

    def _set_unsampled(self, unsampled: Any, activity: Ints) -> None:
        self._unsampled = self._timeline.mask([] if unsampled is None else unsampled, "unsampled")
        for t in np.flatnonzero(self._unsampled & (activity > 0)):
            raise DataError(
                f"Occasion {self._timeline.labels[t]} is given as unsampled, "
                "but animals were caught or released on it."
            )

    def _observations(self) -> Self:
        return self._with(timeline=Timeline(self._timeline.times))

    def _time_arguments(self) -> dict[str, Any]:
        covariates = self._timeline.covariates
        return {
            "begin": float(self.occasions[0]),
            "intervals": self.intervals,
            "covariates": covariates if covariates.size else None,
        }

    def _headline(self) -> str:
        labels = self._timeline.labels
        source = f", from {self._origin.source}" if self._origin.source else ""
        return (
            f"{type(self).__name__}: {self.n_animals:,} animals, "
            f"{self.n_occasions} occasions ({labels[0]} to {labels[-1]}){source}"
        )

    def _time_description(self) -> list[str]:
        lines = []
        if (self.intervals != 1).any():
            lines.append(f"Intervals: {listing(map(label, self.intervals))}")
        if self._unsampled.any():
            lines.append(f"Unsampled occasions: {listing(map(label, self.unsampled))}")
        if self._timeline.covariates.size:
            lines.append(f"Covariates of time: {listing(self._timeline.covariates)}")
        return lines


def gather(array: NDArray[Any], source: Ints, fill: int, axis: int = -1) -> Any:
    """``array`` at ``source`` along an axis, with ``fill`` where the source is -1."""
    shape = list(array.shape)
    shape[axis] = 1
    return np.concatenate([array, np.full(shape, fill, array.dtype)], axis).take(source, axis)
