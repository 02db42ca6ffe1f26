"""The formats of tables, in the order in which a sheet is tried against them."""

from collections.abc import Callable

from markrecap_pymc.data._container import Container
from markrecap_pymc.io._cormack import cormack_header, read_cormack
from markrecap_pymc.io._counts import is_counts, read_counts
from markrecap_pymc.io._headed import headed_header, read_headed
from markrecap_pymc.io._log import read_log
from markrecap_pymc.io._log_header import is_log
from markrecap_pymc.io._marray import marray_header, read_marray
from markrecap_pymc.io._observations import read_observations
from markrecap_pymc.io._passages import is_passages, read_passages
from markrecap_pymc.io._recovery import is_recovery, read_recovery
from markrecap_pymc.io._rmark import read_rmark, rmark_header
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._transects import is_transects, read_transects
from markrecap_pymc.io._wide import read_wide

# By kind: the reader, whose keyword arguments are its options, and whether a sheet is of that kind.
TABLES: dict[str, tuple[Callable[..., Container], Callable[[Sheet], bool]]] = {
    "recovery": (read_recovery, is_recovery),
    "transects": (read_transects, is_transects),
    "counts": (read_counts, is_counts),
    "passages": (read_passages, is_passages),
    "cormack": (read_cormack, lambda sheet: cormack_header(sheet) is not None),
    "marray": (read_marray, lambda sheet: marray_header(sheet) is not None),
    "rmark": (read_rmark, lambda sheet: rmark_header(sheet) is not None),
    "headed": (read_headed, lambda sheet: headed_header(sheet) is not None),
    "log": (read_log, is_log),
    "observations": (read_observations, lambda sheet: False),
    "wide": (read_wide, lambda sheet: True),
}
