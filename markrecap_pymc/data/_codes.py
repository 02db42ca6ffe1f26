"""Histories as a matrix of character codes, one row a history."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import label
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin

ZERO, ONE, DOT = b"01."
_INVALID = re.compile(r"[^0-9A-Za-z.]")


def encode(histories: Any, origin: Origin) -> NDArray[np.uint8]:
    """Check strings, or a table of single characters, and give their codes."""
    source = origin.source or "The data set"
    if isinstance(histories, np.ndarray) and histories.ndim == 2 and histories.dtype.kind in "biuf":
        _require_room(len(histories), histories.shape[1], source)
        if histories.size and np.isin(histories, np.arange(10)).all():
            return histories.astype(np.uint8) + np.uint8(ZERO)
    texts = _texts(histories, origin)
    if not texts:
        raise DataError(f"{origin.source or 'The data'}: there are no histories.")
    width = Counter(map(len, texts)).most_common(1)[0][0]
    _require_room(len(texts), width, source)
    joined = "".join(texts)
    if _INVALID.search(joined):
        row, bad = next((i, m) for i, text in enumerate(texts) if (m := _INVALID.search(text)))
        raise DataError(
            f"{origin.place(row)}, occasion {bad.start() + 1}: the history {texts[row]!r} has the "
            f"value {bad.group()!r}. A history holds only 0, 1, '.' and letters or digits for "
            "states."
        )
    for row, text in enumerate(texts):
        if len(text) != width:
            raise DataError(
                f"{origin.place(row)}: the history {text!r} has {len(text)} occasions, but the "
                f"others have {width}. All histories must be of one length."
            )
    return np.frombuffer(joined.encode(), np.uint8).reshape(len(texts), width)


def _require_room(rows: int, occasions: int, source: str) -> None:
    _limits.ROWS.check(rows, source)
    _limits.OCCASIONS.check(occasions, source)
    _limits.HISTORY_CELLS.check(rows * occasions, source)


def as_text(codes: NDArray[np.uint8]) -> list[str]:
    joined, width = codes.tobytes().decode(), codes.shape[1]
    return [joined[start : start + width] for start in range(0, len(joined), width)]


def _texts(histories: Any, origin: Origin) -> list[str]:
    if isinstance(histories, str):
        return [histories]
    rows = histories.to_numpy() if hasattr(histories, "to_numpy") else histories
    if not np.iterable(rows):
        raise DataError(f"histories is {histories!r}. Give a list such as ['0110', '1010'].")
    return [row if isinstance(row, str) else _join(row, i, origin) for i, row in enumerate(rows)]


def _join(cells: Any, row: int, origin: Origin) -> str:
    if not np.iterable(cells):
        raise DataError(
            f"{origin.place(row)}: the history {cells} is not text. A number has lost its "
            "leading zeros: write histories in quotes, as '0110'."
        )
    marks = [label(cell) if np.isscalar(cell) else repr(cell) for cell in cells]
    for t, mark in enumerate(marks):
        if len(mark) != 1:
            raise DataError(
                f"{origin.place(row)}, occasion {t + 1}: the value is {mark!r}. Each occasion "
                "takes one character: 0, 1, or '.' if the animal was not looked for."
            )
    return "".join(marks)
