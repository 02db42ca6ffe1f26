"""The travel-time model of one data set."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import Finding
from markrecap_pymc._labels import row_label
from markrecap_pymc.data._passages import Passages
from markrecap_pymc.design import _variables
from markrecap_pymc.design._formula import parse_formula
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Start
from markrecap_pymc.kernels import _passage
from markrecap_pymc.kernels._passage_ops import in_order, weigh_total
from markrecap_pymc.models._predictive import Checker, Units
from markrecap_pymc.models._problem import Problem
from markrecap_pymc.models._travel_time import _findings
from markrecap_pymc.models._travel_time._checks import Checks
from markrecap_pymc.models._travel_time._derived import (
    SCORES,
    Derived,
    flattened,
    moments_of,
    pairs,
)
from markrecap_pymc.models._travel_time._fish import Fish, make_guide
from markrecap_pymc.models._travel_time._form import Form, Values, decoded
from markrecap_pymc.models._travel_time._grid import informed, make_grid
from markrecap_pymc.models._travel_time._integral import integrate
from markrecap_pymc.models._travel_time._moments import RAW, Moments
from markrecap_pymc.models._travel_time._observed import observe
from markrecap_pymc.models._travel_time._priors import OTHERS, make_priors
from markrecap_pymc.models._travel_time._start import (
    rough_chances,
    sample_moments,
    starts_near,
    whitening,
)

_PROBES = 8


class TravelTimeProblem(Problem):
    latent = (SCORES,)
    _kept: tuple[Draws, slice, Floats] | None = None

    def __init__(self, data: Passages, spec: Spec) -> None:
        super().__init__(data, spec)
        self.form = Form(**{k: v for k, v in spec.options.items() if k in ("times", "survival")})
        _findings.require_detections(data)
        formulas = {n: parse_formula(spec.formulas.get(n, "~ line"), n) for n in ("q", "p")}
        grid, row = make_grid(data, formulas.values(), [*spec.priors, *spec.fixed, *spec.init])
        grids = dict(zip(formulas, informed(grid, row, data), strict=True))
        self.parameters = {n: Parameter(n, formulas[n], grids[n], spec) for n in formulas}
        self.q, self.p = self.parameters.values()
        self.fish = Fish(data, row, self.form)
        _findings.require_possible(self.fish, self.q, self.p)
        self._priors = make_priors(data, self.form, spec)
        self._guide = make_guide(*sample_moments(self.fish))
        self.follows = Derived(self.fish, self._guide, self.q, self.p)
        self.predicts = Checks(self.fish, self.values)

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self._priors, *whitening(self.fish, self._priors, self._guide))

    def declare(self) -> None:
        values = (self.q.declare(), self.p.declare(), *self._moments.declare(self.data.lines))
        z = pt.zeros(0)
        if size := self.fish.n_scores:
            z = pm.Normal(SCORES, dims=_variables.add_dimension(SCORES, range(size)))
        observe(self.fish, self._guide, z, values)

    def declare_lean(self) -> Any:
        fish, data = self.fish, _variables.data
        values = (self.q.declare_lean(), self.p.declare_lean(), *self._moments.declare_lean())
        z = pm.Flat(SCORES, shape=(data(fish.n_scores),))
        pm.Potential(f"{SCORES}_prior", -0.5 * (z * z + np.log(2 * np.pi)).sum())
        inputs = fish.inputs(fish.entries, self._guide, _passage.SUM, data)
        constant = in_order(*values[2:], data(fish.order_points()))[0][0]
        return weigh_total(z, *values, *inputs)[0][0] - data(float(fish.n)) * constant

    @property
    def starts(self) -> dict[str, Start]:
        size = len(self._priors.steps)
        # Its unit is a posterior SD.
        own = {RAW: Start(np.full(size, np.nan), np.full(size, 2.0))}
        q, p = rough_chances(self.fish)
        return super().starts | own | starts_near(self.q, q) | starts_near(self.p, p)

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        lines, follows = self.data.lines, self.follows
        labels = [row_label("mu", [line]) for line in lines]
        return {
            "mu": lambda draws: Quantity("mu", labels, draws["mu"], "identity"),
            "Sigma": lambda draws: pairs("Sigma", lines, draws["Sigma"], above=0),
            "survival": follows.survival,
            "cumulative_survival": follows.cumulative_survival,
            "travel_time": follows.travel_time,
            "speed_correlation": follows.speed_correlation,
            "passage_time": follows.passage_time,
            "products": follows.products,
        }

    @property
    def reported(self) -> list[str]:
        products = ["products"] * bool(_findings.confounded(self.fish, self.q, self.p))
        return list(dict.fromkeys([*self.parameters, *products, *OTHERS, *super().reported]))

    def estimated(self, draws: Draws) -> list[Quantity]:
        return [*super().estimated(draws), *(self.quantity(name, draws) for name in OTHERS)]

    @property
    def formulas(self) -> list[str]:
        return [*super().formulas, f"times={self.form.times}", f"survival={self.form.survival}"]

    def priors_in_words(self) -> list[str]:
        given = {key: text for key, text in self.spec.priors.items() if head(key) in OTHERS}
        return [
            *super().priors_in_words(),
            *(f"The prior of {key} was {text}." for key, text in given.items()),
            "Unless stated otherwise, mu had normal priors centred on the median time, "
            "and Sigma had half-normal priors on its SDs and LKJ(1) on its correlations.",
        ]

    def refusal(self, piece: str) -> str | None:
        if self.form.times == "paper" and piece != "mle":
            return (
                "times='paper' drops a constant that depends on mu and Sigma, so its likelihood "
                "cannot be compared with any other. Fit times='cumulative'."
            )
        return super().refusal(piece)

    def findings(self) -> list[Finding]:
        return super().findings() + _findings.confounded(self.fish, self.q, self.p)

    def posterior_findings(self, draws: Draws) -> list[Finding]:
        return _findings.of_the_constant(self.fish, self._some(flattened(draws), 24))

    @property
    def log_constant(self) -> float:
        return 0.0

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return self.fish.n, self.fish.n

    def values(self, draws: Draws) -> Iterator[Values]:
        each = zip(self.q.on_grid(draws), self.p.on_grid(draws), moments_of(draws), strict=True)
        return ((q, p, *moments) for q, p, moments in each)

    def _some(self, draws: Draws, most: int) -> list[Values]:
        size = len(draws["mu"])
        at = np.linspace(0, size - 1, min(most, size)).astype(int)
        return list(self.values({name: values[at] for name, values in draws.items()}))

    def _pooled_loglik(self, draws: Draws, pools: slice) -> Floats:
        which = (np.cumsum(np.bincount(self.fish.pool)) - 1)[pools]
        # LOO and WAIC ask for the same, and it takes seconds.
        if self._kept is None or self._kept[0] is not draws or self._kept[1] != pools:
            rest = self.values(draws) if len(draws["mu"]) > _PROBES else None
            self._kept = draws, pools, integrate(self.fish, which, self._some(draws, _PROBES), rest)
        return self._kept[2]

    def observed_loglik(self, draws: Draws) -> Floats:
        count = np.bincount(self.fish.pool)
        parts = [slice(start, start + 2500) for start in range(0, len(count), 2500)]
        return np.sum([self._pooled_loglik(draws, part) @ count[part] for part in parts], axis=0)

    def units(self) -> Units:
        each = np.ones(self.fish.n, np.int64)
        return Units("fish", self.data._place, each, self.fish.pool, self._pooled_loglik)

    @property
    def checks(self) -> Mapping[str, Checker]:
        own = self.predicts
        return {"times": own.times, "detections": own.detections, "share": own.share}

    @property
    def check_draws(self) -> int:
        return 500

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Passages]:
        return (decoded(days, self.data) for days in self.predicts.simulated(draws, rng))

    def signature(self, draws: Draws) -> Floats:
        """Free of time, the last survival and detection enter only as their product."""
        rows = []
        for q, p, mu, sigma in self.values(draws):
            if not self.form.daily:
                q, p = np.column_stack([q[:, :-1], q[:, -1] * p[:, -1]]), p[:, :-1]
            chances = np.log(np.maximum(np.append(q, p), 1e-300))
            sd = np.sqrt(np.diag(sigma))
            rows.append([*chances, *mu / sd, *np.log(sd), *(sigma / np.outer(sd, sd)).ravel()])
        return np.array(rows)
