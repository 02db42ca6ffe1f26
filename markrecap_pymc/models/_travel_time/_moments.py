"""``mu`` and ``Sigma`` as PyMC variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.transforms import Transform

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._variables import add_dimension, data, times
from markrecap_pymc.kernels._ops import link_prior
from markrecap_pymc.kernels._passage_ops import covariance, rising
from markrecap_pymc.models._travel_time._priors import TimePriors

RAW = "moments_raw"


class _Whitened(Transform):
    name = "whitened"
    ndim_supp = 1

    def __init__(self, centre: Floats, root: Floats) -> None:
        self.centre, self.root = centre, root

    def forward(self, value: Any, *inputs: Any) -> Any:
        return ((value - self.centre)[..., None, :] * np.linalg.inv(self.root)).sum(axis=-1)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.centre + (value[..., None, :] * self.root).sum(axis=-1)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value[..., 0]) + np.linalg.slogdet(self.root)[1]


@dataclass(frozen=True)
class Moments:
    """One free vector holds both, sampled as ``centre + root @ x``."""

    priors: TimePriors
    centre: Floats
    root: Floats

    def declare(self, lines: list[str]) -> tuple[Any, Any]:
        priors, m = self.priors, self.priors.m
        raw = pm.CustomDist(
            RAW,
            self.centre,
            dist=self._draw,
            logp=lambda value, _: _log_prior(value, priors.steps, priors.table),
            support_point=lambda rv, size, centre: centre,
            signature="(n)->(n)",
            default_transform=_Whitened(self.centre, self.root),
            dims=add_dimension(RAW, range(len(self.centre))),
        )
        model, x = pm.modelcontext(None), rising(raw, priors.steps)
        model.add_coords({"line": lines, "other_line": lines})
        sigma = covariance(x[m:], priors.scale)
        return (
            pm.Deterministic("mu", x[:m], dims="line"),
            pm.Deterministic("Sigma", sigma, dims=("line", "other_line")),
        )

    def declare_lean(self) -> tuple[Any, Any]:
        priors, size = self.priors, len(self.centre)
        raw = times(self.root, pm.Flat(RAW, shape=(data(size),))) + data(self.centre)
        steps, m = data(priors.steps), data(priors.m)
        jacobian = data(np.linalg.slogdet(self.root)[1])
        pm.Potential(f"{RAW}_prior", _log_prior(raw, steps, data(priors.table)) + jacobian)
        x = rising(raw, steps)
        return x[:m], covariance(x[m:], data(priors.scale))

    def _draw(self, centre: Any, size: Any) -> Any:
        """Each row of the table is a normal, the logit of a beta, or the log of a gamma's power."""
        priors, m = self.priors, self.priors.m
        a, b, mean, precision, _, slope, rate, power = priors.table.T
        beta, normal = a > 0, precision > 0
        shape = (*(() if rv_size_is_none(size) else size), len(a))
        power, rate = (np.where(beta | normal, 1, value) for value in (power, rate))
        top = pm.Gamma.dist(np.where(beta | normal, a + normal, slope / power), rate, shape=shape)
        bottom = pm.Gamma.dist(np.where(beta, b, 1), 1, shape=shape)
        bell = pm.Normal.dist(mean, tau=np.where(normal, precision, 1), shape=shape)
        x = pt.where(normal, bell, pt.log(top) / power - beta * pt.log(bottom))
        if not priors.steps.any():
            return x
        mu = pt.sort(x[..., :m], axis=-1)
        return pt.concatenate([mu[..., :1], pt.log(pt.diff(mu, axis=-1)), x[..., m:]], axis=-1)


def _log_prior(raw: Any, steps: Any, table: Any) -> Any:
    return (link_prior(rising(raw, steps), table)[0] + raw * steps).sum()
