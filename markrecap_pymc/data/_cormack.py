"""Cormack's (1964) four columns."""

from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin, counts, read_only
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._marked import Marked, gather
from markrecap_pymc.data._timeline import Timeline


class CormackSummary(Marked):
    """Counts by occasion that are sufficient when survival and detection vary only with time.

    Parameters
    ----------
    marked
        Animals marked for the first time.
    resighted
        Animals marked earlier and seen on this occasion.
    last_seen
        Animals released on this occasion and never seen again.
    known_alive
        Animals marked by this occasion and seen after it. It follows from the other columns;
        if given, it is checked against them.
    begin, intervals
        The time of the first occasion, and the length of each interval (one by default).
    lost
        Animals caught on this occasion and not released.
    unsampled
        The times of occasions on which nobody looked.
    covariates
        Covariates of time, one row an occasion.
    """

    def __init__(
        self,
        marked: Any,
        resighted: Any,
        last_seen: Any,
        known_alive: Any = None,
        begin: float = 1,
        intervals: Any = None,
        *,
        lost: Any = None,
        unsampled: Any = None,
        covariates: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        self._origin = origin = _origin or Origin()
        self._marked = counts(marked, "marked", origin, rows=np.size(marked))
        n = len(self._marked)
        _limits.ANIMALS.check(self._marked.sum(dtype=float), origin.source or "The table")
        self._resighted = counts(resighted, "resighted", origin, rows=n)
        self._last_seen = counts(last_seen, "last_seen", origin, rows=n)
        self._lost = counts(np.zeros(n) if lost is None else lost, "lost", origin, rows=n)
        self._timeline = Timeline.of(n, begin, intervals, covariates)
        if known_alive is not None:
            given = counts(known_alive, "known_alive", origin, rows=n)
            for t in np.flatnonzero(given != self.known_alive):
                raise DataError(
                    f"{self._place(t)}: known_alive is {given[t]}, but those marked less those "
                    f"last seen so far come to {self.known_alive[t]}. Check the row for a typo."
                )
        self._validate()
        self._set_unsampled(unsampled, self._marked + self._resighted)

    def _validate(self) -> None:
        before = np.append(0, self.known_alive[:-1])
        caught, ended = self._marked + self._resighted, self._last_seen + self._lost
        for t in range(self.n_occasions):
            if self._resighted[t] > before[t]:
                raise DataError(
                    f"{self._place(t)}: {self._resighted[t]} animals are resighted, but only "
                    f"{before[t]} marked ones are known to be alive. Check the row for a typo."
                )
            if ended[t] > caught[t]:
                raise DataError(
                    f"{self._place(t)}: {ended[t]} animals are seen for the last time, but only "
                    f"{caught[t]} are seen at all. Check the row for a typo."
                )
        if self.known_alive[-1]:
            raise DataError(
                f"{self._place(self.n_occasions - 1)}: {self._marked.sum()} animals are marked "
                f"in all, but {ended.sum()} are last seen. The two totals must agree."
            )
        if not self._marked.any():
            raise DataError(f"{self._origin.source or 'The table'}: no animal is marked.")

    def _place(self, t: int | np.integer) -> str:
        return f"{self._origin.place(t)} (occasion {self._timeline.labels[t]})"

    @property
    def marked(self) -> Ints:
        return self._marked

    @property
    def resighted(self) -> Ints:
        return self._resighted

    @property
    def last_seen(self) -> Ints:
        return self._last_seen

    @property
    def lost(self) -> Ints:
        return self._lost

    @property
    def known_alive(self) -> Ints:
        return np.cumsum(self._marked - self._last_seen - self._lost)

    @property
    def n_animals(self) -> int:
        return int(self._marked.sum())

    def to_frame(self) -> pd.DataFrame:
        """``year`` and the four columns, with ``lost`` if there are losses on capture."""
        names = ["marked", "resighted", "last_seen", "known_alive"]
        names += ["lost"] if self._lost.any() else []
        columns = {name: getattr(self, name) for name in names}
        return pd.DataFrame({"year": self._timeline.labels} | columns)

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV. Covariates of time are not written."""
        resighted = np.where(self._unsampled, ".", self._resighted.astype(str))
        write_csv(path, self.to_frame().assign(resighted=resighted))

    def _retimed(self, timeline: Timeline, source: Ints) -> Self:
        names = ("marked", "resighted", "last_seen", "lost")
        return self._with(
            timeline=timeline,
            unsampled=gather(self._unsampled, source, True),
            origin=Origin(self._origin.source),
            **{name: read_only(gather(getattr(self, name), source, 0)) for name in names},
        )

    def _arguments(self) -> dict[str, Any]:
        names = ("marked", "resighted", "last_seen", "lost", "unsampled")
        return {name: getattr(self, name) for name in names} | self._time_arguments()

    def _shown_table(self) -> pd.DataFrame:
        return self.to_frame()

    def _description(self) -> list[str]:
        return [self._headline(), *self._time_description()]
