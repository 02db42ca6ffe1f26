"""Splitting text into a sheet."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits
from markrecap_pymc.data._export import FORMULA_START
from markrecap_pymc.io._sheet import Sheet

_SEPARATORS = ("\t", ";", ",", "|")
_VOTERS = 200
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"[^,]*|[-+]?\d+,\d+")


class Shared(dict[str, str]):
    """Cleaned cells. Equal ones become one object, which saves most of a long table's memory."""

    def __missing__(self, raw: str) -> str:
        if len(self) > 20_000:  # a column of unique values would only slow the look-up
            self.clear()
        cell = raw.strip()
        self[raw] = cell = cell[1:] if cell[:1] == "'" and FORMULA_START.match(cell) else cell
        return cell


def from_text(text: str, source: str) -> Sheet:
    hint = re.match(r'"?sep=([^\n"\w])"?\n', text)  # Excel's way to name the separator
    if hint:
        text = text[hint.end() - 1 :]
    separator = hint.group(1) if hint else _separator(text)
    _limits.CELLS.check(text.count(separator) + text.count("\n"), source)
    feed = pieces(text, "\n")
    if separator == " ":
        feed = (line.replace("\t", " ").strip(" ") for line in feed)
    latest = ""

    def remembered() -> Iterator[str]:
        nonlocal latest
        for latest in feed:
            if len(latest) > _limits.COLUMNS.most:
                _limits.COLUMNS.check(latest.count(separator), source)
            yield latest + "\n"

    reader = csv.reader(remembered(), delimiter=separator, skipinitialspace=True, strict=True)
    rows, lines, clean = [], [], Shared().__getitem__
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            break
        except csv.Error as error:
            if reader.line_num > line or "expected after" not in str(error):
                raise DataError(
                    f"{source}, line {line}: {error}. Check its quotation marks."
                ) from None
            # Text after a closing quote, as in a title, cannot have swallowed other lines.
            cells = next(csv.reader([latest], delimiter=separator, skipinitialspace=True))
        if reader.line_num > line:
            _refuse_swallowed(cells, separator, f"{source}, line {line}")
        if any(row := list(map(clean, cells))):
            rows.append(row)
            lines.append(line)
    if not rows:
        raise DataError(f"{source} is empty.")
    return Sheet(source, rows, lines, separator)


def pieces(text: str, separator: str) -> Iterator[str]:
    """What ``text.split(separator)`` gives, without holding it all at once."""
    start = 0
    while (end := text.find(separator, start + 100_000)) >= 0:
        yield from text[start:end].split(separator)
        start = end + 1
    yield from text[start:].split(separator)


def _refuse_swallowed(cells: list[str], separator: str, place: str) -> None:
    """Two ditto or inch marks make one cell of all the rows between them."""
    for cell in cells:
        if "\n" in cell and len(cells) > 1:
            first, *others = (part.count(separator) for part in cell.split("\n"))
            if first + others[-1] == len(cells) - 1 and set(others[:-1]) <= {len(cells) - 1}:
                raise DataError(
                    f"{place}: a quotation mark opens here and closes on a later row, which "
                    "would hide the rows between. Remove it."
                )


def _separator(text: str) -> str:
    """The separator that splits the longest run of the last lines evenly.

    The last lines are data, whatever preamble stands above them.
    """
    tail = _QUOTED.sub("x", text[max(text.rfind("\n", 0, max(len(text) - 200_000, 0)), 0) :])
    sample = [line for line in reversed(tail.split("\n")) if line.strip(" \t;,|")][:_VOTERS]
    if not sample:
        return ","
    runs = {mark: _run([line.count(mark) for line in sample]) for mark in _SEPARATORS}
    best = max(runs, key=runs.__getitem__)
    if not runs[best]:
        return " "
    words = [line.split() for line in sample]
    if best == "," and _run([len(row) - 1 for row in words]) >= runs[best]:
        commas = [word for row in words[: runs[best]] for word in row]
        if all(map(_DECIMAL_COMMA.fullmatch, commas)):
            return " "
    return best


def _run(counts: list[int]) -> int:
    """How many lines have the usual count, up to the first three in a row that do not."""
    present = [count for count in counts[:4] if count]
    if 2 * len(present) < len(counts[:4]):
        return 0
    usual, run, misses = Counter(present).most_common(1)[0][0], 0, 0
    for count in counts:
        run, misses = (run + 1, 0) if count == usual else (run, misses + 1)
        if misses == 3:
            break
    return run
