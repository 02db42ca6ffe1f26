"""How values are spelled in row labels."""

from collections.abc import Iterable


def label(value: object) -> str:
    """``1981`` for 1981.0, ``0.5`` for 0.5, and text as it is."""
    if isinstance(value, str):
        return value
    return f"{float(value) + 0.0:.12g}"  # type: ignore[arg-type]  # adding 0.0 turns -0 into 0


def row_label(name: str, parts: Iterable[str]) -> str:
    """``phi`` without parts, else ``phi[male, 1981]``."""
    inside = ", ".join(part for part in parts if part)
    return f"{name}[{inside}]" if inside else name


def as_number(text: str) -> float | None:
    """The finite number that the text spells, if any."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if abs(value) < float("inf") and "_" not in text else None
