"""The largest inputs that are taken. Each is checked before the memory for it is asked for."""

from dataclasses import dataclass
from typing import SupportsFloat

from markrecap_pymc._errors import DataError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    remedy: str

    def check(self, size: SupportsFloat, subject: str) -> None:
        if float(size) > self.most:
            raise DataError(
                f"{subject} has more than the limit of {self.most:,} {self.unit}. {self.remedy}"
            )


_SMALLER = "Keep only the columns that are needed, or pool equal histories with a freq column."

BYTES = Limit(2_000_000_000, "bytes", _SMALLER)
UNPACKED = Limit(1_000_000_000, "bytes once unpacked", "Save the one table as CSV.")
ROWS = Limit(20_000_000, "rows", _SMALLER)
COLUMNS = Limit(20_000, "columns", "Check that each record is on a line of its own.")
CELLS = Limit(300_000_000, "cells", _SMALLER)
ANIMALS = Limit(1_000_000_000, "animals", "Check that the counts are counts, and not marks.")
OCCASIONS = Limit(
    5_000, "occasions", "Look for a mistyped date or year, or pool into longer occasions."
)
HISTORY_CELLS = Limit(
    1_000_000_000, "rows times occasions", "Pool equal histories, or use longer occasions."
)
