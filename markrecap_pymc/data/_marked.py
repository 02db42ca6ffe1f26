"""What all containers of marked animals have in common."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._timeline import Timeline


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
        return (
            f"{type(self).__name__}: {self.n_animals:,} animals, "
            f"{self.n_occasions} occasions ({labels[0]} to {labels[-1]}){self._from_source}"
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
