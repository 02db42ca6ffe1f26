"""When a study's occasions were, and what is known about each."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import floats, read_only, tidy_table

TIME_COLUMNS = ("year", "time", "occasion")
# Times are sums of interval lengths. Rounding makes equal times, and equal ages, compare equal.
DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Timeline:
    """The time of each occasion, and covariates indexed by time."""

    times: Floats
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, n_occasions: int, begin: Any, intervals: Any, covariates: Any = None) -> "Timeline":
        if n_occasions < 2:
            raise DataError(f"Survival needs at least 2 occasions; the data have {n_occasions}.")
        _limits.OCCASIONS.check(n_occasions, "The study")
        start = floats(begin, "begin")
        if start.ndim or not np.isfinite(start):
            raise DataError(f"begin is {begin!r}. Give the time of the first occasion, like 1981.")
        lengths = floats(1 if intervals is None else intervals, "intervals")
        if lengths.ndim == 0:
            lengths = np.full(n_occasions - 1, lengths)
        if lengths.shape != (n_occasions - 1,):
            raise DataError(
                f"intervals has {lengths.size} values, but {n_occasions} occasions have "
                f"{n_occasions - 1} intervals between them."
            )
        times = np.round(start + np.concatenate([[0], np.cumsum(lengths)]), DECIMALS)
        for i in np.flatnonzero(~np.isfinite(lengths) | ~(np.diff(times) > 0)):
            raise DataError(f"Interval {i + 1} has length {lengths[i]:g}. It must be positive.")
        return cls(read_only(times)).with_covariates(covariates)

    @property
    def labels(self) -> list[str]:
        return [label(time) for time in self.times]

    @property
    def lengths(self) -> Floats:
        return np.round(np.diff(self.times), DECIMALS)

    def mask(self, times: Any, name: str) -> NDArray[np.bool_]:
        """Which occasions are at the given times, all of which must be occasions."""
        wanted = np.round(np.atleast_1d(floats(times, name)), DECIMALS)
        for time in wanted[~np.isin(wanted, self.times)]:
            raise DataError(
                f"{name} names {label(time)}, which is not an occasion. "
                f"The occasions are {listing(self.labels)}."
            )
        return np.isin(self.times, wanted)

    def take(self, keep: NDArray[np.bool_]) -> "Timeline":
        if keep.sum() < 2:
            raise DataError("Survival needs at least 2 occasions; fewer would be left.")
        return replace(self, times=read_only(self.times[keep]))

    def filled(self) -> tuple["Timeline", Ints]:
        """A timeline in steps of one, and where the present occasions fall in it."""
        for i in np.flatnonzero(self.lengths != np.round(self.lengths)):
            raise DataError(
                f"The interval that starts at {self.labels[i]} has length {self.lengths[i]:g}. "
                "Only whole-number intervals can be filled with unsampled occasions."
            )
        _limits.OCCASIONS.check(
            self.times[-1] - self.times[0] + 1, "With its gaps filled, the study"
        )
        at = np.round(self.times - self.times[0]).astype(np.int64)
        times = np.round(self.times[0] + np.arange(at[-1] + 1), DECIMALS)
        return replace(self, times=read_only(times)), at

    def with_covariates(self, covariates: Any) -> "Timeline":
        """Add covariates of time. One that is here already is replaced."""
        if covariates is None:
            return self
        frame = self._by_time(tidy_table(covariates, "covariates"))
        kept = self.covariates.drop(columns=frame.columns, errors="ignore")
        return replace(self, covariates=pd.concat([kept, frame], axis=1) if kept.size else frame)

    def _by_time(self, frame: pd.DataFrame) -> pd.DataFrame:
        named = [column for column in frame if column.strip().lower() in TIME_COLUMNS]
        index = frame.index
        unlabelled = isinstance(index, pd.RangeIndex) and index.start == 0 and index.name is None
        n = len(self.times)
        if len(named) > 1:
            raise DataError(f"covariates has columns {listing(named)}. Keep one to label the rows.")
        if named:
            times = floats(frame.pop(named[0]), f"The covariates' column {named[0]!r}")
        elif not unlabelled:
            times = floats(index, "The covariates' index")
        elif len(frame) in (n, n - 1):
            times = self.times[: len(frame)]
        else:
            raise DataError(
                f"covariates has {len(frame)} unlabelled rows for {n} occasions. Give one row an "
                "occasion, or label the rows with an index or a column called year."
            )
        index = pd.Index(np.round(times, DECIMALS), name="time")
        if index.hasnans:
            raise DataError(f"Row {np.argmax(index.isna()) + 1} of covariates has no time.")
        for time in index[index.duplicated()]:
            raise DataError(f"covariates has two rows for {label(time)}. Give one row an occasion.")
        return frame.set_axis(index)


def as_coordinates(times: Floats) -> list[float]:
    """Whole times as integers, so that ArviZ's ``.sel`` takes 1981."""
    return (times.astype(int) if (times == np.round(times)).all() else times).tolist()
