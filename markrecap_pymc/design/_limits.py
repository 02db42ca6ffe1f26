"""The largest designs that are taken. Each is checked before its arrays are made."""

from markrecap_pymc._errors import SpecError

# Several arrays of 8 bytes an entry are made at either size.
MOST_PLACES = 200_000_000
MOST_ENTRIES = 100_000_000


def check_places(rows: int, slots: int) -> None:
    if rows * slots > MOST_PLACES:
        raise SpecError(
            f"The formulas tell {rows:,} kinds of animal apart over {slots:,} intervals, and the "
            f"limit on their product is {MOST_PLACES:,}. Round the individual covariates, so that "
            "more animals are alike, or use longer occasions."
        )


def check_entries(formula: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_ENTRIES:
        raise SpecError(
            f"{formula!r} needs a design of {rows:,} rows by {columns:,} columns, and the limit "
            f"is {MOST_ENTRIES:,} entries. Drop an interaction, or use a trend for a factor."
        )
