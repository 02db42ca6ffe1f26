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
from markrecap_pymc.models._density_dependence._series import Series


class GrowthRV(SymbolicRandomVariable):
    """Each year's log size. Its inputs are a generator, ``theta``, ``form`` and ``guide``."""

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

    def forward(self, value: Any, rng: Any, *inputs: Any) -> Any:
        return pt.specify_shape(ops.standardize(value, *inputs), value.type.shape)

    def backward(self, value: Any, rng: Any, *inputs: Any) -> Any:
        return pt.specify_shape(ops.states(value, *inputs)[0][:-1], value.type.shape)

    def log_jac_det(self, value: Any, rng: Any, *inputs: Any) -> Any:
        return ops.states(value, *inputs)[0][-1]


@_logprob.register(GrowthRV)
def _growth_logp(op: Any, values: Any, rng: Any, theta: Any, form: Any, *_: Any, **kw: Any) -> Any:
    return ops.dynamics(values[0], theta, form)[0][0]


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
    draws = pt.specify_shape(draw(noise, *inner), (size,))
    return kind(inputs=inputs, outputs=[next_rng, draws], ndim_supp=1)(*outer)[1]


def declare_series(series: Series, theta: Any) -> None:
    """Add ``log_n``, ``n`` and the observed ``surveys`` to the current model."""
    model, data = pm.modelcontext(None), series.data
    model.add_coords({"year": series.years.tolist(), "survey": data.year.tolist()})
    states = _from_noise(
        GrowthRV,
        len(series.years),
        lambda noise, theta, form, guide: ops.grow(noise, theta, form),
        theta,
        series.form,
        series.guide,
    )
    x = model.register_rv(states, "log_n", dims=("year",), default_transform=_Guided())
    n, at = pm.Deterministic("n", pt.exp(x), dims="year"), series.surveyed
    if data.se is None:
        surveys = _from_noise(LogNormalSurveysRV, len(at), _lognormal, x[at], pt.exp(theta[1] / 2))
    else:
        surveys = _from_noise(SurveysRV, len(at), _normal, n[at], np.array(data.se))
    model.register_rv(surveys, "surveys", observed=np.array(data.estimate), dims=("survey",))


def _normal(noise: Any, centre: Any, sd: Any) -> Any:
    return centre + sd * noise


def _lognormal(noise: Any, centre: Any, sd: Any) -> Any:
    return pt.exp(pt.clip(_normal(noise, centre, sd), -LIMIT, LIMIT))
