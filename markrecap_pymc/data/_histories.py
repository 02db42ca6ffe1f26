"""Capture histories."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin, counts, read_only, tidy_table
from markrecap_pymc.data._codes import DOT, ONE, ZERO, as_text, encode
from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._export import write_csv, write_inp
from markrecap_pymc.data._groups import By, group_table
from markrecap_pymc.data._marked import Marked, gather
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.data._timeline import Timeline

_KINDS = ("inp", "rmark", "wide")


class Histories(Marked):
    """One capture history a row.

    Parameters
    ----------
    histories
        Strings such as ``"0110"``, or a table of single digits with one column an occasion.
        ``0`` is not seen, ``1`` is seen and ``.`` is not looked for. Other digits and letters
        are states.
    freq
        How many animals have each row; one by default. A negative count means that they were
        not released after their last capture.
    begin, intervals
        The time of the first occasion, and the length of each interval (one by default).
    attributes
        Groups and individual covariates, one row a history. Columns ``x1991``, ``x1992``, ...
        make a time-varying covariate ``x``.
    covariates
        Covariates of time, one row an occasion.
    """

    def __init__(
        self,
        histories: Any,
        freq: Any = None,
        begin: float = 1,
        intervals: Any = None,
        *,
        attributes: Any = None,
        covariates: Any = None,
        _origin: Origin | None = None,
    ) -> None:
        origin = _origin or Origin()
        codes = encode(histories, origin)
        n = len(codes)
        freq = counts(np.ones(n) if freq is None else freq, "freq", origin, rows=n, signed=True)
        _limits.ANIMALS.check(np.abs(freq).sum(dtype=float), origin.source or "The data set")
        table = tidy_table({} if attributes is None else attributes, "attributes")
        if table.columns.size and len(table) != n:
            raise DataError(f"attributes has {len(table)} rows, but there are {n} histories.")
        rows = np.flatnonzero(freq)
        if not rows.size:
            raise DataError(f"{origin.source or 'The data'}: every count is zero.")
        if rows.size < n:
            self._notes = (f"{n - rows.size} rows with a count of zero hold no animals.",)
        self._timeline = Timeline.of(codes.shape[1], begin, intervals, covariates)
        self._origin = origin.take(rows)
        self._codes = read_only(codes[rows])
        self._freq = read_only(freq[rows])
        table = table.reset_index(drop=True).reindex(rows).reset_index(drop=True)
        self._attributes = table if rows.size == n else tidy_table(table, "attributes")
        for row in np.flatnonzero(~self._seen.any(axis=1)):
            raise DataError(
                f"{self._origin.place(row)}: the history {self._text(row)} has no capture. "
                "Only animals that were caught at least once belong in the data: remove the row."
            )

    @property
    def histories(self) -> list[str]:
        return as_text(self._codes)

    @property
    def freq(self) -> Ints:
        """The count of each row; negative for losses on capture."""
        return self._freq

    @property
    def attributes(self) -> pd.DataFrame:
        """A copy of the groups and individual covariates, one row a history."""
        return self._attributes.copy()

    @property
    def states(self) -> list[str]:
        """The codes that mean a capture."""
        return [chr(code) for code in np.unique(self._codes[self._seen])]

    @property
    def n_animals(self) -> int:
        return int(np.abs(self._freq).sum())

    def to_frame(self) -> pd.DataFrame:
        """An RMark table: ``ch``, ``freq`` and the attributes."""
        head = pd.DataFrame({"ch": self.histories, "freq": self._freq})
        return pd.concat([head, self._attributes], axis=1)

    def to_marray(self, by: By = None) -> MArray:
        """The m-array, or one for each group of the attributes named in ``by``."""
        self._require_one_state()
        self._require_common_effort()
        group, groups = group_table(self._attributes, by, self._origin)
        size, n = group.max() + 1, self.n_occasions
        _limits.CELLS.check(size * n**2, "The m-array")
        row, at = np.nonzero(self._seen)
        again = np.append(row[1:] == row[:-1], False)
        weight = np.abs(self._freq)[row]
        released = np.zeros((size, n), np.int64)
        np.add.at(released, (group[row], at), weight * (again | (self._freq[row] > 0)))
        recaptures = np.zeros((size, n - 1, n - 1), np.int64)
        cell = (group[row][again], at[again], np.roll(at, -1)[again] - 1)
        np.add.at(recaptures, cell, weight[again])
        pick = 0 if groups is None else slice(None)
        return MArray(
            recaptures[pick],
            released[pick, :-1],
            groups=groups,
            unsampled=self.unsampled,
            **self._time_arguments(),
        )

    def to_cormack(self) -> CormackSummary:
        """Cormack's columns. Groups and individual covariates are left behind."""
        self._require_one_state()
        self._require_common_effort()
        weight, n = np.abs(self._freq), self.n_occasions
        marked = np.bincount(self._first, weight, n)
        return CormackSummary(
            marked,
            weight @ self._seen - marked,
            np.bincount(self._last, weight * (self._freq > 0), n),
            lost=np.bincount(self._last, weight * (self._freq < 0), n),
            unsampled=self.unsampled,
            **self._time_arguments(),
        )

    def write(
        self,
        path: str | PathLike[str],
        kind: str | None = None,
        *,
        attributes: Sequence[str] | None = None,
    ) -> None:
        """Write a file that `markrecap_pymc.read` reads back. Covariates of time are left out.

        Parameters
        ----------
        kind
            ``"inp"`` for MARK, the default for a name that ends in ``.inp``; ``"wide"`` for a
            column an occasion, the default otherwise; or ``"rmark"`` for ``ch`` and ``freq``,
            which has no place for ``begin`` and ``intervals``.
        attributes
            The groups and covariates to write; all by default.
        """
        kind = kind or ("inp" if Path(path).suffix.lower() == ".inp" else "wide")
        if kind not in _KINDS:
            raise SpecError(unknown("kind of file", kind, _KINDS))
        names = [attributes] if isinstance(attributes, str) else attributes
        for name in names or ():
            if name not in self._attributes:
                raise SpecError(unknown("attribute", name, self._attributes))
        table = self._attributes if names is None else self._attributes[list(names)]
        if kind == "inp":
            write_inp(path, self.histories, self._freq, table, self._timeline)
            return
        if kind == "rmark":
            head = pd.DataFrame({"ch": self.histories})
        else:
            marks = [chr(code) for code in range(128)]
            columns = zip(self._timeline.labels, self._codes.T, strict=True)
            head = pd.DataFrame({t: pd.Categorical.from_codes(c, marks) for t, c in columns})
        write_csv(path, pd.concat([head.assign(freq=self._freq), table], axis=1))

    @property
    def _seen(self) -> NDArray[np.bool_]:
        return (self._codes != ZERO) & (self._codes != DOT)

    @property
    def _first(self) -> Ints:
        return self._seen.argmax(axis=1)

    @property
    def _last(self) -> Ints:
        return self.n_occasions - 1 - self._seen[:, ::-1].argmax(axis=1)

    @property
    def _at_risk(self) -> NDArray[np.bool_]:
        """Where an animal could have been recaptured, if anyone had looked."""
        t = np.arange(self.n_occasions)
        end = np.where(self._freq < 0, self._last, t[-1])
        return (t > self._first[:, None]) & (t <= end[:, None])

    @property
    def _unsampled(self) -> NDArray[np.bool_]:  # type: ignore[override]
        dots = self._codes == DOT
        return dots.any(axis=0) & ~(self._seen | (self._at_risk & ~dots)).any(axis=0)

    def _text(self, row: int | np.integer) -> str:
        return self._codes[row].tobytes().decode()

    def _require_one_state(self) -> None:
        for row, t in np.argwhere(self._seen & (self._codes != ONE))[:1]:
            time = self._timeline.labels[t]
            when = f"occasion {t + 1}" + ("" if time == str(t + 1) else f" ({time})")
            raise DataError(
                f"{self._origin.place(row)}, {when}: the history {self._text(row)} has the value "
                f"{chr(self._codes[row, t])!r}, but single-state data hold only 0, 1 and '.'. "
                "Sites or states call for a multistate model, and counts are not capture "
                "histories. To ignore states, recode every capture as 1."
            )

    def _require_common_effort(self) -> None:
        own = (self._codes == DOT) & self._at_risk & ~self._unsampled
        for row, t in np.argwhere(own)[:1]:
            raise DataError(
                f"{self._origin.place(row)}: this animal was not looked for on occasion "
                f"{self._timeline.labels[t]}, but others were. A summary table cannot record "
                "that: use the histories."
            )

    def _observations(self) -> Self:
        return super()._observations()._with(attributes=pd.DataFrame())

    def _retimed(self, timeline: Timeline, source: Ints) -> Self:
        return self._with(timeline=timeline, codes=read_only(gather(self._codes, source, DOT)))

    def _arguments(self) -> dict[str, Any]:
        own = {"histories": self.histories, "freq": self._freq, "attributes": self._attributes}
        return own | self._time_arguments()

    def _description(self) -> list[str]:
        weight = np.abs(self._freq)
        marked = np.bincount(self._first, weight, self.n_occasions).astype(int)
        lines = [
            self._headline(),
            f"{len(set(self.histories)):,} distinct histories, "
            f"{weight @ (self._seen.sum(axis=1) - 1):,} recaptures",
            f"Newly marked: {listing(marked)}",
        ]
        if late := weight[self._first == self.n_occasions - 1].sum():
            lines.append(f"First caught on the last occasion, so no news of survival: {late:,}")
        if lost := weight[self._freq < 0].sum():
            lines.append(f"Losses on capture: {lost:,}")
        if self.states != ["1"]:
            lines.append(f"States: {listing(self.states)}")
        for name, column in self._attributes.items():
            lines.append(f"{name}: {_describe_column(column, weight)}")
        return lines + self._time_description()


def _describe_column(column: pd.Series, weight: Ints) -> str:
    known = column.notna().to_numpy()
    if not known.any():
        return "all missing"
    missing = f"; missing for {weight[~known].sum():,}" if not known.all() else ""
    if isinstance(column.dtype, pd.CategoricalDtype):
        if len(levels := column.cat.categories) > 20:
            return f"{len(levels):,} labels, such as {listing(levels[:3])}{missing}"
        sizes = pd.Series(weight).groupby(column, observed=True).sum()
        return listing((f"{level} ({size:,})" for level, size in sizes.items()), 8) + missing
    mean = np.average(column[known], weights=weight[known])
    return f"mean {mean:.5g}, from {column.min():.5g} to {column.max():.5g}{missing}"
