"""Program MARK's ``.inp`` files: ``history count... covariate... ;``."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, SpecError, listing
from markrecap_pymc._labels import as_number
from markrecap_pymc.data import _limits
from markrecap_pymc.data._checks import Origin
from markrecap_pymc.data._export import INP_TAG
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.io._numbers import as_whole
from markrecap_pymc.io._split import Shared, pieces

COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[0-9A-Za-z.]+(?:\s+[-+.\d][-+.\deE]*)+\s*;")
_ID = re.compile(r'^/\* (".*"|null) \*/', re.MULTILINE)
_HOW = (
    'Name the count columns with groups=, as groups={"sex": ["male", "female"]}, and the '
    "covariates after them with covariate_names= (--groups and --covariate-names)."
)


def looks_like_inp(text: str) -> bool:
    """Whether it opens with a record, and not with a title such as ``Dippers 2001;;``."""
    start = COMMENT.sub(" ", text[:1_000_000])
    first = _RECORD.match(start)
    rest = start[first.end() :].lstrip() if first else ""
    return bool(first) and (not rest or bool(re.match(r"[0-9A-Za-z.]+\s+[-+.\d]", rest)))


def read_inp(
    text: str,
    source: str,
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    covariate_names: Sequence[str] | None = None,
    begin: float | None = None,
    intervals: Any = None,
) -> Histories:
    given = {
        "groups": groups,
        "covariate_names": covariate_names,
        "begin": begin,
        "intervals": intervals,
    }
    options = _own_header(text, source) | {k: v for k, v in given.items() if v is not None}
    records, lines = split_records(text, source)
    origin = Origin(source, np.array(lines), "line")
    values = _values(records, origin)
    try:
        labels, names, notes = _columns(
            values, options.get("groups"), options.get("covariate_names"), origin
        )
    except DataError as error:
        if digits := sorted(set("".join(record[0] for record in records[:1000])) & set("23456789")):
            raise DataError(
                f"{error} Its histories also hold {listing(digits)}: states call for a multistate "
                "model, and counts are not capture histories."
            ) from None
        raise
    size = len(labels)
    for j in range(1, 1 + size):
        cells = [record[j] for record in records]
        for cell in dict.fromkeys(cells):
            if as_whole(cell) is None:
                place = origin.place(cells.index(cell))
                raise DataError(
                    f"{place}: a count is {cell!r}. Write a whole number, without separators."
                )
    row, group = np.nonzero(values[:, :size])
    if not row.size:
        raise DataError(f"{source}: every count is zero.")
    if empty := np.count_nonzero(~values[:, :size].any(axis=1)):
        notes.append(f"{empty} records with a count of zero hold no animals.")
    attributes = labels.iloc[group].reset_index(drop=True)
    attributes[names] = values[row, size:]
    if options.get("ids"):
        attributes.insert(0, "id", _ids(text, len(records), source)[row])
    data = Histories(
        [records[i][0] for i in row.tolist()],
        values[row, group],
        options.get("begin", 1),
        options.get("intervals"),
        attributes=attributes,
        _origin=origin.take(row),
    )
    return data._with(notes=tuple(notes))


def _own_header(text: str, source: str) -> dict[str, Any]:
    """The options that `Histories.write` left in the first comment."""
    match = re.match(rf"\s*/\* {INP_TAG} (\{{.*\}}) \*/", text)
    try:
        return dict(json.loads(match.group(1))) if match else {}
    except ValueError as error:
        raise DataError(f"{source}: the opening comment is damaged ({error}).") from None


def _ids(text: str, size: int, source: str) -> Any:
    """The marks that `Histories.write` left in a comment before each record."""
    try:
        marks = json.loads(f"[{','.join(_ID.findall(text))}]")
    except ValueError:
        marks = []
    if len(marks) != size:
        raise DataError(f'{source}: each record needs its mark before it, as /* "A12" */.')
    return np.array(marks, object)


def without_comments(text: str, source: str) -> str:
    """The text with each line where it was."""

    def blank(comment: re.Match[str]) -> str:
        # An inner "/*" means that a close was forgotten, and records are being swallowed.
        inside = comment.group()[2:]
        if not inside.endswith("*/") or ("/*" in inside and re.search(r";\s*/\*", inside)):
            line = text.count("\n", 0, comment.start()) + 1
            raise DataError(f"{source}, line {line}: this comment is never closed. Add */.")
        return " " + "\n" * inside.count("\n")

    return COMMENT.sub(blank, text)


def split_records(text: str, source: str) -> tuple[list[list[str]], list[int]]:
    """The words of each record, and the line on which it starts."""
    _limits.ROWS.check(text.count(";"), source)
    _limits.CELLS.check(text.count(" ") + text.count("\t"), source)
    text = without_comments(text, source)
    tail, shared = text[text.rfind(";") + 1 :], Shared().__getitem__
    records, lines, line = [], [], 1
    for piece in pieces(text, ";"):
        if words := piece.split():
            records.append(list(map(shared, words)))
            lines.append(line + piece.count("\n", 0, piece.index(words[0])))
        line += piece.count("\n")
    if not records:
        raise DataError(f"{source} holds no histories.")
    if tail.strip():
        raise DataError(
            f"{source}, line {lines[-1]}: the record that starts {records[-1][0]!r} has no closing "
            "semicolon. Add it, or check that the file is not cut short."
        )
    return records, lines


def _values(records: list[list[str]], origin: Origin) -> Floats:
    """The numbers after each history."""
    sizes = Counter(map(len, records))
    width = min(sizes, key=lambda size: (-sizes[size], size == 1, size))
    if width == 1:
        raise DataError(f"{origin.place(0)}: there is no count after the history. Add one.")
    for i, record in enumerate(records) if len(sizes) > 1 else ():
        if len(record) != width:
            raise DataError(
                f"{origin.place(i)}: {len(record) - 1} values follow {record[0]!r}, but the other "
                f"records have {width - 1}. Look for a missing value or semicolon."
            )
    _limits.COLUMNS.check(width, origin.place(0))
    values = np.empty((len(records), width - 1))
    for j in range(1, width):
        values[:, j - 1] = np.array([as_number(record[j]) for record in records], float)
    for i, j in np.argwhere(np.isnan(values))[:1]:
        raise DataError(
            f"{origin.place(i)}: {records[i][j + 1]!r} is not a number. Counts and covariates are "
            "numbers with a decimal point; other text goes between /* and */."
        )
    return values


def _columns(
    values: Floats, groups: Any, names: Any, origin: Origin
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """Labels for the count columns, names for the covariates, and what was inferred."""
    width, notes = values.shape[1], []
    names = None if names is None else [names] if isinstance(names, str) else list(names)
    labels = None if groups is None else group_labels(groups)
    if labels is not None:
        size = len(labels)
    else:
        size = _infer_groups(values, origin) if names is None else width - len(names)
    whole = (values == np.round(values)).all(axis=0)
    fits = 1 <= size <= width and (
        size + len(names) == width if names is not None else size == width or not whole[size]
    )
    if not fits:
        raise DataError(
            f"{origin.source} has {width} columns after the history, but {max(size, 1)} are "
            f"counts and {len(names or [])} are named as covariates. {_HOW}"
        )
    for i in np.flatnonzero(~values[:, :size].any(axis=1) & values[:, size:].any(axis=1)):
        if labels is not None and whole[size] and not values[values[:, :size].any(1), size].any():
            raise DataError(
                f"{origin.place(i)}: the count is in column {size + 1}, which looks like one more "
                f"group and not a covariate. {_HOW}"
            )
    if labels is None and size > 1:
        labels = group_labels({"group": [f"group{i + 1}" for i in range(size)]})
        notes.append(
            f"The {size} count columns were taken as groups: the factor 'group', with levels "
            f"{listing(labels['group'])}. Name them with groups=."
        )
    if names is None:
        names = [f"cov{i + 1}" for i in range(width - size)]
        if names:
            notes.append(
                f"The last {len(names)} columns were taken as individual covariates: "
                f"{listing(names)}. Name them with covariate_names=."
            )
    labels = pd.DataFrame(index=[0]) if labels is None else labels
    if len({*names, *labels}) < len(names) + labels.shape[1]:
        raise SpecError(f"A group or covariate name is repeated in: {listing([*labels, *names])}.")
    return labels, names, notes


def _infer_groups(values: Floats, origin: Origin) -> int:
    """How many leading columns are counts, if the file allows only one answer."""
    whole = (values == np.round(values)).all(axis=0)
    size = len(whole) if whole.all() else int(whole.argmin())
    if size <= 1:
        return 1
    used = values[:, :size] != 0
    used = used[used.any(axis=1)]
    # Were the last whole-number column a covariate, these records would describe no animal.
    needed = (~used[:, :-1].any(axis=1)).any()
    if needed and (~used).any(axis=0).all():
        return size
    raise DataError(
        f"{origin.source} has {size} columns of whole numbers after the history, and does not "
        f"say which are counts of groups and which are covariates. {_HOW}"
    )


def group_labels(groups: Any) -> pd.DataFrame:
    """One row a count column. Levels keep the order in which they were given."""
    if not isinstance(groups, Mapping) or not all(
        np.iterable(levels) and not isinstance(levels, str) for levels in groups.values()
    ):
        raise SpecError(f'groups is {groups!r}. Write it as {{"sex": ["male", "female"]}}.')
    columns = {str(name): [str(level) for level in levels] for name, levels in groups.items()}
    if len({len(levels) for levels in columns.values()}) != 1:
        raise SpecError(
            "Each factor in groups needs one label for each count column, as in "
            '{"sex": ["m", "f", "m", "f"], "site": ["a", "a", "b", "b"]}.'
        )
    return pd.DataFrame(
        {name: pd.Categorical(v, list(dict.fromkeys(v))) for name, v in columns.items()}
    )
