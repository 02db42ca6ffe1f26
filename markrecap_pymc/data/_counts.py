"""A yearly series of estimates of one population's size."""

from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin, floats, read_only
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._timeline import Timeline

# A longer gap is taken for a mistyped year.
_LONGEST_GAP = 50
_LARGEST = 1e30


class Counts(Container):
    """Estimates of a population's size, one a year, in any unit.

    Parameters
    ----------
    year
        Whole numbers, in any order. A year that is left out had no survey.
    estimate
        The survey's estimate, or NaN for a year without one.
    se
        Its standard error: one number, or one a year. Without it, the model estimates the error.
    covariates
        Covariates of time, labelled by year or one row for each of ``year``. They may run on past
        the last survey, for forecasts.
    """

    def __init__(
        self,
        year: Any,
        estimate: Any,
        se: Any = None,
        *,
        covariates: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        origin, years = _origin or Origin(), floats(year, "year")
        if years.ndim != 1:
            raise DataError("year must be a list with one year for each estimate.")
        sizes = _column(estimate, "estimate", len(years))
        errors = None
        if se is not None:
            errors = _column(
                np.repeat(se, len(years)) if np.ndim(se) == 0 else se, "se", len(years)
            )
        _check_years(years, origin)
        _check_surveys(years, sizes, errors, origin)
        rows = np.array([i for i in np.argsort(years) if not np.isnan(sizes[i])], np.int64)
        self._origin = origin.take(rows)
        self._year, self._estimate = read_only(years[rows].astype(np.int64)), read_only(sizes[rows])
        self._se = None if errors is None else read_only(errors[rows])
        self._check_span()
        self._covariates = _by_year(Timeline(years).with_covariates(covariates))

    def _check_span(self) -> None:
        source = self._origin.source or "The series"
        if len(self._year) < 2:
            raise DataError(f"{source} has {len(self._year)} survey(s). Growth needs at least 2.")
        if not self._estimate.any():
            raise DataError(f"{source} has no estimate above zero, so it says nothing of growth.")
        for i in np.flatnonzero(np.diff(self._year) > _LONGEST_GAP):
            raise DataError(
                f"There is no survey between {self._place(i)} and {self._place(i + 1)}. Check "
                f"those years for a typo, or split the series: a gap may be {_LONGEST_GAP} years."
            )

    def _place(self, row: int | np.integer) -> str:
        return f"{self._origin.place(row)} (year {self._year[row]})"

    @property
    def year(self) -> Ints:
        """The years with a survey, in order."""
        return self._year

    @property
    def estimate(self) -> Floats:
        return self._estimate

    @property
    def se(self) -> Floats | None:
        """None if the standard errors are not known."""
        return self._se

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the covariates of time, indexed by year."""
        return self._covariates.copy()

    def with_covariates(self, covariates: Any) -> Self:
        """The same data with more covariates of time, labelled by year or one row a survey."""
        timeline = Timeline(self._year.astype(float), self._covariates)
        return self._with(covariates=_by_year(timeline.with_covariates(covariates)))

    def to_frame(self) -> pd.DataFrame:
        """``year``, ``estimate`` and, if it is known, ``se``."""
        known = {} if self._se is None else {"se": self._se}
        return pd.DataFrame({"year": self._year, "estimate": self._estimate} | known)

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV, with the covariates. A year that has only those has a blank estimate."""
        frame = self.to_frame()
        if self._covariates.size:
            for name in self._covariates.columns.intersection(["estimate", "se"]):
                raise DataError(f"The covariate {name!r} would be read back as data. Rename it.")
            covariates = self._covariates.set_axis(self._covariates.index.astype(np.int64))
            frame = frame.set_index("year").join(covariates.rename_axis("year"), how="outer")
            frame = frame.reset_index()
        write_csv(path, frame)

    def _arguments(self) -> dict[str, Any]:
        covariates = self._covariates if self._covariates.size else None
        return {
            "year": self._year,
            "estimate": self._estimate,
            "se": self._se,
            "covariates": covariates,
        }

    def _observations(self) -> Self:
        return self._with(covariates=pd.DataFrame())

    def _description(self) -> list[str]:
        first, last = self._year[[0, -1]]
        lines = [
            f"Counts: {len(self._year)} surveys ({first} to {last}){self._from_source}",
            f"Estimates: {self._estimate.min():.6g} to {self._estimate.max():.6g}",
            "No standard errors: the model estimates the observation error"
            if self._se is None
            else f"Standard errors: {self._se.min():.6g} to {self._se.max():.6g}",
        ]
        if (missing := np.setdiff1d(np.arange(first, last), self._year)).size:
            lines.append(f"Years without a survey: {listing(missing)}")
        if self._covariates.size:
            lines.append(f"Covariates of time: {listing(self._covariates)}")
        return lines


def _column(values: Any, name: str, rows: int) -> Floats:
    array = floats(values, name)
    if array.shape != (rows,):
        raise DataError(f"{name} has {array.size} values, but there are {rows} years.")
    return array


def _by_year(timeline: Timeline) -> pd.DataFrame:
    frame = timeline.covariates.dropna(how="all").sort_index()
    for time in [time for time in frame.index if time % 1]:
        raise DataError(f"covariates has a row for {label(time)}, which is not a whole year.")
    return frame


def _check_years(years: Floats, origin: Origin) -> None:
    for i in np.flatnonzero(~(np.abs(years) < 1e9) | (years != np.round(years))):
        raise DataError(
            f"{origin.place(i)}: the year is {label(years[i])}. Growth goes in whole steps, so "
            "number the surveys' years (or seasons) with whole numbers."
        )
    for i in np.flatnonzero(pd.Index(years).duplicated()):
        raise DataError(
            f"{origin.place(i)}: the year {label(years[i])} is repeated from "
            f"{origin.place(int(np.argmax(years == years[i])))}. Give one estimate a year, of one "
            "population."
        )


def _check_surveys(years: Floats, sizes: Floats, errors: Floats | None, origin: Origin) -> None:
    def refuse(bad: NDArray[np.bool_], name: str, values: Floats, remedy: str) -> None:
        for i in np.flatnonzero(bad):
            found = "missing" if np.isnan(values[i]) else label(values[i])
            where = f"{origin.place(i)} (year {label(years[i])})"
            raise DataError(f"{where}: {name} is {found}. {remedy}")

    blank = "For a year without a survey, leave it and its standard error blank."
    refuse((sizes < 0) | (sizes > _LARGEST), "the estimate", sizes, f"That is no size. {blank}")
    if errors is None:
        return
    surveyed = ~np.isnan(sizes)
    refuse(
        surveyed & ~((errors > 0) & (errors < _LARGEST)),
        "the standard error",
        errors,
        "Give a positive one for every survey, or none at all (se=False in read), so that the "
        "model estimates the error.",
    )
    refuse(~surveyed & (errors > 0), "the estimate", sizes, f"It has a standard error. {blank}")
