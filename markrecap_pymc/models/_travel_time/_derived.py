"""What follows from the parameters: survival, travel times, and each fish's missed times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._labels import row_label
from markrecap_pymc.design._grid import distinct_rows, label_parts
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity, Scale
from markrecap_pymc.models._travel_time._fish import Fish

SCORES = "missed_raw"


def flattened(draws: Draws) -> Draws:
    """With one leading axis."""
    lead = draws["mu"].shape[:-1]
    size = int(np.prod(lead))
    return {name: v.reshape(size, *v.shape[len(lead) :]) for name, v in draws.items()}


def pairs(name: str, lines: list[str], matrices: Floats, above: int) -> Quantity:
    """The upper triangle of a matrix by line."""
    i, j = np.triu_indices(len(lines), above)
    labels = [row_label(name, [lines[a], lines[b]]) for a, b in zip(i, j, strict=True)]
    return Quantity(name, labels, matrices[..., i, j], "identity")


@dataclass(frozen=True)
class Derived:
    """Each is for a fish at the means of the individual covariates."""

    fish: Fish
    guide: Floats
    q: Parameter
    p: Parameter

    def tracks(self, *parameters: Parameter) -> tuple[Ints, list[str]]:
        """A row of the grid for each group that these parameters tell apart, and its label."""
        variables = self.q.cells.grid.variables
        index = np.hstack([parameter.index for parameter in parameters])
        groups = {
            k: v.values.array[:, 0] for k, v in variables.items() if v.dimension == k != "line"
        }

        def kinds(columns: list[Floats]) -> Ints:
            return distinct_rows(np.column_stack([np.zeros(len(index)), *columns]))[0]

        for name in list(groups):
            others = [values for other, values in groups.items() if other != name]
            if len(kinds([*others, *index.T])) == len(kinds(others)):
                del groups[name]
        rows = kinds(list(groups.values()))
        return rows, label_parts(variables, {k: v[rows] for k, v in groups.items()}, len(rows))

    def cumulative_survival(self, draws: Draws) -> Quantity:
        return self._by_line("cumulative_survival", draws, *self._alive(draws), "logit")

    def survival(self, draws: Draws) -> Quantity:
        """Of the fish that enter a reach, the share that leave it."""
        parts, alive = self._alive(draws)
        entering = np.concatenate([np.ones_like(alive[..., :1]), alive[..., :-1]], axis=-1)
        share = np.divide(alive, entering, out=np.zeros(alive.shape), where=entering > 0)
        return self._by_line("survival", draws, parts, share, "logit")

    def travel_time(self, draws: Draws) -> Quantity:
        means = [weight @ np.diff(days, prepend=0) for weight, days in self._population(draws)]
        return self._by_line("travel_time", draws, [""], np.array(means), "log")

    def speed_correlation(self, draws: Draws) -> Quantity:
        """Log speed is a constant less log time, so the lengths of the reaches do not matter."""
        sigma = draws["Sigma"]
        if not self.fish.form.by_reach:
            each = [
                np.cov(np.log(np.maximum(np.diff(days, prepend=0), 1e-12)).T, aweights=weight)
                for weight, days in self._population(draws)
            ]
            sigma = np.reshape(each, sigma.shape)
        sd = np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))
        matrices = sigma / (sd[..., None] * sd[..., None, :])
        return pairs("speed_correlation", self.fish.data.lines, matrices, above=1)

    def passage_time(self, draws: Draws) -> Quantity:
        """The days to each line that missed a fish, but for those after its removal."""
        fish, data, flat = self.fish, self.fish.data, flattened(draws)
        beyond = data.removed[:, None] & (np.arange(fish.m) >= data._last[:, None])
        i, j = np.nonzero(~data._seen & ~beyond)
        at, any_fate = np.argsort(fish.source)[i], np.ones(self.q.index.shape)
        scores = flat.get(SCORES, np.zeros((len(flat["mu"]), 0)))
        days = [
            fish.weigh(z.copy(), (any_fate, any_fate, *one), fish.entries, self.guide)[1][at, j]
            for z, one in zip(scores, moments_of(flat), strict=True)
        ]
        names, lines = data.fish, data.lines
        labels = [
            row_label("passage_time", [names[a], lines[b]]) for a, b in zip(i, j, strict=True)
        ]
        values = np.reshape(days, (*draws["mu"].shape[:-1], len(labels)))
        return Quantity("passage_time", labels, values, "log")

    def products(self, draws: Draws) -> Quantity:
        """Survival through the last reach times detection at its end, where that is one number."""
        q, p = self.q, self.p
        ends = np.unique(np.column_stack([q.index[:, -1], p.index[:, -1]]), axis=0)
        ends = ends[(ends >= 0).all(axis=1) & (not self.fish.form.daily)]
        labels = [f"{q.cells.labels[a]}*{p.cells.labels[b]}" for a, b in ends]
        return Quantity(
            "products", labels, q.lookup(draws, ends[:, 0]) * p.lookup(draws, ends[:, 1])
        )

    def _population(self, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
        return (self.fish.population(*moments) for moments in moments_of(flattened(draws)))

    def _alive(self, draws: Draws) -> tuple[list[str], Floats]:
        """(draws, groups, lines): the share of released fish that reach each line."""
        rows, parts = self.tracks(self.q)
        q = self.q.lookup(flattened(draws), self.q.index[rows])
        if not self.fish.form.daily:
            return parts, np.cumprod(q, axis=-1)
        upto = np.triu(np.ones((self.fish.m, self.fish.m)))
        alive = [
            weight @ np.exp(np.diff(days, prepend=0) @ (logs[..., None] * upto))
            for logs, (weight, days) in zip(
                np.log(np.maximum(q, 1e-300)), self._population(draws), strict=True
            )
        ]
        return parts, np.array(alive)

    def _by_line(
        self, name: str, draws: Draws, parts: list[str], values: Floats, link: Scale
    ) -> Quantity:
        labels = [row_label(name, [part, line]) for part in parts for line in self.fish.data.lines]
        return Quantity(name, labels, values.reshape(*draws["mu"].shape[:-1], -1), link)


def moments_of(draws: Draws) -> Iterator[tuple[Floats, Floats]]:
    """Each draw's mu and Sigma, in the one layout that the kernels are compiled for."""
    return zip(*(np.array(draws[name], order="C") for name in ("mu", "Sigma")), strict=True)
