"""The density-dependence model of one series."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import DataError, Finding, SpecError
from markrecap_pymc.data._checks import read_only
from markrecap_pymc.data._counts import Counts
from markrecap_pymc.design import _variables
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._quantity import Draws, Quantity, joined
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._words import stated
from markrecap_pymc.kernels import _growth_ops as ops
from markrecap_pymc.models._density_dependence import _checks, _derived, _marginal
from markrecap_pymc.models._density_dependence._before import Before
from markrecap_pymc.models._density_dependence._coefficients import Coefficients
from markrecap_pymc.models._density_dependence._covariates import growth_parameter
from markrecap_pymc.models._density_dependence._series import Series
from markrecap_pymc.models._density_dependence._unknowns import Variance
from markrecap_pymc.models._density_dependence._variables import declare_series
from markrecap_pymc.models._predictive import Checker, Units
from markrecap_pymc.models._problem import Problem

_REFUSALS = {
    "mle": "The likelihood of a series of counts has the true sizes integrated out, which mle does "
    "not do, and it often peaks at a process variance of zero. Use fit.",
    "select": "For counts, select weighs numbers of lags, as in lags=range(6). To weigh covariates "
    "of growth, fit each formula and use compare with by='evidence'.",
}


class GrowthProblem(Problem):
    latent = ("log_n",)
    integrates_exactly = False

    def __init__(self, data: Counts, spec: Spec) -> None:
        super().__init__(data, spec)
        options = spec.options
        self.series = series = Series(data, options.get("lags", 1), options.get("form", "ricker"))
        self.growth = growth_parameter(series, spec)
        self.parameters = {"growth": self.growth} if len(self.growth.terms) > 1 else {}
        self.regression = Coefficients(series, self.growth, spec)
        self.variances = [Variance("sigma2", spec)]
        if data.se is None:
            self.variances.append(Variance("sigma2_obs", spec))
        elif "sigma2_obs" in map(head, [*spec.priors, *spec.fixed, *spec.init]):
            raise SpecError(
                "These data have standard errors, so there is no sigma2_obs. Leave it out, or "
                "read the data with se=False."
            )
        self.before = Before(series, spec)
        size = self.regression.free.sum() + sum(v.fixed is None for v in self.variances)
        if len(data.year) <= size:
            raise DataError(
                f"The model has {size} parameters, and there are only {len(data.year)} surveys. "
                "Use fewer lags or covariates, or a longer series."
            )

    @property
    def starts(self) -> dict[str, _variables.Start]:
        own = {k: v for p in self.variances for k, v in p.unknowns.starts.items()}
        return self.regression.starts | own

    def declare(self) -> None:
        rest = self.regression.declare()
        variances = [*(variance.declare() for variance in self.variances), np.zeros(1)][:2]
        declare_series(self.series, self.before, pt.concatenate([*variances, rest]))

    def declare_lean(self) -> Any:
        series, data = self.series, _variables.data
        places = np.eye(2 + series.size)
        # With known errors the observation variance is one, so that the graph is the same.
        known = Variance("sigma2_obs", Spec("", fixed={"sigma2_obs": 1.0}))
        process, observation = [*self.variances, known][:2]
        varying, held = zip(
            self.regression.declare_lean(places[:, 2:]),
            process.declare_lean(places[0]),
            observation.declare_lean(places[1]),
            strict=True,
        )
        theta, form = pt.add(*varying, data(sum(held))), data(series.form)
        u = pm.Flat("log_n", shape=(data(series.size),))
        mapped = ops.states(u, theta, form, data(self.before.guide))[0]
        x = mapped[:-1]
        first = _variables.times(np.eye(series.depth, series.size), x)
        pm.Potential("n0", self.before.logp_lean(first))
        pm.Potential("dynamics", ops.dynamics(x, theta, form)[0][0] + mapped[-1])
        return ops.surveys(x, theta, data(series.seen))[0][0]

    def theta(self, draws: Draws, rates: Floats | None = None) -> Floats:
        """For the kernels. ``rates`` is the design of growth in years other than the data's."""
        values, n = self.regression.rows(draws).values, len(self.growth.terms)
        rate = values[..., :n] @ (self.regression.rates if rates is None else rates).T
        observation = draws.get("sigma2_obs", np.ones(()))
        return self.series.theta(draws["sigma2"], observation, values[..., n:], rate)

    def new_surveys(self, draws: Draws, rng: np.random.Generator) -> Floats:
        """(draws, surveys): estimates of a new population for each draw of the parameters."""
        theta = self.theta(draws)
        x = self.series.grow(self.before.draw(len(theta), rng), theta, rng)
        return self.series.survey(x, theta, rng)

    def _variance(self, name: str, draws: Draws) -> Quantity:
        return Quantity(name, [name], draws[name][..., None], "log")

    def _sizes(self, name: str, years: Any, draws: Draws) -> Quantity:
        return Quantity(name, [f"{name}[{year}]" for year in years], draws[name], "log")

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        regression, series = self.regression, self.series
        return {
            "beta": lambda draws: self.coefficients(draws)[0],
            **{v.name: partial(self._variance, v.name) for v in self.variances},
            "n": partial(self._sizes, "n", series.years),
            "n0": partial(self._sizes, "n0", series.years[0] - np.arange(series.depth, 0, -1)),
            "carrying_capacity": partial(_derived.carrying_capacity, series, regression),
        }

    @property
    def reported(self) -> list[str]:
        names = ["beta", *(variance.name for variance in self.variances)]
        return list(dict.fromkeys([*names, *self.spec.options.get("derived", ()), "n"]))

    def coefficients(self, draws: Draws) -> list[Quantity]:
        rows, first = self.regression.rows(draws), self.regression.is_beta
        both = joined([rows.only(first), rows.only(~first)])
        return [Quantity("beta", both.labels, both.values, "identity")]

    def estimated(self, draws: Draws) -> list[Quantity]:
        variances = [self._variance(v.name, draws) for v in self.variances if v.fixed is None]
        return [self.regression.rows(draws).only(self.regression.free), *variances]

    def monitored(self, draws: Draws) -> list[Quantity]:
        return [*self.estimated(draws), *(self.quantity(name, draws) for name in ("n", "n0"))]

    @property
    def formulas(self) -> list[str]:
        form = "Gompertz" if self.series.gompertz else "Ricker"
        return [f"{form} form", f"lags={self.series.lags}", *super().formulas]

    def priors_in_words(self) -> list[str]:
        free = [variance for variance in self.variances if variance.fixed is None]
        labels = [*(variance.name for variance in free), "each size before the first survey"]
        priors = [*(variance.prior for variance in free), self.before.prior]
        return [*self.regression.priors_in_words(), *stated(labels, priors)]

    def refusal(self, piece: str) -> str | None:
        return _REFUSALS.get(piece)

    def findings(self) -> list[Finding]:
        return [*super().findings(), *self.before.findings()]

    def posterior_findings(self, draws: Draws) -> list[Finding]:
        return _checks.loose_variances({v.name: draws[v.name] for v in self.variances})

    def forecast(
        self, draws: Draws, years: Any, rng: np.random.Generator, **given: Any
    ) -> Quantity:
        future = _derived.Future(self.series, self.growth, years, given)
        return future.sizes(draws["log_n"], self.theta(draws, future.rates), rng)

    @property
    def log_constant(self) -> float:
        return 0.0

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return len(self.data.year), len(self.data.year)

    def observed_loglik(self, draws: Draws) -> Floats:
        return _marginal.loglik(self.series, np.log(draws["n0"]), self.theta(draws))

    def units(self) -> Units:
        def loglik(draws: Draws, part: slice) -> Floats:
            return _marginal.left_out(self.series, draws["log_n"], self.theta(draws), part)

        n = len(self.data.year)
        return Units("survey", self.data._place, np.ones(n, np.int64), np.arange(n), loglik)

    @property
    def checks(self) -> Mapping[str, Checker]:
        return _checks.checks(self.series, self.theta, self.new_surveys)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Counts]:
        """A normal error can make an estimate negative, so these are not validated."""
        for estimate in self.new_surveys(draws, rng):
            yield self.data._with(estimate=read_only(estimate))

    def signature(self, draws: Draws) -> Floats:
        expected = self.regression.rows(draws).values @ self.regression.design.T
        return np.column_stack([expected, *(np.log(draws[v.name]) for v in self.variances)])
