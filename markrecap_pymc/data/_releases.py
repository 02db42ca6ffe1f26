"""What the m-array and the table of recoveries share: releases, and when they were next found."""

from abc import abstractmethod

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError
from markrecap_pymc.data._marked import Marked


class Releases(Marked):
    """``_found`` is (groups, releases, occasions), and ``_released`` is (groups, releases)."""

    _groups: pd.DataFrame
    _found: Ints
    _released: Ints

    @property
    def released(self) -> Ints:
        """By occasion; first by group, if there are groups."""
        return self._shown(self._released)

    @property
    def groups(self) -> pd.DataFrame:
        """A copy of the groups' labels and covariates, one row a group."""
        return self._groups.copy()

    @property
    def _never(self) -> Ints:
        return self._released - self._found.sum(axis=2)

    def _shown(self, array: Ints) -> Ints:
        return array if self._groups.size else array[0]

    def _frame(self, total: str, **constant: str) -> pd.DataFrame:
        size, n = self._released.shape
        labels = self._timeline.labels
        groups = self._groups.reindex(np.repeat(np.arange(size), n)).reset_index(drop=True)
        head = pd.DataFrame({"year": labels[:n] * size, total: self._released.ravel()})
        body = pd.DataFrame(self._found.reshape(size * n, -1), columns=labels[1:])
        return pd.concat([groups.assign(**constant), head, body], axis=1)

    @abstractmethod
    def _too_early(self, count: int, release: int, column: int) -> str:
        """Words for animals that are found before their release."""

    @abstractmethod
    def _too_many(self, found: int, released: int, release: int) -> str:
        """Words for a release that has more found than were released."""

    def _require_consistent(self) -> None:
        place, n = self._origin.place, self._released.shape[1]
        for g, i, j in np.argwhere(np.tril(self._found, -1)):
            raise DataError(
                f"{place(g * n + i)}: {self._too_early(self._found[g, i, j], i, j)} "
                "Check that the row's cells are under the right columns."
            )
        for g, i in np.argwhere(self._never < 0):
            words = self._too_many(self._found[g, i].sum(), self._released[g, i], i)
            raise DataError(f"{place(g * n + i)}: {words}")
