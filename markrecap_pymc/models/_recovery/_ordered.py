"""The prior under which every first-year survival is below every later one (Brooks et al. 2000).

It is the independent beta priors, restricted to that region and normalized. The sampler meets no
wall: a first-year logit is ``-logaddexp(-v, -m)``, with ``m`` the lowest later logit, which is
``v`` itself wherever the restriction is far from binding.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.op import RandomVariable
from scipy import stats
from scipy.special import betaln, expit, logsumexp

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError
from markrecap_pymc.design._direct import Direct
from markrecap_pymc.design._parameter import Parameter
from markrecap_pymc.design._variables import Start, add_dimension, data, times
from markrecap_pymc.kernels._ops import link_prior

_NAME = "survival_free"
_LOGITS, _STEP = np.linspace(-30, 30, 24_001, retstep=True)


def _lowest_later(a: Floats, b: Floats, n: int) -> Floats:
    """The log chance that each later survival is the lowest, at each of a grid of logits.

    The first ``n`` are first-year survivals, which must all lie below it.
    """
    x, a, b = expit(_LOGITS), a[:, None], b[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.log(np.maximum(stats.beta.sf(x, a[n:], b[n:]), 1e-300))
        below = np.log(stats.beta.cdf(x, a[:n], b[:n])).sum(axis=0)
    density = a[n:] * np.log(x) + b[n:] * np.log(expit(-_LOGITS)) - betaln(a[n:], b[n:])
    return density - above + above.sum(axis=0) + below + np.log(_STEP)


class OrderedRV(RandomVariable):
    name, signature, dtype = "ordered", "(n),(n),(),()->(n)", "floatX"
    _print_name = ("OrderedBeta", r"\operatorname{OrderedBeta}")

    @classmethod
    def rng_fn(cls, rng: Any, a: Any, b: Any, n: Any, log_mass: Any, size: Any) -> Floats:
        a, b, n = np.ravel(a), np.ravel(b), int(np.ravel(n)[0])
        logs = _lowest_later(a, b, n)
        picked = rng.choice(logs.size, size or (), p=np.exp(logs - logsumexp(logs)).ravel())
        which, at = np.divmod(picked, len(_LOGITS))
        lowest = expit(_LOGITS[at] + _STEP * rng.uniform(-0.5, 0.5, size))[..., None]
        u, prior, each = rng.random((*(size or ()), len(a))), stats.beta(a, b), np.arange(len(a))
        values = np.where(
            each < n, prior.ppf(u * prior.cdf(lowest)), prior.isf(u * prior.sf(lowest))
        )
        return np.where(each == n + which[..., None], lowest, values)


@_logprob.register(OrderedRV)
def _logp(op: OrderedRV, values: Any, rng: Any, size: Any, *parameters: Any, **kwargs: Any) -> Any:
    [x], (a, b, n, log_mass) = values, parameters
    total = pm.logp(pm.Beta.dist(a, b), x).sum(axis=-1) - log_mass
    return pt.where(x[..., :n].max(axis=-1) <= x[..., n:].min(axis=-1), total, -np.inf)


@_support_point.register(OrderedRV)
def _apart(op: OrderedRV, rv: Any, rng: Any, size: Any, a: Any, b: Any, n: Any, mass: Any) -> Any:
    return pt.where(pt.arange(a.shape[-1]) < n, np.float64(0.4), np.float64(0.6))


def _below(first: Any, later: Any) -> tuple[Any, Any]:
    """The first-year logits, and the log Jacobian."""
    lowest = later.min(axis=-1, keepdims=True)
    return first - pt.softplus(first - lowest), -pt.softplus(first - lowest).sum(axis=-1)


@dataclass(frozen=True)
class _Below(Transform):
    n: int
    name = "below"
    ndim_supp = 1

    def _logits(self, value: Any) -> tuple[Any, Any]:
        first, jacobian = _below(value[..., : self.n], value[..., self.n :])
        return pt.concatenate([first, value[..., self.n :]], axis=-1), jacobian

    def forward(self, value: Any, *inputs: Any) -> Any:
        first, later = pm.math.logit(value[..., : self.n]), pm.math.logit(value[..., self.n :])
        room = -pt.expm1(first - later.min(axis=-1, keepdims=True))
        return pt.concatenate([first - pt.log(pt.maximum(room, 1e-16)), later], axis=-1)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.sigmoid(self._logits(value)[0])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        logits, jacobian = self._logits(value)
        return jacobian - (pt.softplus(logits) + pt.softplus(-logits)).sum(axis=-1)


class Ordered:
    def __init__(self, phi1: Parameter, phi: Parameter) -> None:
        rows, init, self._labels = [], [], []
        for parameter in (phi1, phi):
            form = parameter.form
            table = [prior.on_link("logit") for prior in form.priors]
            betas = all(row and row[0] for row in table)
            if (
                not isinstance(form, Direct)
                or not betas
                or not np.isnan(parameter.cells.held).all()
            ):
                raise SpecError(
                    f"ordered= needs each value of {parameter.name} to have its own Beta prior: "
                    "a formula such as '~ 1', '~ time' or '~ age', with nothing fixed."
                )
            first = np.unique(form.owner, return_index=True)[1]
            self._labels += [parameter.cells.labels[i] for i in first]
            rows += table
            init.append(form.init)
        self._table, self._n = np.array(rows, float), len(init[0])
        self._log_mass = float(
            logsumexp(_lowest_later(self._table[:, 0], self._table[:, 1], self._n))
        )
        highest = np.nanmax(np.append(init[0], 0))
        later = np.nan_to_num(init[1], nan=max(0.6, (1 + highest) / 2))
        if highest >= later.min():
            raise SpecError("With ordered=, init must put each phi1 below each phi.")
        start = np.append(np.nan_to_num(init[0], nan=min(0.4, later.min() * 2 / 3)), later)
        chosen = not np.isnan(np.concatenate(init)).all()
        self.starts = {_NAME: Start(start if chosen else start * np.nan, np.ones(len(start)))}

    def declare(self) -> tuple[Any, Any]:
        parameters = *self._table.T[:2], self._n, np.float64(self._log_mass)
        _, variable = OrderedRV()(*parameters, rng=normalize_rng_param(None), return_next_rng=True)
        dims = add_dimension(_NAME, self._labels)
        values = pm.modelcontext(None).register_rv(
            variable, _NAME, dims=(dims,), default_transform=_Below(self._n)
        )
        return values[: self._n], values[self._n :]

    def declare_lean(self) -> tuple[Any, Any]:
        n, size = self._n, len(self._table)
        raw = pm.Flat(f"{_NAME}_link", shape=(data(size),))
        later = times(np.eye(size)[n:], raw)
        first, jacobian = _below(times(np.eye(size)[:n], raw), later)
        parts = [(first, self._table[:n]), (later, self._table[n:])]
        total = sum(link_prior(logits, data(table))[0].sum() for logits, table in parts)
        pm.Potential(f"{_NAME}_prior", total + jacobian - data(self._log_mass))
        return first, later
