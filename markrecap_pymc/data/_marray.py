"""The m-array: releases and their next recaptures."""

from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin, counts, floats, read_only, tidy_table
from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._marked import gather
from markrecap_pymc.data._releases import Releases
from markrecap_pymc.data._timeline import Timeline


class MArray(Releases):
    """How many animals were released on each occasion, and when they were next caught.

    Parameters
    ----------
    recaptures
        A square table: rows are releases on every occasion but the last, columns are next
        captures on every occasion but the first. With ``groups``, one such table a group.
    released
        The number released for each row of ``recaptures``.
    begin, intervals
        The time of the first occasion, and the length of each interval (one by default).
    groups
        A table with one row a group, such as ``{"sex": ["male", "female"]}``.
    unsampled
        The times of occasions on which nobody looked.
    covariates
        Covariates of time, one row an occasion.
    """

    def __init__(
        self,
        recaptures: Any,
        released: Any,
        begin: float = 1,
        intervals: Any = None,
        *,
        groups: Any = None,
        unsampled: Any = None,
        covariates: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        self._origin = origin = _origin or Origin()
        self._groups = tidy_table({} if groups is None else groups, "groups")
        self._groups = self._groups.reset_index(drop=True)
        table, totals = floats(recaptures, "recaptures"), floats(released, "released")
        n = table.shape[-1] if table.ndim else 0
        lead = () if groups is None else (len(self._groups),)
        if table.shape != (*lead, n, n) or totals.shape != (*lead, n):
            raise DataError(
                f"recaptures has shape {table.shape} and released {totals.shape}; expected "
                f"{(*lead, n, n)} and {(*lead, n)}, with one row and column for each interval."
            )
        if self._groups.isna().any(axis=None) or self._groups.duplicated().any():
            raise DataError("groups must give each m-array a distinct label, with none missing.")
        self._timeline = Timeline.of(n + 1, begin, intervals, covariates)
        self._found = counts(table.reshape(-1, n), "a count", origin).reshape(-1, n, n)
        self._released = counts(totals.ravel(), "released", origin).reshape(-1, n)
        _limits.ANIMALS.check(totals.max(initial=0), origin.source or "The m-array")
        self._require_consistent()
        if not self._released.any():
            raise DataError(f"{origin.source or 'The m-array'}: no animal is released.")
        activity = np.append(self._released.sum(0), 0) + np.append(0, self._found.sum((0, 1)))
        self._set_unsampled(unsampled, activity)

    @property
    def recaptures(self) -> Ints:
        """By release and next capture; first by group, if there are groups."""
        return self._shown(self._found)

    @property
    def n_animals(self) -> int:
        """Releases less re-releases. Losses on capture make this an undercount."""
        return int(np.maximum(self._newly_released, 0).sum())

    def to_frame(self) -> pd.DataFrame:
        """The table: groups, ``year``, ``released``, and one column a recapture occasion."""
        return self._frame("released")

    def to_cormack(self) -> CormackSummary:
        """Cormack's columns, with the groups added together."""
        resighted = np.append(0, self._found.sum((0, 1)))
        new = self._newly_released
        return CormackSummary(
            np.append(np.maximum(new, 0).sum(0), 0),
            resighted,
            np.append(self._never.sum(0), resighted[-1]),
            lost=np.append(np.maximum(-new, 0).sum(0), 0),
            unsampled=self.unsampled,
            **self._time_arguments(),
        )

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV. Covariates of time are not written."""
        write_csv(path, self.to_frame().assign(**{label(time): "." for time in self._gaps}))

    def _too_early(self, count: int, release: int, column: int) -> str:
        labels = self._timeline.labels
        return (
            f"{count} animals released in {labels[release]} are recaptured in "
            f"{labels[column + 1]}, which is not later."
        )

    def _too_many(self, found: int, released: int, release: int) -> str:
        return (
            f"the release of {self._timeline.labels[release]} has {found} recaptures but only "
            f"{released} released. Count each release once, at its next capture."
        )

    @property
    def _gaps(self) -> Floats:
        return self.occasions[1:][self._unsampled[1:]]

    @property
    def _newly_released(self) -> Ints:
        return self._released - np.pad(self._found.sum(axis=1)[:, :-1], ((0, 0), (1, 0)))

    def _retimed(self, timeline: Timeline, source: Ints) -> Self:
        square = np.pad(self._found, ((0, 0), (0, 1), (1, 0)))
        square = gather(gather(square, source, 0, axis=1), source, 0, axis=2)
        return self._with(
            timeline=timeline,
            found=read_only(square[:, :-1, 1:]),
            released=read_only(gather(self._released, source[:-1], 0)),
            unsampled=gather(self._unsampled, source, True),
            origin=Origin(self._origin.source),
        )

    def _arguments(self) -> dict[str, Any]:
        return {
            "recaptures": self.recaptures,
            "released": self.released,
            "groups": self._groups if self._groups.size else None,
            "unsampled": self.unsampled,
        } | self._time_arguments()

    def _shown_table(self) -> pd.DataFrame:
        return self.to_frame()

    def _description(self) -> list[str]:
        totals = f"{self._released.sum():,} releases, {self._found.sum():,} recaptures"
        return [self._headline(), totals, *self._time_description()]
