"""The states and the surveys as PyMC variables."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import normal

from markrecap_pymc.kernels import _growth_ops as ops
from markrecap_pymc.kernels._growth import LIMIT
from markrecap_pymc.models._density_dependence._before import Before
from markrecap_pymc.models._density_dependence._series import Series


class GrowthRV(SymbolicRandomVariable):
    """The states, from a generator, the distribution of ``n0``, ``theta``, ``form``, ``guide``."""

    name = "growth"
    _print_name = ("Growth", r"\operatorname{Growth}")


class SurveysRV(SymbolicRandomVariable):
    """All the surveys as one observation.

    With an entry a year, ``az.loo`` would leave a survey out but keep the state that it fitted.
    """

    name = "surveys"
    _print_name = ("Surveys", r"\operatorname{Surveys}")
    error = pm.Normal


class LogNormalSurveysRV(SurveysRV):
    error = pm.LogNormal


class _Guided(Transform):
    name = "guided"
    ndim_supp = 1

    def forward(self, value: Any, rng: Any, n0: Any, *inputs: Any) -> Any:
        return pt.specify_shape(ops.standardize(value, *inputs), value.type.shape)

    def backward(self, value: Any, rng: Any, n0: Any, *inputs: Any) -> Any:
        return pt.specify_shape(ops.states(value, *inputs)[0][:-1], value.type.shape)

    def log_jac_det(self, value: Any, rng: Any, n0: Any, *inputs: Any) -> Any:
        return ops.states(value, *inputs)[0][-1]


@_logprob.register(GrowthRV)
def _growth_logp(op: Any, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    [x], (_, n0, theta, form, _) = values, inputs
    before = x[: n0.type.shape[0]]
    return (pm.logp(n0, pt.exp(before)) + before).sum() + ops.dynamics(x, theta, form)[0][0]


@_support_point.register(GrowthRV)
def _expected_states(op: Any, rv: Any, *inputs: Any) -> Any:
    return _Guided().backward(pt.zeros(rv.type.shape), *inputs)


@_logprob.register(SurveysRV)
def _surveys_logp(op: SurveysRV, values: Any, rng: Any, centre: Any, sd: Any, **kw: Any) -> Any:
    return pm.logp(op.error.dist(centre, sd), values[0]).sum(axis=-1)


@_support_point.register(SurveysRV)
def _exact_surveys(op: SurveysRV, rv: Any, rng: Any, centre: Any, sd: Any) -> Any:
    return centre if op.error is pm.Normal else pt.exp(centre)


def _from_noise(kind: Any, size: int, draw: Any, *given: Any) -> Any:
    """A vector variable that is ``draw(standard normal noise, *given)``."""
    outer = [normalize_rng_param(None), *map(pt.as_tensor, given)]
    rng, *inner = inputs = [variable.type() for variable in outer]
    next_rng, noise = normal(size=(size,), rng=rng, return_next_rng=True)
    return kind(inputs=inputs, outputs=[next_rng, draw(noise, *inner)], ndim_supp=1)(*outer)[1]


def declare_series(series: Series, before: Before, theta: Any) -> None:
    """Add ``log_n``, its parts ``n0`` and ``n``, and the observed ``surveys`` to the model."""
    model, data, depth, at = pm.modelcontext(None), series.data, series.depth, series.surveyed
    years = list(range(data.year[0] - depth, data.year[-1] + 1))
    model.add_coords({"log_n_dim": years, "n0_dim": years[:depth], "year": years[depth:]})
    model.add_coord("survey", data.year.tolist())

    def grow(noise: Any, n0: Any, theta: Any, form: Any, guide: Any) -> Any:
        return pt.specify_shape(ops.grow(noise, pt.log(n0), theta, form), (series.size,))

    given = before.dist(), theta, series.form, before.guide
    states = _from_noise(GrowthRV, len(series.years), grow, *given)
    x = model.register_rv(states, "log_n", dims=("log_n_dim",), default_transform=_Guided())
    pm.Deterministic("n0", pt.exp(x[:depth]), dims="n0_dim")
    n = pm.Deterministic("n", pt.exp(x[depth:]), dims="year")
    if data.se is None:
        surveys = _from_noise(LogNormalSurveysRV, len(at), _lognormal, x[at], pt.exp(theta[1] / 2))
    else:
        surveys = _from_noise(SurveysRV, len(at), _normal, n[at - depth], np.array(data.se))
    model.register_rv(surveys, "surveys", observed=np.array(data.estimate), dims=("survey",))


def _normal(noise: Any, centre: Any, sd: Any) -> Any:
    return centre + sd * noise


def _lognormal(noise: Any, centre: Any, sd: Any) -> Any:
    return pt.exp(pt.clip(_normal(noise, centre, sd), -LIMIT, LIMIT))
