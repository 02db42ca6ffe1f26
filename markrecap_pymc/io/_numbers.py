"""Numbers as people write them, with either decimal mark and with marks between thousands."""

import re

from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import as_number

# "1.000" and "1,000" are left out: they may be one or a thousand.
_WHOLE = re.compile(r"([+-]?\d{1,15})(?:[.,](?:0{0,2}|0{4,}))?")
_EXPONENT = re.compile(r"[+-]?\d(?:[.,]\d+)?[eE][+-]?\d{1,2}")
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?")
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
SET_DECIMAL = "Set decimal='.' or decimal=',' (--decimal) to name the decimal mark."


def whole_number(cell: str, name: str, place: str) -> int:
    number = as_whole(cell)
    if number is None:
        found = repr(cell) if cell else "blank"
        hint = f" {SET_DECIMAL}" if _GROUPED.fullmatch(cell) else ""
        raise DataError(
            f"{place}: {name} is {found}. Write a whole number, without separators.{hint}"
        )
    return number


def as_whole(cell: str) -> int | None:
    if _EXPONENT.fullmatch(cell):  # R writes 100000 as 1e+05
        number = float(cell.replace(",", "."))
        return int(number) if number.is_integer() and abs(number) < 1e15 else None
    match = _WHOLE.fullmatch(ungrouped(cell, None))
    return int(match.group(1)) if match else None


def ungrouped(cell: str, decimal: str | None) -> str:
    """A number without the marks that can only separate thousands."""
    if len(cell) < 5:
        return cell
    if _SPACED.fullmatch(cell):
        return re.sub("[ '\u2019]", "", cell)
    for mark, pattern in _THOUSANDS.items():
        if decimal in (mark, None) and pattern.fullmatch(cell):
            doubtful = decimal is None and _GROUPED.fullmatch(cell)
            return cell if doubtful else cell.replace("," if mark == "." else ".", "")
    return cell


def read_numbers(
    cells: list[str], decimal: str | None, separator: str
) -> tuple[dict[str, float | None], str | None]:
    """The number, if any, of each cell of a column, and a cell that could be read in two ways."""
    numbers, commas = {cell: as_number(cell) for cell in cells}, False
    for cell in [cell for cell in cells if numbers[cell] is None or decimal == ","]:
        text = ungrouped(cell, decimal)
        comma = bool(_COMMA_NUMBER.fullmatch(text)) and decimal != "."
        numbers[cell] = as_number(text.replace(",", ".") if comma else text)
        commas |= comma and not _GROUPED.fullmatch(text)
    if decimal is not None or None in numbers.values():
        return numbers, None
    # A mark that is not the file's own decimal mark may separate thousands.
    foreign = "." if commas or separator == ";" else ","
    marked = [cell for cell in cells if foreign in cell]
    return numbers, marked[0] if marked and all(map(_GROUPED.fullmatch, marked)) else None
