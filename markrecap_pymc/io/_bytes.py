"""A file's bytes, unpacked, within the limits on size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

from markrecap_pymc._errors import DataError
from markrecap_pymc.data import _limits

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BLOCK = 1 << 22


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        file = Path(path).expanduser()
        _limits.BYTES.check(file.stat().st_size, file.name)
        blocks, size = [], 0
        with file.open("rb") as stream:
            while block := stream.read(_BLOCK):  # a pipe has no size to ask for
                size += len(block)
                _limits.BYTES.check(size, file.name)
                blocks.append(block)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    return _unpacked(b"".join(blocks), file.name)


def _unpacked(raw: bytes, source: str) -> bytes:
    unpack = next((unpack for start, unpack in _PACKED.items() if re.match(start, raw)), None)
    if unpack is None:
        return raw
    try:
        with unpack(io.BytesIO(raw)) as stream:
            size = 0
            while block := stream.read(_BLOCK):  # measured first, and kept only if it fits
                size += len(block)
                _limits.UNPACKED.check(size, source)
            stream.seek(0)
            return bytes(stream.read())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise DataError(f"{source} is damaged or cut short ({error}). Save it again.") from None
