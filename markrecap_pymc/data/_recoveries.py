"""Ringed animals, and those of them that were found dead."""

from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin, counts, floats, tidy_table
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._releases import Releases
from markrecap_pymc.data._timeline import Timeline

AGES = ("young", "adult")
_SPELLINGS = {
    **dict.fromkeys(
        ["young", "juvenile", "juv", "chick", "nestling", "pullus", "pulli", "hy", "y", "j"],
        "young",
    ),
    **dict.fromkeys(["adult", "adults", "ad", "ahy", "a"], "adult"),
}


class Recoveries(Releases):
    """How many animals were ringed each year, and in which year they were found dead.

    Parameters
    ----------
    recoveries
        Rows are the years of ringing. Columns are the years of recovery, from the one that
        follows the first ringing, and may outnumber the rows. With ``groups``, one table a group.
    released
        The number ringed for each row of ``recoveries``.
    begin, intervals
        The time of the first ringing, and the length of each year of recovery (one by default).
    ringed_as
        ``"young"``, ``"adult"``, or the column of ``groups`` that says which.
    groups
        A table with one row a group, such as ``{"sex": ["male", "female"]}``.
    covariates
        Covariates of time, one row a year, labelled by the year's start.
    """

    def __init__(
        self,
        recoveries: Any,
        released: Any,
        begin: float = 1,
        intervals: Any = None,
        *,
        ringed_as: str | None = None,
        groups: Any = None,
        covariates: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        self._origin = origin = _origin or Origin()
        table = tidy_table({} if groups is None else groups, "groups").reset_index(drop=True)
        self._ringed_as, self._groups = _with_ages(table, ringed_as)
        found, totals = floats(recoveries, "recoveries"), floats(released, "released")
        lead = () if groups is None else (len(table),)
        if (
            found.ndim != len(lead) + 2
            or found.shape[:-2] != lead
            or totals.shape != found.shape[:-1]
        ):
            raise DataError(
                f"recoveries has shape {found.shape} and released {totals.shape}. Give a row of "
                "recoveries and a number released for each year of ringing"
                + (f", in each of the {len(table)} groups." if lead else ".")
            )
        cohorts, years = found.shape[-2:]
        if not 1 <= cohorts <= years:
            raise DataError(
                f"There are {cohorts} years of ringing but {years} of recovery. Each year of "
                "ringing needs at least its own year of recovery."
            )
        if table.duplicated().any():
            raise DataError("groups must give each table a distinct label.")
        self._timeline = Timeline.of(years + 1, begin, intervals, covariates)
        self._unsampled = np.zeros(years + 1, bool)
        self._found = counts(found.reshape(-1, years), "a count", origin).reshape(
            -1, cohorts, years
        )
        self._released = counts(totals.ravel(), "released", origin).reshape(-1, cohorts)
        self._require_consistent()
        if not self._released.any():
            raise DataError(f"{origin.source or 'The table'}: no animal is ringed.")

    @property
    def recoveries(self) -> Ints:
        """By year of ringing and of recovery; first by group, if there are groups."""
        return self._shown(self._found)

    @property
    def n_animals(self) -> int:
        return int(self._released.sum())

    @property
    def n_occasions(self) -> int:
        """The years of recovery."""
        return self._found.shape[2]

    @property
    def occasions(self) -> Floats:
        """The time at which each year of recovery starts."""
        return self._timeline.times[:-1]

    def to_frame(self) -> pd.DataFrame:
        """The table: groups, ``year``, ``ringed``, and each year of recovery under its end."""
        return self._frame("ringed", **({"ringed_as": self._ringed_as} if self._ringed_as else {}))

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV. Covariates of time are not written."""
        write_csv(path, self.to_frame())

    def _too_early(self, count: int, release: int, column: int) -> str:
        labels = self._timeline.labels
        return (
            f"{count} animals ringed in {labels[release]} are found dead between {labels[column]} "
            f"and {labels[column + 1]}, which is earlier."
        )

    def _too_many(self, found: int, released: int, release: int) -> str:
        return (
            f"the ringing of {self._timeline.labels[release]} has {found} recoveries but only "
            f"{released} released. Check the row for a typo."
        )

    def _aged(self, ringed_as: Any) -> Self:
        """With the age at ringing that is given, or else that the data state or suggest."""
        if ringed_as is None and self._ringed_as is None and "ringed_as" not in self._groups:
            named = [name for name in self._groups if "age" in name.lower()]
            likely = [name for name in named if _ages(self._groups[name]).notna().all()]
            ringed_as = likely[0] if len(likely) == 1 else None
        if ringed_as is None:
            return self
        if self._ringed_as not in (None, ringed_as):
            raise SpecError(
                f"ringed_as is {ringed_as!r}, but the data say {self._ringed_as!r}. Leave it out."
            )
        age, groups = _with_ages(self._groups, ringed_as)
        return self._with(ringed_as=age, groups=groups)

    @property
    def _young(self) -> NDArray[np.bool_] | None:
        """Which groups were ringed as young, if that is known."""
        if "ringed_as" in self._groups:
            return (self._groups["ringed_as"] == "young").to_numpy()
        size = len(self._released)
        return None if self._ringed_as is None else np.full(size, self._ringed_as == "young")

    def _observations(self) -> Self:
        return (
            super()
            ._observations()
            ._with(ringed_as=None, groups=pd.DataFrame({"i": range(len(self._released))}))
        )

    def _retimed(self, timeline: Timeline, source: Ints) -> Self:
        raise DataError(
            "Recoveries have no unsampled years. Fix r at 0 for a year without reports."
        )

    def _arguments(self) -> dict[str, Any]:
        return {
            "recoveries": self.recoveries,
            "released": self.released,
            "ringed_as": self._ringed_as,
            "groups": self._groups if self._groups.size else None,
        } | self._time_arguments()

    def _shown_table(self) -> pd.DataFrame:
        return self.to_frame()

    def _description(self) -> list[str]:
        labels = self._timeline.labels
        age = {"young": " as young", "adult": " as adults"}.get(self._ringed_as or "", "")
        return [
            f"Recoveries: {self.n_animals:,} animals ringed{age} from {labels[0]} to "
            f"{labels[self._released.shape[1] - 1]}, {self.n_occasions} years of recovery"
            + self._from_source,
            f"{self._found.sum():,} found dead. A column is the year that ends at its label.",
            *self._time_description(),
        ]


def _ages(column: pd.Series) -> pd.Series:
    return column.astype(object).map(lambda value: _SPELLINGS.get(str(value).strip().lower()))


def _with_ages(groups: pd.DataFrame, ringed_as: Any) -> tuple[str | None, pd.DataFrame]:
    """One age for all, or else None and the groups with a column ``ringed_as``, if it is known."""
    name = "ringed_as" if ringed_as is None and "ringed_as" in groups else ringed_as
    if name is None:
        return None, groups
    if not isinstance(name, str) or name not in (*AGES, *groups):
        raise SpecError(unknown("value of ringed_as", name, [*AGES, *groups]))
    if name in AGES:
        for other in groups:
            stated = _ages(groups[other])
            telling = other == "ringed_as" or ("age" in other.lower() and stated.notna().all())
            if telling and (stated != name).any():
                raise SpecError(
                    f"ringed_as is {name!r}, but the column {other} says otherwise for some "
                    f"animals. Set ringed_as={other!r}."
                )
        return (None if "ringed_as" in groups else name), groups
    ages = _ages(groups[name])
    if ages.isna().any():
        odd = listing(map(label, groups.loc[ages.isna(), name].unique()), 4)
        raise DataError(f"The column {name} holds {odd}. An age at ringing is young or adult.")
    return None, groups.assign(ringed_as=pd.Categorical(ages, AGES).remove_unused_categories())
