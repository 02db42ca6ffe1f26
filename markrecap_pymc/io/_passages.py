"""Tables of passages: choosing the layout, and reading that with one row a fish."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from markrecap_pymc._errors import DataError, listing
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.io import _passage_columns as known
from markrecap_pymc.io._log_columns import take_ids, take_removals
from markrecap_pymc.io._passage_columns import Clock, column, holds_dates, is_passages, matching
from markrecap_pymc.io._passage_log import atlas_table, read_detections
from markrecap_pymc.io._rmark import renamed
from markrecap_pymc.io._sheet import Sheet
from markrecap_pymc.io._spellings import settle_spellings
from markrecap_pymc.io._table import MISSING, Table, numbered

__all__ = ["is_passages", "read_passages"]

_STEMS = {"", "t", "time", "day", "days", "line", "site", "station", "array", "dam"}


def read_passages(
    sheet: Sheet,
    *,
    lines: str | Sequence[str] | None = None,
    id: str | None = None,
    site: str | None = None,
    time: str | None = None,
    release: Any = None,
    removed: str | Literal[False] | None = None,
    date_order: str | None = None,
    merge_labels: bool | None = None,
    rename: Mapping[str, str] | None = None,
) -> Passages:
    names = known.line_names(lines)
    top = None if id or site or time else known.atlas_top(sheet)
    if top is None:
        given = [str(name) for name in (id, site, time) if name] or names or []
        table = Table.of(sheet, known.header(sheet, given))
    else:
        table = atlas_table(sheet, top)
    id, removed = (
        column(table, id, known.ID, "id"),
        column(table, removed, known.REMOVED, "removed"),
    )
    if removed:
        table.rewrite(removed, {"0.0": "0", "1.0": "1"})
    headings = list(table.columns)
    if site or time or (matching(headings, known.SITE) and matching(headings, known.TIME)):
        columns = (
            id,
            column(table, site, known.SITE, "site"),
            column(table, time, known.TIME, "time"),
        )
        parts = read_detections(table, columns, names, release, removed, date_order, merge_labels)
    else:
        parts = _read_wide(table, id, names, release, removed, date_order, merge_labels)
    data = Passages(**parts | {"attributes": renamed(parts["attributes"], rename)})
    seen = data._seen.sum(axis=0)
    for j in np.flatnonzero(20 * seen < seen.max()):
        table.notes.append(
            f"Line {data.lines[j]!r} detected only {seen[j]} fish. If it is a mistyped name or no "
            "line at all, correct it or set lines=."
        )
    if data._last.all():
        table.notes.append(
            "Every fish was detected somewhere. Any that were released and never detected must be "
            "listed too, without times, or survival will be too high."
        )
    return data._with(notes=tuple(table.notes))


def _read_wide(
    table: Table,
    id: str | None,
    lines: list[str] | None,
    release: Any,
    removed: str | None,
    date_order: str | None,
    merge: bool | None,
) -> dict[str, Any]:
    fish = None
    if id:
        number, fish = take_ids(table, id, bool(merge))
        for i in np.flatnonzero(number != np.arange(len(number))):
            raise DataError(
                f"{table.origin.place(i)}: fish {fish[number[i]]} has a row already. If each row "
                "is a detection, name the columns with site= and time=."
            )
    flags = take_removals(table, removed) if removed else None
    if lines is None:
        names = _usual_lines(table, release)
    else:
        names = [table.named(f"days_{n}" if f"days_{n}" in table.columns else n) for n in lines]
    start = known.release_column(table, release, names)
    clock = Clock.take(table, [*names, start] if start else names, date_order)
    days = clock.days[: len(names)].T
    settle_spellings(table, list(table.columns), merge, usual=False)
    attributes = table.rest()
    if start or clock.dated:
        released = clock.days[-1] if start else np.full(len(table), np.nan)
        known.require_release(
            released, table.origin, range(1, len(table) + 1) if fish is None else fish
        )
        days = days - released[:, None]
        attributes = known.with_release_day(attributes, released)
    stripped = [known.DAYS.fullmatch(name) for name in names]
    return {
        "days": days,
        "lines": [match[1] if match else name for match, name in zip(stripped, names, strict=True)],
        "fish": fish,
        "removed": flags,
        "attributes": attributes,
        "_origin": table.origin,
    }


def _usual_lines(table: Table, release: Any) -> list[str]:
    """The columns of times. A covariate that could pass for one makes the user say."""
    headings = list(table.columns)
    if len(found := [name for name in headings if known.DAYS.fullmatch(name)]) > 1:
        return found
    others = [*matching(headings, known.RELEASE), *matching(headings, known.BEFORE_RELEASE)]
    headings = [name for name in headings if name not in others and name != release]
    found = [name for name in headings if holds_dates(table.columns[name])]
    if len(found) < 2:
        numbers = [name for name in headings if not table.holds_text(name)]
        stems = {
            name: part[0] for name in numbers if (part := numbered(name)) and part[0] in _STEMS
        }
        found = list(stems) if len(stems) > 1 and len({*stems.values()}) == 1 else []
        found = found or _with_gaps(table, numbers)
    if len(found) < 2:
        raise DataError(
            f"{table.origin.source}: name the columns of times with lines=, in the order in which "
            f"fish pass them, or head them like days_dam. The columns are {listing(headings)}."
        )
    table.notes.append(f"The lines were taken to be {listing(found)}. If not, set lines=.")
    return found


def _with_gaps(table: Table, numbers: list[str]) -> list[str]:
    """Adjacent columns that each miss some fish, unless a neighbour could be a line as well."""
    cells = {name: [c.lower() for c in table.columns[name]] for name in numbers}
    values = {
        name: np.array([np.nan if c in MISSING else float(c.replace(",", ".")) for c in own])
        for name, own in cells.items()
    }
    gappy = [i for i, name in enumerate(numbers) if np.isnan(values[name]).any()]
    if len(gappy) < 2 or gappy[-1] - gappy[0] >= len(gappy):
        return []
    if gappy[0] > 0 and not (values[numbers[gappy[0] - 1]] > values[numbers[gappy[0]]]).any():
        return []
    found = [numbers[i] for i in gappy]
    # A fish that was never detected has no times, but would still have its covariates.
    unseen = np.isnan([values[name] for name in found]).all(axis=0)
    return found if unseen.any() else []
