"""Containers as plain values that JSON can hold, and back through their constructors."""

from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._container import Container


def to_plain(data: Container) -> dict[str, Any]:
    origin = data._origin
    return {
        "kind": type(data).__name__,
        "arguments": {name: _encode(value) for name, value in data._arguments().items()},
        "origin": {"source": origin.source, "lines": _encode(origin.lines), "noun": origin.noun},
        "notes": list(data.notes),
    }


def from_plain(plain: dict[str, Any], kinds: tuple[type[Container], ...]) -> Container:
    make: Any = {kind.__name__: kind for kind in kinds}[plain["kind"]]
    source, lines, noun = (plain["origin"][name] for name in ("source", "lines", "noun"))
    origin = Origin(source, None if lines is None else np.array(lines, np.int64), noun)
    arguments = {name: _decode(value) for name, value in plain["arguments"].items()}
    return make(**arguments, _origin=origin)._with(notes=tuple(plain["notes"]))


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if not isinstance(value, pd.DataFrame):
        return value
    columns = [
        {"name": name, "levels": list(column.cat.categories), "values": column.cat.codes.tolist()}
        if isinstance(column.dtype, pd.CategoricalDtype)
        else {"name": name, "levels": None, "values": column.tolist()}
        for name, column in value.items()
    ]
    return {"index": value.index.tolist(), "columns": columns}


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    columns = {
        column["name"]: np.array(column["values"], float)
        if column["levels"] is None
        else pd.Categorical.from_codes(column["values"], column["levels"])
        for column in value["columns"]
    }
    return pd.DataFrame(columns, np.array(value["index"], float))
