"""Predictive checks of travel times and detections."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._groups import grouping
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.models._predictive import CountTable, Discrepancy
from markrecap_pymc.models._travel_time._fish import Fish
from markrecap_pymc.models._travel_time._form import Values, coded, removal_rates

_PERCENTILES = (0, 2, 10, 30, 50, 70, 90, 98, 100)
# Expected counts come from at least this many simulated fish, and twice as many as were released.
_EXPECT_FROM = 4000


@dataclass(frozen=True)
class Checks:
    """``values`` gives the parameters for each draw. Days are as `coded` gives them."""

    fish: Fish
    values: Callable[[Draws], Iterator[Values]]

    def simulated(
        self, draws: Draws, rng: np.random.Generator, copies: int = 1
    ) -> Iterator[Floats]:
        row, removal = np.tile(self.fish.row, copies), removal_rates(self.fish.data)
        return (self.fish.form.draw(one, row, removal, rng) for one in self.values(draws))

    def times(self, draws: Draws, rng: np.random.Generator, by: Any, prior: bool) -> Discrepancy:
        """Fish by how long they took to each line and through each reach, or not timed there."""
        lines = self.fish.data.lines
        rows = [f"to {line}" for line in lines] + [f"{a} to {b}" for a, b in pairwise(lines)]
        edges: list[Any] = [
            np.percentile(own[own == own], _PERCENTILES[1:-1]) if (own == own).any() else []
            for own in spans(coded(self.fish.data)).T
        ]
        columns = [*(f"{a}-{b}%" for a, b in pairwise(_PERCENTILES)), "not timed"]

        def classify(days: Floats) -> Ints:
            own = spans(days)
            bins = np.column_stack(list(map(np.searchsorted, edges, own.T)))
            return np.where(np.isnan(own), len(columns) - 1, bins)

        axes = pd.Index(rows, name="days"), pd.Index(columns, name="share of the observed times")
        return self._table("travel times", classify, *axes, by).freeman_tukey(draws, rng, prior)

    def detections(
        self, draws: Draws, rng: np.random.Generator, by: Any, prior: bool
    ) -> Discrepancy:
        """Fish by where they were next detected, after release and after each detection."""
        lines, m = self.fish.data.lines, self.fish.m

        def classify(days: Floats) -> Ints:
            seen = np.where(days != 0, np.arange(m), m)
            following = np.minimum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
            following[:, 1:][days[:, :-1] <= 0] = -1
            return following

        rows = pd.Index(["release", *lines[:-1]], name="last seen")
        table = self._table(
            "detections", classify, rows, pd.Index([*lines, "never"], name="next seen"), by
        )
        table.observed.iloc[:] = table.observed.where(
            np.arange(m + 1) >= np.arange(len(table.observed))[:, None] % m
        )
        return table.freeman_tukey(draws, rng, prior)

    def share(self, draws: Draws, rng: np.random.Generator, by: Any, prior: bool) -> Discrepancy:
        """Detections, as a share of fish times lines (the paper's Figure 5)."""
        if by is not None:
            raise SpecError("The share detected is one number. Use by= with times or detections.")
        shares = np.array([(days != 0).mean() for days in self.simulated(draws, rng)])
        return Discrepancy(
            "share detected", np.full(len(shares), self.fish.data._seen.mean()), shares
        )

    def _table(
        self, name: str, classify: Callable[[Floats], Ints], rows: Any, columns: Any, by: Any
    ) -> CountTable:
        """``classify`` gives each fish's column in each row, or -1 for none."""
        data, n = self.fish.data, self.fish.n
        group, groups = grouping(data.attributes, by, data._origin)
        first = (group[:, None] * len(rows) + np.arange(len(rows))) * len(columns)
        if groups is not None:
            rows = pd.Index([f"{g}, {row}" for g in groups for row in rows], name=rows.name)
        copies = max(2, _EXPECT_FROM // n)

        def count(days: Floats) -> Floats:
            column = classify(days).reshape(-1, *first.shape)
            cells = np.bincount((first + column)[column >= 0], minlength=len(rows) * len(columns))
            return cells.reshape(len(rows), -1) / len(column)

        def replicates(draws: Draws, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
            return ((count(d[n:]), count(d[:n])) for d in self.simulated(draws, rng, 1 + copies))

        return CountTable(name, pd.DataFrame(count(coded(data)), rows, columns), replicates)


def spans(days: Floats) -> Floats:
    """The days to each line, then in each reach after the first; NaN where they were not timed."""
    times = np.where(days == 0, np.nan, np.abs(days))
    return np.hstack([times, np.diff(times)])
