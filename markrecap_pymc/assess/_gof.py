"""The classical tests of the time-dependent CJS model (Burnham et al. 1987; Pradel 1993).

Each is a sum of tests of independence, one an occasion. Sparse tables are handled as in U-CARE,
so that the figures agree with it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from markrecap_pymc._arrays import Ints
from markrecap_pymc._errors import DataError, Finding, SpecError, warn
from markrecap_pymc.data._container import Container
from markrecap_pymc.data._groups import By, grouping
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.io._read import read

type Table = Ints

TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
_SPARSE = 2


def gof(data: Any, by: By = None, **options: Any) -> pd.DataFrame:
    """Test the assumptions of the CJS model with both parameters by time.

    Parameters
    ----------
    data
        Histories, or a file with the options of `read`. An m-array allows only 2.CT and 2.CL.
    by
        Groups to test apart. The main columns are then sums over the groups, and each group has
        its own as well, such as ``statistic[male]``.

    Returns
    -------
    DataFrame
        For 3.SR, 3.SM, 2.CT, 2.CL and overall: ``statistic``, ``df``, ``p_value``, ``c_hat``
        (the statistic over its df), ``z`` (positive for transience, negative for trap-happiness)
        and ``advice``, which is also raised as a warning.
    """
    if not isinstance(data, Container):
        data = read(data, **options)
    elif options:
        raise SpecError(f"gof takes reading options ({', '.join(options)}) only with a file.")
    if not isinstance(data, Histories | MArray):
        raise DataError(
            f"The tests need histories or an m-array. A {type(data).__name__} does not record "
            "when each release was next seen; use fit.check() instead."
        )
    data = data._without_unsampled()
    attributes = data._attributes if isinstance(data, Histories) else data._groups
    group, labels = grouping(attributes, by, data._origin)
    if isinstance(data, Histories):
        data._require_one_state()
        data._require_common_effort()
    subsets: list[Any] = [group == g for g in range(len(labels))] if labels else [slice(None)]
    parts = [_sums(data, rows) for rows in subsets]
    table = _finish(sum(parts))
    table["advice"] = _advice(table)
    for label, part in zip(labels or [], parts, strict=False):
        table = table.join(_finish(part)[["statistic", "df", "p_value"]].add_suffix(f"[{label}]"))
    for test, row in table[table["advice"] != ""].iterrows():
        signed = "" if np.isnan(row.z) else f"; signed test z = {row.z:.1f}"
        warn(
            [
                Finding(
                    "gof", f"Test {test} shows misfit (p = {row.p_value:.2g}{signed}).", row.advice
                )
            ]
        )
    return table


def _sums(data: Histories | MArray, rows: Any) -> pd.DataFrame:
    sums = pd.DataFrame(0.0, pd.Index(TESTS, name="test"), ["statistic", "df", "signed"])
    if isinstance(data, Histories):
        by_past = _by_past(data, rows)
        marray = by_past.sum(axis=0)[:, :-1]
    else:
        by_past, marray = None, data._found[rows].sum(axis=0)
        sums.loc[["3.SR", "3.SM"], "statistic"] = np.nan
    for test, table in _tables(by_past, marray):
        sums.loc[test] += np.array(_independence(_pooled(table)))
    return sums


def _by_past(data: Histories, rows: Any) -> Table:
    """M-arrays, with the never-seen column, of animals caught before and of newly marked ones."""
    seen, freq, n = data._seen[rows], data.freq[rows], data.n_occasions
    row, t = np.nonzero(seen)
    again = np.append(row[1:] == row[:-1], False)
    new = np.append(True, ~again[:-1]).astype(int)
    released = np.abs(freq)[row] * (again | (freq[row] > 0))
    table = np.zeros((2, n, n), np.int64)
    np.add.at(table, (new, t, np.where(again, np.roll(t, -1) - 1, n - 1)), released)
    return table[:, :-1]


def _tables(by_past: Table | None, marray: Table) -> Iterator[tuple[str, Table]]:
    for t in range(1, len(marray)):
        if by_past is not None:
            later = by_past[:, t, t:-1]
            yield "3.SR", np.column_stack([later.sum(axis=1), by_past[:, t, -1]])
            yield "3.SM", later
        # Known to be alive on this occasion: missed on it, and caught on it.
        alive = np.vstack([marray[:t, t:].sum(axis=0), marray[t, t:]])
        yield "2.CT", np.column_stack([alive[:, 0], alive[:, 1:].sum(axis=1)])
        yield "2.CL", alive[:, 1:]


def _is_sparse(table: Table) -> bool:
    return bool((np.outer(table.sum(axis=1), table.sum(axis=0)) < _SPARSE * table.sum()).any())


def _pooled(table: Table) -> Table:
    """Merge the last two columns, then always those at the lighter end, until none is sparse."""
    while table.shape[1] > 2 and _is_sparse(table):
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    return table


def _independence(table: Table) -> tuple[float, int, float]:
    """The statistic, its df, and its root, signed by the first cell's excess."""
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return 0.0, 0, 0.0
    result = stats.chi2_contingency(table, correction=False)
    statistic = result.statistic
    if _is_sparse(table):
        statistic = stats.chi2.isf(min(stats.fisher_exact(table).pvalue, 1), 1)
    sign = np.sign(table[0, 0] - result.expected_freq[0, 0])
    return statistic, result.dof, sign * np.sqrt(statistic)


def _finish(sums: pd.DataFrame) -> pd.DataFrame:
    sums = sums.copy()
    sums.loc["overall"] = sums.sum()
    df = sums["df"].where(sums["df"] > 0)
    p_value = pd.Series(stats.chi2.sf(sums["statistic"], df), sums.index).fillna(1)
    columns = {
        "statistic": sums["statistic"],
        "df": sums["df"].astype(int),
        "p_value": p_value.where(sums["statistic"].notna()),
        "c_hat": sums["statistic"] / df,
        "z": (sums["signed"] / np.sqrt(df)).where(sums.index.isin(["3.SR", "2.CT"])),
    }
    return pd.DataFrame(columns)


def _advice(table: pd.DataFrame) -> pd.Series:
    advice = pd.Series("", table.index)
    # The signed tests look for an effect that is alike on all occasions, and have more power.
    signed = table["z"].abs() > stats.norm.isf(0.025)
    shows = (table["p_value"] < 0.05) | signed
    # For a positive and a negative z. Where occasions point both ways, neither is claimed.
    ways = {
        "3.SR": ("less often (transience)", "more often (ageing)"),
        "2.CT": ("less often (shyness)", "more often (trap-happiness)"),
    }
    frames = {
        "3.SR": 'Newly marked animals are seen again {}. Try phi="~ I(Age > 0)".',
        "2.CT": 'Animals just caught are caught next time {}. Try p="~ trap".',
    }
    for test in (test for test in frames if shows[test]):
        way = ways[test][int(table.loc[test, "z"] < 0)]
        advice[test] = frames[test].format(way if signed[test] else "at rates unlike the others'")
    if shows["overall"] and not advice.any():
        advice["overall"] = (
            f"The data vary {table.loc['overall', 'c_hat']:.2f} times as much as the model allows, "
            "so its intervals are too narrow. Look for groups or covariates that it leaves out."
        )
    return advice
