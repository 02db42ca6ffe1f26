"""Covariates of time that differ between seasons, such as each day's wind."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import floats, tidy_table
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._daily import DAY_COLUMNS, read_daily
from markrecap_pymc.models._family import Family


@dataclass(frozen=True)
class SeasonalFamily(Family):
    """Its ``covariates`` may have a row for each day of each season."""

    def take_data(self, data: Any, arguments: dict[str, Any]) -> Any:
        table = arguments.pop("covariates", None)
        data = super().take_data(data, arguments)
        if table is None:
            return data
        table = read_daily(table) if isinstance(table, str | PathLike) else table
        table = tidy_table(table, "covariates")
        days = [name for name in table if name.strip().lower() in DAY_COLUMNS]
        if days and "year" in table and "year" not in data._attributes and "season" not in table:
            # A log's reader calls each year a season.
            table = table.rename(columns={"year": "season"} if "season" in data._attributes else {})
        seasons = [name for name in table if name in data._attributes and name not in days]
        if len(days) == len(seasons) == 1:
            return _given_to_each_animal(data, table, seasons[0], days[0])
        if len(days) == 1:
            table = table.rename(columns={days[0]: "time"})
        return data.with_covariates(table)


def _given_to_each_animal(data: Histories, table: pd.DataFrame, season: str, day: str) -> Histories:
    """As the columns ``wind_1``, ``wind_2``, ... of an individual covariate that changes."""
    for row in np.flatnonzero(table[[season, day]].isna().any(axis=1)):
        raise DataError(f"Row {row + 1} of covariates has no {season} or no {day}.")
    days = floats(table[day], f"The covariates' column {day!r}")
    index = pd.MultiIndex.from_arrays([list(map(label, table[season])), list(map(label, days))])
    for name, time in index[index.duplicated()]:
        raise DataError(f"covariates has two rows for {season} {name}, {day} {time}. Keep one.")
    which, names = grouping(data._attributes, season, data._origin)
    if absent := sorted(set(names or ()) - set(index.levels[0])):
        raise DataError(f"covariates has no rows for {season} {listing(absent)}. Add them.")
    values, own = table.drop(columns=[season, day]).set_axis(index), np.array(names)[which]
    columns = {
        f"{name}_{time}": column.reset_index(drop=True)
        for time in data._timeline.labels
        for name, column in values.reindex(pd.MultiIndex.from_product([own, [time]])).items()
    }
    kept = data._attributes.drop(columns=list(columns), errors="ignore")
    attributes = pd.concat([kept, pd.DataFrame(columns)], axis=1)
    return data._with(attributes=tidy_table(attributes, "attributes"))
