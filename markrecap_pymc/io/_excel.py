"""The sheets of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data import _limits
from markrecap_pymc.io._sheet import Sheet, spell

_EXCEL_ROWS = 2**20


def is_zip(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def workbook_sheets(raw: bytes, source: str, wanted: str | int | None) -> dict[str, Sheet]:
    """The wanted sheet, or else every visible one that is not empty."""
    try:
        _check_archive(raw, source)
        with warnings.catch_warnings(action="ignore"), closing(_open(raw, values=True)) as book:
            pages = {page.title: page for page in book.worksheets}
            if wanted is None:
                names = [name for name in pages if pages[name].sheet_state == "visible"]
            else:
                names = [_named(wanted, list(pages))]
            labels = {n: f"{source}, sheet {n}" if len(pages) > 1 else source for n in names}
            sheets = {name: _sheet(pages[name], labels[name], raw) for name in names}
    except (DataError, SpecError):
        raise
    except Exception as error:  # a damaged workbook fails in any of the zip, XML and cell layers
        raise DataError(
            f"{source} cannot be opened as an Excel workbook ({error}). "
            "Save it again as .xlsx or CSV."
        ) from None
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def _check_archive(raw: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        _limits.UNPACKED.check(sum(member.file_size for member in archive.infolist()), source)
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise DataError(
                f"{source} is an archive, but not an .xlsx workbook. Unpack it, or save the table "
                "as .xlsx or CSV."
            )


def _open(raw: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(
        io.BytesIO(raw), read_only=True, data_only=values, keep_links=False
    )


def _named(wanted: str | int, names: list[str]) -> str:
    """A sheet by its name, or else by its position counted from 1."""
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    positions = {str(i + 1): name for i, name in enumerate(names)}
    if str(wanted) not in positions:
        raise SpecError(unknown("sheet", wanted, names))
    return positions[str(wanted)]


def _rows(page: Any, source: str) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    size = 0
    for line, cells in enumerate(page.iter_rows(), 1):
        size += len(cells)
        _limits.CELLS.check(size, source)
        if line > _EXCEL_ROWS:
            raise DataError(f"{source} has more rows than Excel allows. Save it as CSV.")
        yield line, cells


def _sheet(page: Any, source: str, raw: bytes) -> Sheet:
    from openpyxl.cell.read_only import EMPTY_CELL

    rows, lines, valueless = [], [], set()
    for line, cells in _rows(page, source):
        row: list[str] = []
        for j, cell in enumerate(cells):
            if cell is EMPTY_CELL:
                continue
            if text := _shown(cell):
                row += [""] * (j - len(row)) + [text]
            elif cell.data_type == "n":
                valueless.add(line)
        if row:
            rows.append(row)
            lines.append(line)
    if valueless:
        _refuse_uncalculated(page, source, raw, valueless)
    width = max(map(len, rows), default=0)
    _limits.CELLS.check(width * len(rows), source)
    margin = next((j for j in range(width) if any(any(row[j : j + 1]) for row in rows)), 0)
    rows = [row[margin:] + [""] * (width - len(row)) for row in rows]
    return Sheet(source, rows, lines, noun="row")


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return spell(value)
    text = spell(float(value))
    # The format 0000000 is how a history typed as a number keeps its leading zeros.
    if text.isdigit() and re.fullmatch("0+", cell.number_format):
        return text.zfill(len(cell.number_format))
    return text


def _refuse_uncalculated(page: Any, source: str, raw: bytes, lines: set[int]) -> None:
    """A formula that a script wrote has no stored value, and would pass for a blank."""
    with closing(_open(raw, values=False)) as book:
        both = zip(_rows(page, source), _rows(book[page.title], source), strict=True)
        for (line, values), (_, formulas) in both:
            for value, formula in zip(values, formulas, strict=True) if line in lines else ():
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    raise DataError(
                        f"{source}, cell {formula.coordinate}: the formula has never been "
                        "calculated. Open the workbook in a spreadsheet and save it again."
                    )
