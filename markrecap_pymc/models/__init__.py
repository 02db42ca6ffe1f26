"""One builder a family. Each returns an ordinary ``pm.Model``."""

from markrecap_pymc.models._cjs._family import cjs

__all__ = [
    "cjs",
]
