"""The designs of Calvert et al. (2009), and data drawn from them.

``python benchmarks/_calvert.py`` writes the simulated data sets in ``datasets/``.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import markrecap_pymc as mr

# The paper's hyperpriors, Normal(0, variance 1000) and Gamma(0.001, 0.001).
PAPER_PRIORS = {
    **dict.fromkeys(["phi:state", "p:Intercept", "psi:move"], "Normal(0, tau=0.001)"),
    **{f"{name}:precision(year)": "Gamma(0.001, 0.001)" for name in ("phi", "p", "psi")},
}
ROWS = ["phi[A]", "phi[B]", "p", "psi[A, B]", "psi[B, A]"]


@dataclass(frozen=True)
class Scenario:
    """Mean survival in the sink A and the source B, mean detection by year, and animals a state."""

    phi: tuple[float, float]
    p: tuple[float, ...]
    released: int
    days: int = 10

    def draw(self, seed: int) -> tuple[mr.Histories, pd.Series]:
        """The data, and the truth by summary row."""
        rng, years = np.random.default_rng([seed, 2009]), range(1, len(self.p) + 1)
        means = np.array([[*self.phi, p, 0.15, 0.35] for p in self.p])
        sd = np.sqrt(rng.uniform(0.005, 0.01, len(ROWS)))
        values = dict(zip(years, expit(rng.normal(logit(means), sd)), strict=True))
        data = mr.simulate(
            "multistate",
            seed=seed,
            phi={year: v[:2] for year, v in values.items()},
            p={year: v[2] for year, v in values.items()},
            psi={year: [[1 - v[3], v[3]], [v[4], 1 - v[4]]] for year, v in values.items()},
            released=[[self.released] + [0] * (self.days - 2)] * 2,
            by="year",
        )
        truth = {}
        for j, row in enumerate(ROWS):
            truth |= {in_year(row, year): v[j] for year, v in values.items()}
            if np.ptp(means[:, j]) == 0:
                truth[mean_of(row)] = means[0, j]
        return data, pd.Series(truth)


def in_year(row: str, year: int) -> str:
    return f"{row[:-1]}, year={year}]" if "[" in row else f"{row}[year={year}]"


def mean_of(row: str) -> str:
    name, bracket, rest = row.partition("[")
    return f"{name}_mean{bracket}{rest}"


_SURVIVAL = {"high": (0.7, 0.9), "moderate": (0.4, 0.6), "low": (0.1, 0.3)}
SCENARIOS = {
    "good": Scenario(_SURVIVAL["high"], (0.8,) * 10, 200),
    **{
        f"poor-{name}-{p}-{n}": Scenario(phi, (p,) * 10, n)
        for (name, phi), p, n in product(_SURVIVAL.items(), (0.2, 0.05), (200, 50))
    },
    "mixed": Scenario(_SURVIVAL["moderate"], (0.2,) * 4 + (0.05,) * 3 + (0.2,) * 3, 50),
}
SMALL = Scenario(_SURVIVAL["high"], (0.6,) * 6, 25, days=6)

# The paper gives only the ranges of these, and the median of the totals.
_DAYS = (39, 34, 39, 28, 36, 39, 31, 39, 39, 37, 39)
_RINGED = {
    "high": (92, 15, 272, 41, 130, 68, 24, 155, 110, 57, 186),
    "low": (115, 37, 290, 88, 171, 102, 34, 203, 149, 96, 224),
}
# p is the paper's estimate. It shows the others only in figures, so these are our own choice.
WARBLER_MEANS = {
    "high": {"phi": 0.70, "p": 0.040, "transience": 0.55},
    "low": {"phi": 0.82, "p": 0.053, "transience": 0.45},
}


def warblers(seed: int) -> mr.Histories:
    """Eleven autumns, with arrivals that peak in mid-season and an SD of 0.2 between years."""
    rng, parts = np.random.default_rng([seed, 1996]), []
    days = dict(zip(range(1996, 2007), _DAYS, strict=True))
    for fat, means in WARBLER_MEANS.items():
        released = {
            year: np.bincount((rng.beta(2, 2, birds) * n).astype(int), minlength=n)
            for (year, n), birds in zip(days.items(), _RINGED[fat], strict=True)
        }
        truth = {
            name: {year: expit(rng.normal(logit(mean), 0.2)) for year in days}
            for name, mean in means.items()
        }
        own = int(rng.integers(2**31))
        data = mr.simulate(
            "stopover", seed=own, released=released, occasions=days, by="year", **truth
        )
        parts.append(data.to_frame().assign(fat=fat))
    table = pd.concat(parts)
    return mr.Histories(table["ch"], attributes=table[["fat", "year"]])


def shipped() -> dict[str, pd.DataFrame]:
    """The data sets as tables, with equal histories pooled."""
    drawn = {
        "source_sink_simulated": SCENARIOS["good"].draw(2009)[0],
        "source_sink_mixed_simulated": SCENARIOS["mixed"].draw(2009)[0],
        "warbler_stopover_simulated": warblers(2009),
    }
    return {
        name: data.to_frame()
        .groupby([*data.attributes, "ch"], as_index=False, observed=True)["freq"]
        .sum()[["ch", "freq", *data.attributes]]
        .astype({"year": int})
        for name, data in drawn.items()
    }


if __name__ == "__main__":
    for name, table in shipped().items():
        table.to_csv(Path(__file__).parents[1] / "datasets" / f"{name}.csv", index=False)
