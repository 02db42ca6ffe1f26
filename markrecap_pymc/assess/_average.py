"""Model-averaged draws."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._display import Shown
from markrecap_pymc._errors import SpecError
from markrecap_pymc._labels import row_label
from markrecap_pymc.assess._summary import describe, mixing
from markrecap_pymc.design._grid import Variable, distinct_rows, label_parts
from markrecap_pymc.design._quantity import Quantity, joined
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._problem import Problem


class Mixture(Shown):
    """The same rows from several fits, by chain and draw, mixed by weight."""

    def __init__(self, rows: Sequence[Quantity], weights: pd.Series) -> None:
        self._weights, share = weights, weights.to_numpy()
        labels, chains = list(rows[0].labels), [own.values for own in rows]
        # As many draws as can be had without using any twice.
        sizes = np.array([own.shape[0] * own.shape[1] for own in chains])
        taken = np.round(share * (sizes[share > 0] / share[share > 0]).min()).astype(int)
        used = np.flatnonzero(taken)
        flat = [chains[i].reshape(sizes[i], -1) for i in used]
        picks = [np.linspace(0, sizes[i] - 1, taken[i]).astype(int) for i in used]
        self._draws = pd.DataFrame(
            np.vstack([one[at] for one, at in zip(flat, picks, strict=True)]),
            pd.Index(np.repeat(weights.index[used], taken[used]), name="model"),
            labels,
        )
        ess, r_hat = np.array([mixing(chains[i]) for i in used]).transpose(1, 0, 2)
        variance = share[used, None] ** 2 / np.minimum(ess, taken[used, None])
        variance = pd.DataFrame(variance).sum(min_count=1).to_numpy()
        self._mixing = {"ess": 1 / variance, "r_hat": np.fmax.reduce(r_hat, axis=0)}

    @property
    def weights(self) -> pd.Series:
        return self._weights.copy()

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw, indexed by the model that it came from."""
        return self._draws.copy()

    def summary(self) -> pd.DataFrame:
        """Laid out like a fit's. ``r_hat`` is the worst of the models that contribute."""
        return pd.DataFrame(describe(self._draws.to_numpy()) | self._mixing, self._draws.columns)

    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]:
        weights = ", ".join(f"{name} {weight:.3f}" for name, weight in self._weights.items())
        return [f"Averaged with weights: {weights}"], [self.summary()], []


class Average(Mixture):
    """Draws from several fits, mixed by weight. `markrecap_pymc.average` makes it.

    Its rows vary on whatever any of the models varies on: a constant ``phi`` counts toward
    every ``phi[year]`` of another model.
    """

    def __init__(self, posteriors: Mapping[str, Posterior], weights: pd.Series) -> None:
        fits = list(posteriors.values())
        first = fits[0].problem
        timed = [] if first.grid_rows is None else list(first.parameters)
        parts = [_on_common_grid(name, fits) for name in timed] + [_shared_rows(timed, fits)]
        super().__init__([joined(own) for own in zip(*parts, strict=True)], weights)


def _on_common_grid(name: str, fits: Sequence[Posterior]) -> list[Quantity]:
    labels, indices = _common_rows(name, [fit.problem for fit in fits])
    return [
        Quantity(name, labels, fit.problem.parameters[name].lookup(fit.draws, index))
        for fit, index in zip(fits, indices, strict=True)
    ]


def _shared_rows(done: Sequence[str], fits: Sequence[Posterior]) -> list[Quantity]:
    """The other rows that every fit's summary has."""
    tables = []
    for fit in fits:
        names = [name for name in fit.problem.reported if name not in done]
        none = Quantity("", [], np.zeros((*fit.shape, 0)))
        tables.append(joined([none, *(fit.problem.quantity(name, fit.draws) for name in names)]))
    places = [{label: i for i, label in enumerate(table.labels)} for table in tables]
    labels = [label for label in places[0] if all(label in at for at in places)]
    return [
        Quantity("", labels, table.values[..., [at[label] for label in labels]])
        for table, at in zip(tables, places, strict=True)
    ]


def _common_rows(
    name: str, problems: Sequence[Problem]
) -> tuple[list[str], list[NDArray[np.int32]]]:
    """Labels for each combination that some animal meets, and each model's index for each."""
    parameters = [problem.parameters[name] for problem in problems]
    rows = distinct_rows(np.column_stack([np.asarray(q.grid_rows) for q in problems]))[0]
    times = [p.cells.grid.variables["time"].values.array[0] for p in parameters]
    if any(not np.array_equal(np.unique(t), np.unique(times[0])) for t in times):
        raise SpecError(f"The fits' intervals differ, so {name} is not one thing to average.")
    states = [p.cells.grid.variables.get("state") for p in parameters]
    if len({state.values.levels for state in states if state and state.bare}) > 1:
        raise SpecError(f"The fits' states differ, so {name} is not one thing to average.")
    width = max(map(len, times))

    def laid_out(array: NDArray[np.integer], problem: Problem) -> NDArray[np.integer]:
        # A model without trap dependence has the same value whether or not just caught.
        return np.tile(
            array[np.asarray(problem.grid_rows)[rows]], (1, width // array.shape[1])
        ).ravel()

    cells = [laid_out(p.cells.cell, q) for p, q in zip(parameters, problems, strict=True)]
    [places] = np.nonzero(np.min(cells, axis=0) >= 0)
    variables: dict[str, Variable] = {}
    coordinates: dict[str, Floats] = {}
    for parameter, cell in zip(parameters, cells, strict=True):
        for dimension, values in parameter.cells.coordinates.items():
            variable = parameter.cells.grid.variables[dimension]
            words = np.array(list(map(variable.spell, values)), object)[cell[places]]
            if dimension in variables:
                earlier = map(variables[dimension].spell, coordinates[dimension])
                if list(earlier) != words.tolist():
                    raise SpecError(
                        f"The fits' data disagree about {dimension}. Use one container."
                    )
                continue
            variables[dimension], coordinates[dimension] = variable, values[cell[places]]
    last = ["trap", "cohort", "age", "time"]
    order = sorted(
        coordinates, key=lambda d: last.index(d) if d in last else -1 - variables[d].bare
    )
    table = np.column_stack([np.zeros(len(places)), *(coordinates[d] for d in order)])
    examples, which = distinct_rows(table)
    parts = label_parts(variables, {d: coordinates[d][examples] for d in order}, len(examples))
    # Where a cell is fixed in part, the largest index is that of its free part.
    indices = [
        pd.Series(laid_out(p.index, q)[places]).groupby(which).max().to_numpy()
        for p, q in zip(parameters, problems, strict=True)
    ]
    return [row_label(name, [part]) for part in parts], indices
