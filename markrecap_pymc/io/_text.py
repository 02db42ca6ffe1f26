"""From a file's bytes to text."""

import codecs
import re
from os import PathLike
from pathlib import Path

from markrecap_pymc._errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"RDX"): "an R data file or an archive",
    (b"\x89HDF",): "a netCDF or HDF5 file",
}


def read_text(path: str | PathLike[str], encoding: str | None) -> tuple[str, list[str]]:
    """The text with ``\\n`` line ends, and notes on what was assumed."""
    try:
        raw = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    for starts, kind in _BINARY.items():
        if raw.startswith(starts):
            raise DataError(f"{path} is {kind}, not text. Save the table as CSV.")
    notes = []
    if encoding is None:
        encoding = _detect(raw)
        if encoding in ("cp1252", "mac_roman"):
            notes.append(f"Not UTF-8; read as {encoding}. If accents look wrong, set encoding=.")
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise DataError(f"Cannot read {path} as {encoding}: {error}. Set encoding=.") from None
    if "\0" in text:
        raise DataError(f"{path} is not a text file. Save the table as CSV, or set encoding=.")
    # \x1a ends files from DOS programs, MARK's among them.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ").replace("\u2212", "-")
    return re.sub(r"\r+\n|\r", "\n", text), notes


def _detect(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "mac_roman"
