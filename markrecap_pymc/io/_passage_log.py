"""Passages with one row a detection, of which ATLAS's files are a kind."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, SpecError, listing, unknown
from markrecap_pymc.io import _passage_columns as known
from markrecap_pymc.io._log_columns import at_marking, take_ids, take_removals
from markrecap_pymc.io._sheet import Sheet, key
from markrecap_pymc.io._spellings import settle_spellings
from markrecap_pymc.io._table import MISSING, Table

_ATLAS = ["group", "lot", "tag", "activation", "release", "site", "code", "time"]


def atlas_table(sheet: Sheet, top: int) -> Table:
    """With a header, and with the code (0 missed, 1 seen, 2 removed) checked against the time."""
    rows = [row + [""] * (len(row) == 7) for row in sheet.rows[top:]]
    headed = replace(
        sheet, rows=[_ATLAS, *rows], lines=[sheet.lines[top], *sheet.lines[top:]], frame=None
    )
    table = Table.of(headed, 0)
    if top and sheet.frame is None:
        table.notes.append(f"What is above {sheet.noun} {sheet.lines[top]} was taken as a title.")
    table.notes.append(
        "Read as an ATLAS file. Activation times are not used: tags are taken to last."
    )
    table.take("activation")
    codes, times = table.take_counts("code"), table.columns["time"]
    timed = np.array([cell.lower() not in MISSING for cell in times])
    for i in np.flatnonzero(~np.isin(codes, (0, 1, 2)) | (timed != (codes > 0))):
        raise DataError(
            f"{table.origin.place(i)}: the code is {codes[i]} and the time is {times[i]!r}. The "
            "code must be 0, with no time, or else 1 (detected) or 2 (removed), with one."
        )
    table.columns["removed"] = ["1" if code == 2 else "0" for code in codes]
    return table


def read_detections(
    table: Table,
    columns: tuple[str | None, str | None, str | None],
    lines: list[str] | None,
    release: Any,
    removed: str | None,
    date_order: str | None,
    merge: bool | None,
) -> dict[str, Any]:
    """The arguments of `Passages`. ``columns`` are those of the fish, the site and the time."""
    id, site, time = columns
    if not (id and site and time):
        option = ("id", "site", "time")[columns.index(None)]
        raise DataError(
            f"{table.origin.source} has one row a detection. Name its column of that kind with "
            f"{option}=: one of {listing(table.columns)}."
        )
    fish, marks = take_ids(table, id, merge)
    origin = table.origin.take(np.unique(fish, return_index=True)[1])
    settle_spellings(table, [site], merge, usual=True)
    sites = np.array(
        [cell if cell.lower() not in MISSING else "" for cell in table.take(site)], object
    )
    flags = take_removals(table, removed) if removed else np.zeros(len(fish), bool)
    start = known.release_column(table, release, [time])
    clock = known.Clock.take(table, [time, start] if start else [time], date_order)
    when, names = clock.days[0], [name for name in pd.unique(sites) if name]
    for i in np.flatnonzero((sites == "") & ~np.isnan(when)):
        raise DataError(f"{table.origin.place(i)}: fish {marks[fish[i]]} has a time but no {site}.")

    releases = np.isin(sites, [name for name in names if known.RELEASE.fullmatch(key(name))])
    names = [name for name in names if not known.RELEASE.fullmatch(key(name))]
    settle_spellings(table, list(table.columns), merge, usual=False)
    rows = np.lexsort((when, fish))
    attributes, released = at_marking(table, fish[rows], rows), np.zeros(len(marks))
    if start or clock.dated or releases.any():
        given = pd.Series(clock.days[1] if start else np.where(releases, when, np.nan)).groupby(
            fish
        )
        released = given.min().to_numpy()
        known.require_release(released, origin, marks)
        for i in np.flatnonzero(given.max() > released):
            raise DataError(
                f"{origin.place(i)}: fish {marks[i]} has more than one time of release."
            )
        attributes = known.with_release_day(attributes, released)

    line = pd.Index(names).get_indexer(sites)
    seen = (line >= 0) & ~np.isnan(when)
    days = np.full((len(marks), len(names)), np.nan)
    np.fmin.at(days, (fish[seen], line[seen]), (when - released[fish])[seen])
    if repeats := seen.sum() - np.count_nonzero(days == days):
        table.notes.append(
            f"Of a fish's times at a line the first is kept; {repeats:,} were later."
        )
    order = _order(table, names, days, lines)
    at = np.where(seen, pd.Index(order).get_indexer(line), -1)
    return {
        "days": days[:, order],
        "lines": [names[j] for j in order],
        "fish": marks,
        "removed": _removed(table, fish, marks, at, flags, seen & flags & (at < 0)),
        "attributes": attributes,
        "_origin": origin,
    }


def _order(table: Table, names: list[str], days: Floats, lines: list[str] | None) -> list[int]:
    """The sites that are lines, in the order given or else in that which most fish passed them."""
    if lines is not None:
        for name in (name for name in lines if name not in names):
            raise SpecError(unknown("site in lines", name, names))
        if others := [name for name in names if name not in lines]:
            table.notes.append(f"Detections at {listing(others, 8)} were left out.")
        return [names.index(name) for name in lines]
    if not 2 <= len(names) <= 100:
        raise DataError(
            f"{table.origin.source} has {len(names)} sites ({listing(names, 8)}). Name the column "
            "of listening lines with site=, or those to use with lines=."
        )
    frame = pd.DataFrame(days)
    earlier = np.array([(days[:, [j]] > days).sum(axis=0) for j in range(len(names))])
    order = np.lexsort((frame.median(), (earlier > earlier.T).sum(axis=1))).tolist()
    table.notes.append(
        f"From the times, the lines are in the order {listing(names[j] for j in order)}. "
        "If not, set lines=."
    )
    return order


def _removed(
    table: Table, fish: Ints, marks: Any, at: Ints, flags: NDArray[np.bool_], elsewhere: Any
) -> NDArray[np.bool_]:
    """``at`` is each row's line, or -1. A flag must be on the fish's last, and may be on others."""
    last, taken = np.full((2, len(marks)), -1)
    np.maximum.at(last, fish, at)
    np.maximum.at(taken, fish[flags], at[flags])
    for i in np.flatnonzero((flags & (taken < last)[fish]) | elsewhere):
        where = "at a site that is not in lines=" if elsewhere[i] else "but not at its last line"
        raise DataError(
            f"{table.origin.place(i)}: fish {marks[fish[i]]} is marked as removed {where}. A fish "
            "can be removed only at the last line that detected it."
        )
    return np.bincount(fish, flags) > 0
