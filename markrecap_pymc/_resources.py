"""Where the catalogue and the data sets are."""

from pathlib import Path


def shipped(folder: str) -> Path:
    """``models`` or ``datasets``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    inside = package / "_shipped" / folder
    return inside if inside.is_dir() else package.parent / folder
