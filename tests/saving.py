"""The ways in which people save a table. Each takes a clean CSV, whose first row is its header."""

import csv
import gzip
import io
import re

import openpyxl
import pandas as pd
import rdata

PREAMBLE = [[f"Logger setting {i}: on, checked; see protocol"] for i in range(300)]


def save(frame, path):
    """Write a DataFrame in the format that the name implies."""
    if path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    elif path.suffix == ".csv":
        frame.to_csv(path, index=False)
    else:
        path.write_bytes(r_file(frame if path.suffix == ".rds" else {"data": frame}))
    return path


def r_file(content, **options):
    """The bytes of an .rds file, or of an .rda file for a dict of objects."""

    def plain(value):
        if isinstance(value, dict):
            return {name: plain(part) for name, part in value.items()}
        if not isinstance(value, pd.DataFrame):
            return value
        texts = value.select_dtypes(["str", "object"])
        return value.astype(dict.fromkeys(texts, pd.StringDtype("python")))

    kind = "rda" if isinstance(content, dict) else "rds"
    content = plain(content)
    converted = rdata.conversion.convert_python_to_r_data(content, file_type=kind, **options)
    return gzip.compress(rdata.unparser.unparse_data(converted, file_type=kind))


def workbook(sheets):
    """The bytes of a workbook, from the rows of each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def frame_of(text):
    """Typed as a careful user would: histories as text, and dates as dates."""
    frame = pd.read_csv(io.StringIO(text), dtype={"ch": str, "H:": str})
    return frame.set_axis(rows_of(text)[0], axis=1)


def joined(rows, separator=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return buffer.getvalue()


def _cells(text, change):
    """The rows, with a change to each cell that is not a heading or a history."""
    head, *rows = rows_of(text)
    keep = [name in ("ch", "H:") for name in head]
    return [head, *([c if k else change(c) for c, k in zip(r, keep, strict=True)] for r in rows)]


def _decimal_commas(text):
    return _cells(text, lambda cell: re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell))


def _typed(text):
    def value(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d( [\d:]+)?", cell):
            return pd.Timestamp(cell).to_pydatetime()
        return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell or None

    return _cells(text, value)


def _with_dates(text):
    frame = frame_of(text)
    for j, cell in enumerate(_typed(text)[1]):
        if hasattr(cell, "year"):
            frame.isetitem(j, pd.to_datetime(frame.iloc[:, j], format="ISO8601"))
    return frame


def _dates(text, form):
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: f"{pd.Timestamp(day.group()):{form}}", text)


def _padded(titles, text):
    rows = rows_of(text)
    return [*([*row, *[""] * (len(rows[0]) - len(row))] for row in titles), *rows]


def _without_blanks(text):
    return _cells(text, lambda cell: cell or "NA")


def _headings(text, change):
    """Headings that are a user's own names keep their spelling, and so are left alone."""
    head, *rows = rows_of(text)
    own = ("sex", "mass", "site", "$COV:sex", "COV:mass")
    return joined([[name if name in own else change(name) for name in head], *rows])


SAVED_AS = {
    "plain": lambda t: t,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf16": lambda t: joined(rows_of(t), "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16_unmarked": lambda t: t.encode("utf-16-le"),
    "windows": lambda t: t.replace("\n", "\r\n").encode("cp1252"),
    "old_mac": lambda t: t.replace("\n", "\r").encode("mac_roman"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "no_last_line_end": lambda t: t.rstrip("\n"),
    "tabs": lambda t: joined(rows_of(t), "\t"),
    "spaces": lambda t: joined(_without_blanks(t), " "),
    "aligned": lambda t: joined(_without_blanks(t), " ").replace(" ", "   "),
    "padded": lambda t: t.replace(",", " , "),
    "quoted": lambda t: joined(rows_of(t), quoting=csv.QUOTE_ALL),
    "semicolons": lambda t: joined(_decimal_commas(t), ";"),
    "separator_hint": lambda t: "sep=;\n" + joined(_decimal_commas(t), ";"),
    "quoted_decimal_commas": lambda t: joined(_decimal_commas(t)),
    "title": lambda t: '"Dippers" of 2001, 2002\n\n' + t,
    "padded_title": lambda t: joined(_padded([["Capture history"], ["Dippers 2001"], []], t), ";"),
    "long_preamble": lambda t: "".join(f"{line}\n" for [line] in PREAMBLE) + t,
    "blank_rows": lambda t: t.replace("\n", "\n,,,\n\n"),
    "trailing_separator": lambda t: t.replace("\n", ",\n"),
    "upper_case": lambda t: _headings(t, str.upper),
    "spaced_headings": lambda t: _headings(t, lambda name: f" {name.replace('_', ' ')} "),
    "NA": lambda t: joined(_without_blanks(t)),
    "day_first": lambda t: _dates(t, "%d/%m/%Y"),
    "month_first": lambda t: _dates(t, "%m/%d/%Y"),
    "month_names": lambda t: _dates(t, "%d-%b-%Y"),
    "xlsx": lambda t: workbook({"data": _typed(t)}),
    "xlsx_text": lambda t: workbook({"data": rows_of(t)}),
    "xlsx_dressed": lambda t: workbook(
        {"notes": [["Ask Ann"]], "data": [[None, *row] for row in [*PREAMBLE, [], *_typed(t)]]}
    ),
    "rds": lambda t: r_file(frame_of(t)),
    "rda": lambda t: r_file({"units": pd.DataFrame({"what": ["mass"]}), "data": frame_of(t)}),
    "frame": _with_dates,
}
