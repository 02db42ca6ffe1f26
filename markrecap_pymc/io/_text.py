"""From a file's bytes to text."""

import codecs
import re
import unicodedata

from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"\x89HDF": "a netCDF or HDF5 file, not a table. Open a saved fit with load()",
    b"%PDF-": "a PDF document. Save the table as CSV",
}
_LEGACY = ("cp1252", "mac_roman")
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
# Where text in a Western language has characters outside ASCII, and how much each place counts.
_LIKELY = (
    (re.compile(rf"(?<=[^\W\d])[{_ACCENTED}]|[{_ACCENTED}](?=[^\W\d])"), 2),
    (re.compile(rf"(?<![a-z])[{_ACCENTED.replace('ß', '').upper()}]"), 1),
    (re.compile("[°µ±²³€\xa0\u2019]"), 2),
    (re.compile("(?<![a-z])[\u2013\u2014\u2018“”]|[\u2013\u2014“”](?![a-z])"), 2),
)


def decode(raw: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text with ``\\n`` line ends, and notes on what was assumed."""
    for start, what in _BINARY.items():
        if raw.startswith(start):
            raise DataError(f"{source} is {what}.")
    notes = []
    if encoding is None:
        encoding = detect(raw)
        if encoding in _LEGACY:
            _require_western(raw, source)
            notes.append(f"Not UTF-8; read as {encoding}. If accents look wrong, set encoding=.")
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError, TypeError) as error:
        raise DataError(f"Cannot read {source} as {encoding}: {error}. Set encoding=.") from None
    if "\0" in text:
        raise DataError(f"{source} is not a text file. Save the table as CSV, or set encoding=.")
    # \x1a ends files from DOS programs, MARK's among them.
    text = plain(text.rstrip("\x1a"))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _limits.ROWS.check(text.count("\n") - 1, source)
    return text, notes


def plain(text: str) -> str:
    """Without the characters that only look like a space, a minus, a digit or nothing."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
    text = re.sub("[\uff0b-\uff19]", lambda wide: chr(ord(wide.group()) - 0xFEE0), text)
    return re.sub("[\xa0\u2009\u202f]", " ", text).replace("\u2212", "-")


def detect(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        sample = raw[max(error.start - 1, 0) : error.start + 1_000_000]
        return max(_LEGACY, key=lambda encoding: _plausibility(sample, encoding))
    return "utf-8"


def _require_western(raw: bytes, source: str) -> None:
    """Refuse a mix of encodings, and scripts in which whole words lie outside ASCII."""
    line = raw.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
    if re.search(rb"[\x80-\xff]{4}", raw):
        raise DataError(
            f"{source}, line {line}: the text is in neither UTF-8 nor a Western code page. Set "
            "encoding= (--encoding), such as cp1251, cp932 or gbk, or save it as UTF-8."
        )
    if re.search(rb"\xc3[\xa0-\xbf]", raw):  # an accented letter in UTF-8, and nonsense otherwise
        raise DataError(
            f"{source}, line {line}: this line is not UTF-8, though other text in the file is. "
            "Retype its accents, or set encoding= (--encoding)."
        )


def _plausibility(raw: bytes, encoding: str) -> int:
    """Nearly any bytes decode in both code pages, so the one that gives words is taken."""
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        return -1
    return sum(weight * len(pattern.findall(text)) for pattern, weight in _LIKELY)
