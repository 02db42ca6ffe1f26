"""The regression of growth on earlier sizes and on covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, listing, unknown
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.design._regression import make_regression
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Start, Unknowns, add_dimension, product
from markrecap_pymc.design._words import named, stated
from markrecap_pymc.models._density_dependence._covariates import LINK
from markrecap_pymc.models._density_dependence._series import Series
from markrecap_pymc.models._density_dependence._unknowns import Whitened

# The default prior SD of a slope times the typical size. At -2, one lag starts to give cycles.
_SLOPE_SD = 2.0


class Coefficients:
    """``beta[0]``, the covariates' coefficients and then the slopes, as ``offset + basis @ w``.

    The entries of ``w`` have independent priors. Where the user gave one, the entry is the
    coefficient itself. By default the intercept's entry is the growth at the typical size and at
    the covariates' means, so that no unit or origin matters.

    Attributes
    ----------
    rates
        (years, growth's terms): the design of the growth rate into each year.
    """

    def __init__(self, series: Series, growth: Parameter, spec: Spec) -> None:
        self._series, self._growth, self._terms = series, growth, len(growth.terms)
        slopes = [f"beta[{j}]" for j in range(1, series.lags + 1)]
        self.labels = ["beta[0]", *growth.terms[1:], *slopes]
        self.is_beta = np.array([head(label) == "beta" for label in self.labels])
        x = growth.matrix.x[growth.cells.cell[0]]
        # The step into the first year starts before the data, at the covariates' means.
        self.rates = np.vstack([x.mean(axis=0), x])

        fixed = self._by_label(spec.fixed, "fixed")
        self.free = np.array([label not in fixed for label in self.labels])
        for label in fixed.keys() & spec.init:
            raise SpecError(f"{label} is fixed, so it takes no init. Leave that out.")
        basis, priors, own = self._priors(spec, fixed)
        self._chosen, self._own = priors, own
        self.offset = basis @ [fixed.get(label, 0.0) for label in self.labels]
        start = self._start(basis, priors, self._by_label(spec.init, "init"))

        normal = np.array([prior.name == "Normal" for prior in priors])
        first, second = (np.flatnonzero(self.free & kind) for kind in (normal, ~normal))
        design, labels = self.design @ basis, np.array(self.labels, object)
        self._normal = Whitened(
            "beta_raw", list(labels[first]), list(priors[first]), start[first], design[:, first]
        )
        jitter = 1 / np.linalg.norm(design[:, second], axis=0)
        jitter[[np.isfinite(prior.bounds).any() for prior in priors[second]]] = 1
        self._other = Unknowns(
            "beta_free", list(labels[second]), list(priors[second]), start[second], jitter
        )
        self._bases = basis[:, first], basis[:, second]

    def _by_label(self, values: Mapping[str, Any], argument: str) -> dict[str, Any]:
        """The key ``beta`` stands for each of its rows that has no key of its own."""
        own = {k.replace(" ", ""): v for k, v in values.items() if head(k) in ("beta", "growth")}
        squeezed = {label.replace(" ", ""): label for label in self.labels}
        for key in own.keys() - {"beta", *squeezed}:
            raise SpecError(unknown(f"key in {argument}", key, ["beta", *self.labels]))
        rows = [label for label in self.labels if head(label) == "beta" and "beta" in own]
        single = {squeezed[key]: value for key, value in own.items() if key != "beta"}
        return dict.fromkeys(rows, own.get("beta")) | single

    def _priors(
        self, spec: Spec, fixed: Mapping[str, float]
    ) -> tuple[Floats, NDArray[Any], NDArray[np.bool_]]:
        """The basis, the priors of ``w``, and which of its entries are coefficients themselves."""
        series, n = self._series, self._terms
        for key in spec.priors.keys() & {"growth", "growth:Intercept"}:
            raise SpecError(unknown("key in priors", key, ["beta", *self.labels]))
        parsed = {k: parse_prior(v, k) for k, v in spec.priors.items()}
        given = self._by_label({k: v for k, v in parsed.items() if head(k) == "beta"}, "priors")
        # A fixed coefficient needs an entry of its own, as does one with a prior of the user's.
        given |= dict.fromkeys(fixed, LINK.intercept)
        terms = {k: v for k, v in (parsed | given).items() if head(k) == "growth"}
        if "beta[0]" in given:
            terms["growth:Intercept"] = given["beta[0]"]
        regression = make_regression(self._growth.cells, self._growth.matrix, terms, {}, LINK)
        basis = np.eye(len(self.labels))
        basis[:n, :n] = regression.basis
        typical = float(series.density(series.guide[series.surveyed, 0]).mean())
        if "beta[0]" not in given:
            basis[0, n:] = -typical
        default = Prior.of("Normal", mu=0.0, sigma=_SLOPE_SD / (1 if series.gompertz else typical))
        slopes = [given.get(label, default) for label in self.labels[n:]]
        own = np.append(regression.given, np.ones(series.lags, bool))
        return basis, np.array([*regression.priors, *slopes], object), own

    def _start(self, basis: Floats, priors: NDArray[Any], init: Mapping[str, float]) -> Floats:
        """The ``w`` that gives these coefficients, with zero for its other entries."""
        at = np.flatnonzero(np.isin(self.labels, list(init)) & self.free)
        wanted = np.array([init[self.labels[i]] for i in at]) - self.offset[at]
        start = np.full(len(basis), np.nan)
        start[at] = np.linalg.solve(basis[np.ix_(at, at)], wanted)
        for i in at:
            if not priors[i].bounds[0] < start[i] < priors[i].bounds[1]:
                raise SpecError(f"init for {self.labels[i]} is outside its prior {priors[i]}.")
        return start

    @property
    def design(self) -> Floats:
        """The regression's columns if the surveys were exact, over a rough residual SD."""
        series, x = self._series, self._series.guide[:, 0]
        sizes = [series.density(series.lagged(x, j + 1)) for j in range(series.lags)]
        return np.column_stack([self.rates, *sizes]) / max(np.diff(x).std(), 0.01)

    @property
    def starts(self) -> dict[str, Start]:
        return self._normal.starts | self._other.starts

    @property
    def _to_theta(self) -> Floats:
        """From the coefficients to the end of ``theta``: the slopes, then each year's rate."""
        series, n = self._series, self._terms
        matrix = np.zeros((series.size, len(self.labels)))
        matrix[: series.lags, n:], matrix[series.depth :, :n] = np.eye(series.lags), self.rates
        return matrix

    def declare(self) -> Any:
        """Add the variables to the current model, and give the end of ``theta``."""
        values, growth, n = pt.as_tensor(self.offset), self._growth, self._terms
        if self._normal.priors:
            values += product(self._bases[0], self._normal.declare())
        if self._other.priors:
            values += product(self._bases[1][:, self._other.order], self._other.declare())
        dims = add_dimension("beta", range(self._series.lags + 1))
        pm.Deterministic("beta", values[np.flatnonzero(self.is_beta)], dims=dims)
        if n > 1:
            dims = add_dimension("growth_coef", growth.matrix.coding.names)
            pm.Deterministic("growth_coef", values[:n], dims=dims)
            dims = add_dimension("growth", self._series.years[:-1].tolist())
            pm.Deterministic("growth", product(growth.matrix.x, values[:n]), dims=dims)
        return product(self._to_theta, values)

    def declare_lean(self, places: Floats) -> tuple[Any, Floats]:
        """``places @`` the same, as a part that varies and a part that is fixed."""
        matrix = places @ self._to_theta
        normal = self._normal.declare_lean(matrix @ self._bases[0])
        return normal + self._other.declare_lean(matrix @ self._bases[1]), matrix @ self.offset

    def priors_in_words(self) -> list[str]:
        labels, own = np.array(self.labels), self._own & self.free
        sentences = stated(labels[own].tolist(), list(self._chosen[own]))
        if not self._own[0]:
            sentences.append(
                "The prior of log growth at the surveys' typical size and the means of any "
                f"covariates was {named(LINK.intercept)}."
            )
        if scaled := labels[1:][~self._own[1:]].tolist():
            sentences.append(
                f"{listing(scaled)} had normal priors with mean 0, scaled so that each term "
                f"changes log growth by {LINK.term_sd:g}, as a root mean square."
            )
        return sentences

    def rows(self, draws: Draws) -> Quantity:
        """In the order of `labels`."""
        beta = draws["beta"]
        terms = draws["growth_coef"] if self._terms > 1 else beta[..., :1]
        return Quantity("beta", self.labels, np.concatenate([terms, beta[..., 1:]], -1), "identity")

    def steady(self, draws: Draws) -> tuple[Floats, Floats]:
        """The intercept and slope of growth when size is steady and covariates are average."""
        values, n = self.rows(draws).values, self._terms
        return values[..., :n] @ self.rates[0], values[..., n:].sum(axis=-1)
