"""Perpendicular distances from line transects."""

import unicodedata
from dataclasses import asdict, astuple
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, listing
from markrecap_pymc._labels import label
from markrecap_pymc.data._checks import Origin, floats, read_only, tidy_table
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._export import write_csv
from markrecap_pymc.data._units import SurveyUnits

# The columns of Distance's flat file, by argument.
FLAT = {
    "stratum": "Region.Label",
    "area": "Area",
    "transect": "Sample.Label",
    "effort": "Effort",
    "distance": "distance",
    "size": "size",
}


class Transects(Container):
    """A line transect survey: one row a detection, and one for each transect that had none.

    Every argument but ``distance`` is one value for all rows, or one for each.

    Parameters
    ----------
    distance
        From the line, or NaN for a transect with no detections. For distances that were recorded
        in bins, a pair for each row: where its bin begins and ends.
    effort
        The length of the row's transect, times the number of visits to it.
    transect, stratum
        Labels. The same transect label in two strata is two transects.
    area
        Of the row's stratum. Zero or none gives density without abundance.
    size
        The number of animals in the cluster that was detected.
    attributes
        A table of covariates and groups, one row for each row here.
    units
        Such as ``{"distance": "m", "effort": "km", "area": "ha"}``. Density is for one unit of
        area. By default distance and effort share one unit, and area is its square.
    """

    def __init__(
        self,
        distance: Any,
        effort: Any,
        *,
        transect: Any = None,
        stratum: Any = None,
        area: Any = None,
        size: Any = None,
        attributes: Any = None,
        units: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        self._origin = _origin or Origin()
        self._distance = read_only(_distances(distance, self._origin))
        n = len(self._distance)
        self._detected = ~np.isnan(self._distance.reshape(n, -1)[:, 0])
        self._transect_names = self._labels("1" if transect is None else transect, "transect")
        self._stratum_names = None if stratum is None else self._labels(stratum, "stratum")
        strata = np.zeros(n, int) if self._stratum_names is None else self._stratum_names.codes
        stratum_of = strata.astype(np.int64)
        # Each row's transect; then each transect's first row and its stratum.
        _, self._first, self._transect = np.unique(
            stratum_of * n + self._transect_names.codes, return_index=True, return_inverse=True
        )
        self._stratum = stratum_of[self._first]
        self._effort = self._efforts(effort)
        self._area = self._areas(area, stratum_of)
        self._size = None if size is None else self._sizes(size)
        self._attributes = _attributes(attributes, n)
        self._units = SurveyUnits.of(units, self._area is not None)

    def _numbers(self, values: Any, name: str) -> Floats:
        return self._by_row(floats(values, name), name)

    def _by_row(self, array: NDArray[Any], name: str) -> NDArray[Any]:
        n = len(self._distance)
        if array.shape not in ((), (n,)):
            raise DataError(
                f"{name} has {array.size} values, but there are {n} rows. Give one for all, or "
                "one for each distance, with a distance of NaN for a transect that had none."
            )
        return np.broadcast_to(array, n)

    def _labels(self, values: Any, name: str) -> pd.Categorical:
        codes, found = pd.factorize(self._by_row(np.array(values, object), name))
        texts = [label(value) if isinstance(value, float) else str(value) for value in found]
        for row in np.flatnonzero(np.array([*texts, ""])[codes] == ""):
            raise DataError(
                f"{self._origin.place(row)}: the {name} has no label. Repeat it on every row."
            )
        # Taken apart, they would count an area or an effort twice.
        spellings: dict[str, str] = {}
        for code, text in enumerate(texts):
            plain = unicodedata.normalize("NFKC", text).casefold().strip(" .")
            if (other := spellings.setdefault(plain, text)) != text:
                raise DataError(
                    f"{self._origin.place(np.argmax(codes == code))}: the {name} {text!r} is much "
                    f"like {other!r}. If they are one, spell them alike; if not, rename one."
                )
        return tidy_table({name: texts}, name)[name].array.take(codes)

    def _refuse(self, bad: NDArray[np.bool_], values: Floats, name: str, remedy: str) -> None:
        for row in np.flatnonzero(bad):
            found = "missing" if np.isnan(values[row]) else label(values[row])
            raise DataError(f"{self._origin.place(row)}: {name} is {found}. {remedy}")

    def _shared(self, values: Floats, owner: Ints, name: str, noun: str) -> Floats:
        """The one value of each transect or stratum."""
        first = np.unique(owner, return_index=True)[1]
        for row in np.flatnonzero(~np.isclose(values, values[first][owner], rtol=1e-9, atol=0)):
            other = first[owner[row]]
            raise DataError(
                f"{self._origin.place(row)}: {name} is {label(values[row])}, but "
                f"{self._origin.place(other)} has {label(values[other])} for the same {noun}. "
                f"Give the whole {name} of the {noun} on each of its rows, or label them apart."
            )
        return read_only(values[first])

    def _efforts(self, effort: Any) -> Floats:
        values = self._numbers(effort, "effort")
        remedy = "Give the transect's length, which is above zero, on each of its rows."
        self._refuse(~(np.isfinite(values) & (values > 0)), values, "effort", remedy)
        return self._shared(values, self._transect, "effort", "transect")

    def _areas(self, area: Any, stratum: Ints) -> Floats | None:
        values = self._numbers(area, "area")
        if not np.nan_to_num(values).any():
            return None
        remedy = "Give every stratum an area above zero, or make all 0 for density alone."
        self._refuse(~(np.isfinite(values) & (values > 0)), values, "area", remedy)
        return self._shared(values, stratum, "area", "stratum")

    def _sizes(self, size: Any) -> Floats:
        values = self._numbers(size, "size")
        remedy = "Give the number of animals in the cluster, which is 1 for a single animal."
        self._refuse(self._detected & ~(np.isfinite(values) & (values > 0)), values, "size", remedy)
        # Some files fill the column on empty transects too, so only a lone blank is suspect.
        occupied = np.bincount(self._transect, self._detected)[self._transect] > 0
        lost = ~self._detected & occupied & (values > 0) & (np.ndim(size) > 0)
        remedy = "But the row has no distance: supply it, or remove the row."
        self._refuse(lost, values, "size", remedy)
        return read_only(np.where(self._detected, values, np.nan))

    @property
    def n_detections(self) -> int:
        return int(self._detected.sum())

    @property
    def n_transects(self) -> int:
        """With those that had no detections."""
        return len(self._effort)

    @property
    def total_effort(self) -> float:
        return float(self._effort.sum())

    @property
    def distances(self) -> Floats:
        """One for each detection, or for binned data the two ends of its bin."""
        return self._distance[self._detected]

    @property
    def units(self) -> dict[str, str] | None:
        return None if self._units is None else asdict(self._units)

    def to_frame(self) -> pd.DataFrame:
        """The rows, with the columns of Distance's flat file and then the attributes."""
        columns: dict[str, Any] = {}
        for name, values in self._columns().items():
            if values is not None and values.ndim == 2:
                columns |= {"distbegin": values[:, 0], "distend": values[:, 1]}
            elif values is not None:
                columns[FLAT[name]] = values
        return pd.concat([pd.DataFrame(columns), self._attributes], axis=1)

    def write(self, path: str | PathLike[str]) -> None:
        """Write Distance's flat file as CSV. Stated units go in the headers: ``Effort (km)``."""
        frame = self.to_frame()
        if self._units is not None:
            units = dict.fromkeys(("distance", "distbegin", "distend"), self._units.distance)
            units |= {"Effort": self._units.effort, "Area": self._units.area}
            if self._area is None:
                frame.insert(int(self._stratum_names is not None), "Area", 0)
            frame = frame.rename(columns={name: f"{name} ({u})" for name, u in units.items()})
        write_csv(path, frame)

    @property
    def _binned(self) -> bool:
        return self._distance.ndim == 2

    @property
    def _strata(self) -> list[str]:
        return [""] if self._stratum_names is None else list(self._stratum_names.categories)

    def _columns(self) -> dict[str, Any]:
        return {
            "stratum": self._stratum_names,
            "area": None if self._area is None else self._area[self._stratum[self._transect]],
            "transect": self._transect_names,
            "effort": self._effort[self._transect],
            "distance": self._distance,
            "size": self._size,
        }

    def _arguments(self) -> dict[str, Any]:
        # None stands for NaN, which equals nothing and is not JSON.
        columns = {
            name: None if values is None else np.where(pd.isna(values), None, values)
            for name, values in self._columns().items()
        }
        return columns | {
            "attributes": self._attributes if self._attributes.size else None,
            "units": None if self._units is None else list(astuple(self._units)),
        }

    def _observations(self) -> Self:
        return self._with(attributes=self._attributes[[]])

    def _keeping(self, distance: Floats) -> "Transects":
        """The same survey with these distances, of which NaN removes a detection."""
        keep = ~np.isnan(distance.reshape(len(distance), -1)[:, 0])
        keep[self._first[np.bincount(self._transect, keep) == 0]] = True
        [rows] = np.nonzero(keep)
        columns = self._columns() | {"distance": distance}
        return Transects(
            **{name: None if values is None else values[rows] for name, values in columns.items()},
            attributes=self._attributes.iloc[rows],
            units=self.units,
            _origin=self._origin.take(rows),
        )

    def _description(self) -> list[str]:
        units = {name: f" {unit}" for name, unit in (self.units or {}).items()}
        lines = [
            f"Transects: {self.n_detections:,} detections on {self.n_transects:,} "
            f"transect{'s' * (self.n_transects > 1)}, effort {self.total_effort:,.7g}"
            f"{units.get('effort', '')}{self._from_source}"
        ]
        if self.n_detections:
            span = f"{self.distances.min():g} to {self.distances.max():g}"
            kind = "Binned distances" if self._binned else "Distances"
            lines.append(f"{kind}: {span}{units.get('distance', '')}")
        if empty := int((np.bincount(self._transect, self._detected) == 0).sum()):
            lines.append(f"Transects with no detections: {empty}")
        if len(self._strata) > 1:
            lines.append(f"Strata: {listing(self._strata)}")
        area = "none, so no abundance" if self._area is None else f"{self._area.sum():,.7g}"
        lines.append(f"Area: {area}{units.get('area', '') * (self._area is not None)}")
        if self._size is not None:
            lines.append(f"Animals in the clusters: {np.nansum(self._size):,.7g}")
        if self._attributes.size:
            lines.append(f"Attributes: {listing(self._attributes)}")
        if not units:
            lines.append("Units: not stated, so distance and effort share one, and area its square")
        return lines


def _distances(distance: Any, origin: Origin) -> Floats:
    array = floats(distance, "distance")
    if not array.size or array.ndim == 0 or array.shape[1:] not in ((), (2,)):
        raise DataError("distance must be a list of numbers, or of pairs for the ends of bins.")
    for at in np.argwhere((array < 0) | np.isinf(array)):
        raise DataError(
            f"{origin.place(at[0])}: distance is {label(array[*at])}. It must be finite and zero "
            "or more, whichever side of the line it is on. Leave it blank for an empty transect."
        )
    if array.ndim == 1:
        return array
    begin, end = array.T
    known = ~np.isnan(array).all(axis=1)
    for row in np.flatnonzero(known & ~(begin < end)):
        raise DataError(
            f"{origin.place(row)}: the bin runs from {label(begin[row])} to {label(end[row])}. "
            "Give both its ends, the nearer first."
        )
    cuts = np.unique(array[known])
    for row in np.flatnonzero(np.searchsorted(cuts, end) > np.searchsorted(cuts, begin) + 1):
        inside = cuts[np.searchsorted(cuts, begin[row]) + 1]
        raise DataError(
            f"{origin.place(row)}: the bin from {label(begin[row])} to {label(end[row])} overlaps "
            f"another, which has an end at {label(inside)}. Use one set of bins for all rows."
        )
    return array


def _attributes(attributes: Any, n: int) -> pd.DataFrame:
    table = tidy_table({} if attributes is None else attributes, "attributes")
    if not table.columns.size:
        return pd.DataFrame(index=pd.RangeIndex(n))
    if len(table) != n:
        raise DataError(f"attributes has {len(table)} rows, but there are {n} distances.")
    for name in table.columns.intersection([*FLAT, *FLAT.values(), "distbegin", "distend"]):
        raise DataError(f"The name {name!r} has a meaning of its own. Rename that attribute.")
    return table.reset_index(drop=True)
