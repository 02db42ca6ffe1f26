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
from markrecap_pymc.data._marked import Marked
from markrecap_pymc.data._timeline import Timeline

AGES = ("young", "adult")
_SPELLINGS = {
    **dict.fromkeys(
        ["young", "juvenile", "juv", "chick", "nestling", "pullus", "pulli", "hy", "y", "j"],
        "young",
    ),
    **dict.fromkeys(["adult", "adults", "ad", "ahy", "a"], "adult"),
}


class Recoveries(Marked):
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
        self._recoveries = counts(found.reshape(-1, years), "a count", origin).reshape(
            -1, cohorts, years
        )
        self._released = counts(totals.ravel(), "released", origin).reshape(-1, cohorts)
        self._validate()

    def _validate(self) -> None:
        labels, n = self._timeline.labels, self._released.shape[1]
        for g, i, j in np.argwhere(np.tril(self._recoveries, -1)):
            raise DataError(
                f"{self._origin.place(g * n + i)}: {self._recoveries[g, i, j]} animals ringed in "
                f"{labels[i]} are found dead between {labels[j]} and {labels[j + 1]}, which is "
                "earlier. Check that the row's cells are under the right columns."
            )
        for g, i in np.argwhere(self._never < 0):
            raise DataError(
                f"{self._origin.place(g * n + i)}: the ringing of {labels[i]} has "
                f"{self._recoveries[g, i].sum()} recoveries but only {self._released[g, i]} "
                "released. Check the row for a typo."
            )
        if not self._released.any():
            raise DataError(f"{self._origin.source or 'The table'}: no animal is ringed.")

    @property
    def recoveries(self) -> Ints:
        """By year of ringing and of recovery; first by group, if there are groups."""
        return self._recoveries if self._groups.size else self._recoveries[0]

    @property
    def released(self) -> Ints:
        return self._released if self._groups.size else self._released[0]

    @property
    def groups(self) -> pd.DataFrame:
        """A copy of the groups' labels and covariates, one row a group."""
        return self._groups.copy()

    @property
    def n_animals(self) -> int:
        return int(self._released.sum())

    @property
    def n_occasions(self) -> int:
        """The years of recovery."""
        return self._recoveries.shape[2]

    @property
    def occasions(self) -> Floats:
        """The time at which each year of recovery starts."""
        return self._timeline.times[:-1]

    def to_frame(self) -> pd.DataFrame:
        """The table: groups, ``year``, ``ringed``, and each year of recovery under its end."""
        size, n = self._released.shape
        labels = self._timeline.labels
        groups = self._groups.reindex(np.repeat(np.arange(size), n)).reset_index(drop=True)
        if self._ringed_as:
            groups["ringed_as"] = self._ringed_as
        head = pd.DataFrame({"year": labels[:n] * size, "ringed": self._released.ravel()})
        body = pd.DataFrame(self._recoveries.reshape(size * n, -1), columns=labels[1:])
        return pd.concat([groups, head, body], axis=1)

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV. Covariates of time are not written."""
        write_csv(path, self.to_frame())

    @property
    def _never(self) -> Ints:
        return self._released - self._recoveries.sum(axis=2)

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

    def _description(self) -> list[str]:
        labels, source = self._timeline.labels, self._origin.source
        age = {"young": " as young", "adult": " as adults"}.get(self._ringed_as or "", "")
        return [
            f"Recoveries: {self.n_animals:,} animals ringed{age} from {labels[0]} to "
            f"{labels[self._released.shape[1] - 1]}, {self.n_occasions} years of recovery"
            + (f", from {source}" if source else ""),
            f"{self._recoveries.sum():,} found dead. A column is the year that ends at its label.",
            *self.to_frame().to_string(index=False, max_rows=40, max_cols=24).splitlines(),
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
