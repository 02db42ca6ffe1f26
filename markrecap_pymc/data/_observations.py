"""A plain table, for a family from outside the package."""

from os import PathLike
from typing import Any

import pandas as pd

from markrecap_pymc._errors import DataError, listing
from markrecap_pymc.data._checks import Origin, tidy_table
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._export import write_csv


class Observations(Container):
    """One row for each independent unit, such as a nest, with columns of numbers or groups."""

    def __init__(self, table: Any, *, _origin: Origin | None = None) -> None:
        self._origin = _origin or Origin()
        self._table = tidy_table(table, "The table").reset_index(drop=True)
        if self._table.empty:
            raise DataError(f"{self._origin.source or 'The table'} is empty.")

    def to_frame(self) -> pd.DataFrame:
        return self._table.copy()

    def write(self, path: str | PathLike[str]) -> None:
        """Write a CSV, which is read back with ``kind="observations"``."""
        write_csv(path, self._table)

    def _arguments(self) -> dict[str, Any]:
        return {"table": self._table}

    def _description(self) -> list[str]:
        return [
            f"Observations: {len(self._table):,} rows{self._from_source}",
            f"Columns: {listing(self._table)}",
        ]
