"""Program MARK's two forms of dead recoveries: matrices, and live-dead histories."""

import re
from typing import Any

import numpy as np

from markrecap_pymc._errors import DataError, SpecError
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._codes import ONE, ZERO
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.io._inp import COMMENT, group_labels, split_records
from markrecap_pymc.io._source import Text
from markrecap_pymc.io._table import whole_number

_HEADING = re.compile(r"\s*recovery\s+matrix\b\s*(?:group\s*=\s*(\d{1,9}))?", re.IGNORECASE)


def is_matrix(text: str) -> bool:
    return bool(_HEADING.match(COMMENT.sub(" ", text[:100_000])))


def read_matrix(file: Text, when: dict[str, Any], groups: Any) -> Recoveries:
    """Each group has a heading, a triangle of recoveries, and last a row of the numbers ringed."""
    blocks: dict[int, list[tuple[int, list[int]]]] = {}
    for words, line in zip(*split_records(file.text, file.source), strict=True):
        place = f"{file.source}, line {line}"
        if heading := _HEADING.fullmatch(" ".join(words)):
            number = int(heading[1] or 1)
            if number in blocks:
                raise DataError(f"{place}: group {number} already has a matrix. Renumber one.")
            blocks[number] = []
        elif not blocks:
            raise DataError(f"{place}: the heading should be 'recovery matrix group=1;'.")
        else:
            blocks[number].append((line, [whole_number(w, "a count", place) for w in words]))
    numbers = sorted(blocks)
    tables, released, lines = zip(
        *(_table(blocks[n], n, file.source) for n in numbers), strict=True
    )
    for number, table in zip(numbers, tables, strict=True):
        if table.shape != tables[0].shape:
            raise DataError(
                f"{file.source}: group {number} has {table.shape} years of ringing and recovery, "
                f"but the first has {tables[0].shape}. Fill the missing years with zeros."
            )
    notes = []
    if groups is None and len(numbers) > 1:
        groups = {"group": [f"group{number}" for number in numbers]}
        notes.append(
            f"The {len(numbers)} matrices make the factor 'group'. Name them with groups=."
        )
    labels = None if groups is None else group_labels(groups)
    if labels is not None and len(labels) != len(numbers):
        raise SpecError(f"groups names {len(labels)} groups, but {file.source} has {len(numbers)}.")
    pick = 0 if labels is None else slice(None)
    origin = Origin(file.source, np.ravel(lines), "line")
    data = Recoveries(
        np.array(tables)[pick], np.array(released)[pick], groups=labels, _origin=origin, **when
    )
    return data._with(notes=tuple(notes))


def _table(rows: list[tuple[int, list[int]]], number: int, source: str) -> tuple[Any, Any, Any]:
    if len(rows) < 2 or len(rows[-1][1]) != len(rows) - 1:
        place = f"{source}, line {rows[-1][0]}" if rows else source
        raise DataError(
            f"{place}: the last row of group {number} must give the number ringed for each of the "
            f"{max(len(rows) - 1, 0)} rows above it. Look for a missing row or semicolon."
        )
    *body, (_, released) = rows
    years = len(body[0][1])
    _limits.OCCASIONS.check(max(years, len(body)), source)
    table = np.zeros((len(body), years))
    for i, (line, cells) in enumerate(body):
        if len(cells) not in (years - i, years):
            raise DataError(
                f"{source}, line {line}: the row has {len(cells)} counts, but ringing year {i + 1} "
                f"has {max(years - i, 0)} years of recovery. Look for a missing count or semicolon."
            )
        table[i, years - len(cells) :] = cells
    return table, released, [line for line, _ in body]


def from_live_dead(data: Histories, when: dict[str, Any]) -> Recoveries:
    """Each year has two characters: ringed at its start, and found dead in it."""
    codes, origin = data._codes, data._origin

    def refuse(rows: Any, reason: str) -> None:
        for row in np.flatnonzero(rows):
            raise DataError(f"{origin.place(row)}: the history {data._text(row)} {reason}")

    odd = np.full(len(codes), codes.shape[1] % 2)
    refuse(odd, "has an odd length, but live-dead histories have two characters a year.")
    refuse(
        ((codes != ONE) & (codes != ZERO)).any(axis=1),
        "has a character other than 0 and 1, which the recovery model has no meaning for.",
    )
    live, dead = codes[:, ::2] == ONE, codes[:, 1::2] == ONE
    refuse(
        live.sum(axis=1) > 1,
        "has a live recapture. The recovery model takes only ringings and deaths: live and dead "
        "encounters together need a joint model. To fit the deaths alone, zero the recaptures.",
    )
    cohort, fate = live.argmax(axis=1), dead.argmax(axis=1)
    refuse(dead.sum(axis=1) > 1, "has two deaths. Check that these are live-dead histories.")
    refuse(
        ~live.any(axis=1) | (dead.any(axis=1) & (fate < cohort)),
        "has a death before any ringing. Check that these are live-dead histories.",
    )
    refuse(data.freq < 0, "has a negative count, but a ringed animal is always released.")
    table, group = data._attributes, np.zeros(len(codes), np.int64)
    if table.size:
        group = table.groupby(list(table), dropna=False, observed=True).ngroup().to_numpy()
    shape = (group.max() + 1, cohort.max() + 1)
    _limits.CELLS.check(np.prod(shape, dtype=float) * dead.shape[1], origin.source or "The data")
    released, found = np.zeros(shape), np.zeros((*shape, dead.shape[1]))
    np.add.at(released, (group, cohort), data.freq)
    np.add.at(found, (group, cohort, fate), data.freq * dead.any(axis=1))
    rows = np.zeros(shape, np.int64)
    rows[group[::-1], cohort[::-1]] = np.arange(len(codes))[::-1]
    groups = table.iloc[np.unique(group, return_index=True)[1]] if table.size else None
    pick = 0 if groups is None else slice(None)
    result = Recoveries(
        found[pick], released[pick], groups=groups, _origin=origin.take(rows.ravel()), **when
    )
    return result._with(notes=data.notes)
