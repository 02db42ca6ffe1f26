"""Histories as a matrix of character codes, one row a history."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markrecap_pymc._errors import DataError
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin

ZERO, ONE, DOT = b"01."
_INVALID = re.compile(r"[^0-9A-Za-z.]")


def encode(histories: Any, origin: Origin) -> NDArray[np.uint8]:
    """Check strings, or a table of single characters, and give their codes."""
    texts = _texts(histories, origin)
    if not texts:
        raise DataError(f"{origin.source or 'The data'}: there are no histories.")
    width = Counter(map(len, texts)).most_common(1)[0][0]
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


def as_text(codes: NDArray[np.uint8]) -> list[str]:
    return np.ascontiguousarray(codes).view(f"S{codes.shape[1]}").ravel().astype(str).tolist()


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
