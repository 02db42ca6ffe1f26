"""The CJS model of one data set."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, Finding, SpecError, unknown
from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._marked import Marked
from markrecap_pymc.design import _variables
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._grid import Variable
from markrecap_pymc.design._jointly import declare_links_lean
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._marked_grid import SINCE_MARKING, Profiles, names_in_keys
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._terms import Formula
from markrecap_pymc.kernels import _cjs
from markrecap_pymc.kernels._ops import cjs_blocks, cjs_loglik, expand
from markrecap_pymc.models._cjs import _predictive
from markrecap_pymc.models._cjs._blocks import lay_out
from markrecap_pymc.models._cjs._chi import chi
from markrecap_pymc.models._cjs._observed import observe
from markrecap_pymc.models._cjs._products import Product, find_products, product_rows
from markrecap_pymc.models._cjs._records import records_of
from markrecap_pymc.models._predictive import CountTable, Units
from markrecap_pymc.models._problem import Problem
from markrecap_pymc.models._survival import average_survival

_SKIPPED = {"product": Marked._with_gaps_filled, "squared": Marked._without_unsampled}


class CJSProblem(Problem):
    def __init__(self, data: Marked, spec: Spec) -> None:
        super().__init__(data, spec)
        skipped = spec.options.get("skipped")
        if skipped is not None:
            if skipped not in list(_SKIPPED):
                raise SpecError(unknown("value of skipped", skipped, _SKIPPED))
            data = self.fitted_data = _SKIPPED[skipped](data)
        self.records = records = records_of(data)
        if not records.at_risk.any():
            raise DataError(
                "No animal was released before the last sampled occasion, so the data say "
                "nothing about survival."
            )
        formulas = {n: parse_formula(spec.formulas.get(n, "~ 1"), n) for n in ("phi", "p")}
        keys = [*spec.priors, *spec.fixed, *spec.init]
        used = {name: self._mentions(name, formulas[name], keys) for name in formulas}
        _require_sufficient(data, used)
        self.trap = "trap" in used["p"]
        self.profiles = profiles = Profiles(records.animals, formulas.values(), keys, ["trap"])
        self.lengths = data.intervals
        t = np.arange(len(self.lengths))
        after = {"trap": Variable.of(np.repeat([[0, 1]], len(t), axis=1), "trap")}
        grids = {
            "phi": profiles.grid(t, at_end=False),
            "p": profiles.grid(
                np.tile(t, 1 + self.trap),
                at_end=True,
                own=after if self.trap else None,
                unsampled_is_zero=True,
            ),
        }
        if self.trap:
            # The occasion after marking always follows a capture; none follows an unsampled one.
            grids["p"].live[:, : len(t)] &= t > profiles.first[:, None]
            grids["p"].live[:, len(t) :] &= ~profiles.unsampled[:, :-1]
        self.tallies = records.tally(profiles.row, len(profiles.first), self.trap)
        alive = self.tallies[0] + self.tallies[1]
        survivors = alive.reshape(len(alive), -1, len(t)).sum(axis=1)
        information = {"phi": survivors / 4, "p": alive / 10}
        self.parameters = {
            name: Parameter(
                name, formula, replace(grids[name], information=information[name]), spec
            )
            for name, formula in formulas.items()
        }
        self._require_possible()

    def _mentions(self, name: str, formula: Formula, keys: list[str]) -> set[str]:
        own = [key for key in keys if head(key) == name]
        return {*formula.names, *names_in_keys(own, self.records.animals)}

    def _require_possible(self) -> None:
        """Fixed values must not rule out what was observed."""
        phi, p = (q.held_or(0.5) for q in self.parameters.values())
        seen, missed, last = self.tallies
        n, labels = len(self.lengths), self.profiles.timeline.labels
        alive = (seen + missed).reshape(len(seen), -1, n).sum(axis=1)
        # Any chance short of certainty will do, and this one cannot underflow.
        doubt = _cjs.chi(phi, np.where(p == 1, 1.0, 0.0), self.lengths)
        clashes = [
            (
                seen,
                p == 0,
                1,
                "p is fixed at 0 on occasion {}, but {} animals were recaptured then",
            ),
            (missed, p == 1, 1, "p is fixed at 1 on occasion {}, but {} live animals were missed"),
            (alive, phi == 0, 0, "phi is fixed at 0 from occasion {}, but {} animals survived"),
            (
                last,
                doubt == 0,
                0,
                "phi and p are fixed at 1 after occasion {}, but {} animals vanish",
            ),
        ]
        for count, ruled_out, offset, message in clashes:
            totals = (count * ruled_out).sum(axis=0)
            for slot in np.flatnonzero(totals):
                words = message.format(labels[slot % n + offset], int(totals[slot]))
                raise SpecError(f"{words}. Change the fixed values, or correct the data.")

    def declare(self) -> None:
        phi, p = (parameter.declare() for parameter in self.parameters.values())
        observe(self.records, self.profiles.row, phi, p, self.trap)

    def declare_lean(self) -> Any:
        both = list(self.parameters.values())
        # Without random effects, the separate graphs are the quicker to compile.
        links = (
            declare_links_lean(both) if self.is_random else [q.declare_link_lean() for q in both]
        )
        if blocks := lay_out(self.records, self.profiles.row, *both):
            return cjs_blocks(*links, *map(_variables.data, blocks))[0].sum()
        phi, p = (
            expand(link, *map(_variables.data, (q.index, q.matrix.z, q.constants)))
            for link, q in zip(links, both, strict=True)
        )
        return cjs_loglik(phi, p, *map(_variables.data, (self.lengths, *self.tallies)))[0].sum()

    @cached_property
    def _products(self) -> list[Product]:
        return find_products(self.parameters["phi"], self.parameters["p"], self.lengths)

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        phi, p = self.parameters.values()
        confounded = [product for product in self._products if product.confounded]
        gaps = [product for product in self._products if product.gap]
        return {
            "chi": partial(chi, phi, p, self.lengths),
            "products": partial(product_rows, "products", confounded, phi, p),
            "gap_survival": partial(product_rows, "gap_survival", gaps, phi, p),
        }

    @property
    def reported(self) -> list[str]:
        confounded = any(product.confounded for product in self._products)
        return list(
            dict.fromkeys([*self.parameters, *["products"] * confounded, *super().reported])
        )

    def average_survival(self, draws: Draws, start: float | None, end: float | None) -> Quantity:
        timeline = self.profiles.timeline
        return average_survival(self.parameters["phi"], timeline, draws, start, end)

    def findings(self) -> list[Finding]:
        products = [product for product in self._products if product.confounded]
        return [*super().findings(), *_live_dead(self.data), *Product.findings(products)]

    @property
    def log_constant(self) -> float:
        return self.records.log_constant

    @property
    def sample_sizes(self) -> tuple[int, int]:
        records = self.records
        releases = int(records.releases(self.grid_rows)[2].sum())
        animals = int(records.animals.count @ records.at_risk)
        return animals if isinstance(self.data, Histories) else releases, releases

    @property
    def grid_rows(self) -> Ints:
        return self.profiles.row

    @property
    def _fates(self) -> _predictive.Fates:
        return _predictive.Fates(self.records, self.grid_rows, *self.parameters.values())

    def units(self) -> Units:
        return self._fates.units()

    def counts(self, by: str | None) -> CountTable:
        return self._fates.counts(by)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Marked]:
        for phi, p in self._fates.on_grid(draws):
            yield self.records.simulate(phi, p, self.grid_rows, rng)

    def signature(self, draws: Draws) -> Floats:
        return self._fates.signature(draws)


def _require_sufficient(data: Marked, used: Mapping[str, set[str]]) -> None:
    if "trap" in used["phi"]:
        raise SpecError("trap means caught on the occasion before, and applies only to p.")
    if isinstance(data, Histories):
        return
    columns = isinstance(data, CormackSummary)
    for parameter, names in used.items():
        for name in sorted(names & {*SINCE_MARKING, *["trap"] * columns}):
            table = "Cormack's columns do" if columns else "an m-array does"
            fact = "last caught" if name == "trap" else "first marked"
            raise SpecError(
                f"{parameter} cannot depend on {name} here: {table} not record when each animal "
                f"was {fact}. Fit this model to the capture histories."
            )


def _live_dead(data: Marked) -> list[Finding]:
    """MARK's live-dead format looks like plain histories of twice the length."""
    if not isinstance(data, Histories) or data.n_occasions % 2 or data.n_occasions < 6:
        return []
    dead = data._seen[:, 1::2]
    ends_there = dead.sum(axis=1) == data._last % 2
    if (data._first % 2).any() or not ends_there.all() or np.abs(data.freq) @ dead.any(axis=1) < 15:
        return []
    message = (
        "No animal is marked on an even-numbered occasion, or seen again after one. These look "
        "like live-dead histories, with two characters an occasion."
    )
    return [Finding("live_dead", message, "If they are, cjs does not apply: discard this fit.")]
