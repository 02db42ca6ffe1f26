"""Tables of covariates that have a row for each day, perhaps of each season."""

from os import PathLike

import pandas as pd

from markrecap_pymc.io._read import read_covariates
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._source import Text, open_source
from markrecap_pymc.io._split import from_text
from markrecap_pymc.io._table import Table

DAY_COLUMNS = ("day", "occasion", "time")


def read_daily(path: str | PathLike[str]) -> pd.DataFrame:
    """All the columns, if one is the day. Any other table is as `read_covariates` has it."""

    def header(sheet: Sheet) -> int | None:
        return sheet.find(lambda row: {*map(key, row)} & {*DAY_COLUMNS})

    def rank(sheet: Sheet) -> int:
        return (header(sheet) is not None) + 1

    found, _ = open_source(path, {}, rank)
    sheet = from_text(found.text, found.source) if isinstance(found, Text) else found
    top = header(sheet)
    return read_covariates(path) if top is None else Table.of(sheet, top).rest()
