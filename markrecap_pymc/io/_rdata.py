"""The tables in an R data file. It is parsed, and nothing in it is ever evaluated.

``rdata`` parses the file. Its own conversion is not used, because that drops the class of dates
and the shape of text matrices, and gives up on a whole workspace for one object that it lacks.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._errors import DataError, SpecError, unknown
from markrecap_pymc.data import _limits
from markrecap_pymc.io._sheet import Sheet, from_frame
from markrecap_pymc.io._text import detect

_START = re.compile(rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_VECTORS = ("LGL", "INT", "REAL", "STR")
_DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def is_r(raw: bytes) -> bool:
    return bool(_START.match(raw))


def r_sheets(raw: bytes, source: str, wanted: str | None) -> dict[str, Sheet]:
    """The wanted table, or else every data frame and matrix, those inside lists included."""
    try:
        with warnings.catch_warnings(action="ignore"):
            root = _parse(raw, source)
            objects = _pairs(root) if raw.startswith(b"RD") else {"": root}
            tables = dict(pair for name, node in objects.items() for pair in _tables(name, node))
            if wanted is not None and wanted not in tables:
                raise SpecError(unknown("object", wanted, filter(None, tables)))
            labels = {n: f"{source}, object {n}" if len(tables) > 1 else source for n in tables}
            frames = {n: _frame(tables[n], labels[n]) for n in tables if wanted in (None, n)}
    except (DataError, SpecError):
        raise
    except Exception as error:  # the parser meets damage with assertions and index errors
        raise DataError(
            f"{source} cannot be opened as an R data file ({error!r}). In R, save the one table "
            "with saveRDS() or write.csv()."
        ) from None
    return {n: from_frame(frame, labels[n]) for n, frame in frames.items() if not frame.empty}


def _parse(raw: bytes, source: str) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    total = 0.0

    def bounded(expand: Any) -> Any:
        def sequence(state: Any) -> Any:  # R stores 1:n as three numbers, whatever n is
            nonlocal total
            total += 8 * abs(state.value[0])
            _limits.UNPACKED.check(total, source)
            return expand(state)

        return sequence

    expanders = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    return parse_data(raw, altrep_constructor_dict=expanders).object


def _text(node: Any) -> str | None:
    node = node.referenced_object or node
    if node.info.type.name == "SYM":
        return _text(node.value)
    return None if node.value is None else node.value.decode(detect(node.value))


def _pairs(node: Any) -> dict[str, Any]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        pairs[str(_text(node.tag))] = node.value[0]
        node = node.value[1]
    return pairs


def _texts(node: Any) -> list[Any]:
    return [] if node is None or node.info.type.name != "STR" else list(map(_text, node.value))


def _tables(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    kind, attributes = node.info.type.name, _pairs(node.attributes)
    if kind == "VEC" and "data.frame" in _texts(attributes.get("class")):
        yield name, node
    elif kind == "VEC":
        for part, child in zip(_texts(attributes.get("names")), node.value, strict=False):
            yield from _tables(f"{name}${part}" if name else part, child)
    elif kind in _VECTORS and "dim" in attributes:
        if len(attributes["dim"].value) == 2:
            yield name, node
    elif kind == "STR" and all(re.fullmatch(r"[01.]{2,}", text or "") for text in _texts(node)):
        yield name, node


def _frame(node: Any, source: str) -> pd.DataFrame:
    attributes = _pairs(node.attributes)
    if node.info.type.name == "VEC":
        names, labels = _texts(attributes.get("names")), _texts(attributes.get("row.names"))
        parts = [_columns(child, n, source) for n, child in zip(names, node.value, strict=True)]
        frame = pd.concat(parts, axis=1) if parts else pd.DataFrame()
    elif "dim" in attributes:
        frame = _columns(node, "", source)
        labels = _texts(attributes["dimnames"].value[0]) if "dimnames" in attributes else []
    else:
        return _columns(node, "ch", source)
    if not all(str(text).isdigit() for text in labels) and isinstance(frame.columns[0], str):
        frame.insert(0, "row_name", labels)
    return frame


def _columns(node: Any, name: str, source: str) -> pd.DataFrame:
    """One column from a vector, or several from a matrix."""
    attributes = _pairs(node.attributes)
    if node.info.type.name not in _VECTORS:  # such as the geometry of an sf table
        return pd.DataFrame({name: ["(R object)"] * len(node.value)})
    values = _vector(node, attributes)
    if "dim" not in attributes or len(attributes["dim"].value) != 2:
        return pd.DataFrame({name: values})
    rows, width = map(int, attributes["dim"].value)
    _limits.COLUMNS.check(width, source)
    frame = pd.DataFrame(np.asarray(values).reshape((rows, width), order="F"))
    heads = _texts(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
    if name and width == 1:  # what scale() gives
        return frame.set_axis([name], axis=1)
    if name or heads:
        return frame.set_axis([f"{name}{head}" for head in heads or range(1, width + 1)], axis=1)
    return frame


def _vector(node: Any, attributes: dict[str, Any]) -> Any:
    if node.info.type.name == "STR":
        return np.array(_texts(node), object)
    classes = _texts(attributes.get("class"))
    if "integer64" in classes:
        whole = node.value.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
    if "factor" in classes:
        levels = pd.Series(_texts(attributes["levels"]), dtype=object)
        texts = levels.reindex(np.nan_to_num(numbers).astype(int) - 1)
        return pd.Categorical(texts.to_numpy(), levels.dropna().unique())
    if "Date" in classes:
        return pd.to_datetime(np.floor(numbers), unit="D")
    if "POSIXct" in classes:
        # Without a zone R shows the time in the computer's own, which the file does not record.
        zone = next(iter(_texts(attributes.get("tzone"))), None) or "UTC"
        return pd.to_datetime(numbers, unit="s", utc=True).round("us").tz_convert(zone)
    if "difftime" in classes:
        unit = _texts(attributes["units"])[0]
        return numbers * _DAYS[unit]
    return numbers
