"""The scale on which a parameter's formula is linear, and the default priors that go with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc.design._priors import STANDARD_LOGISTIC, UNIFORM, Prior
from markrecap_pymc.design._quantity import Scale

# To the link scale and back, in a PyTensor graph.
SYMBOLIC: dict[Scale, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "logit": (pm.math.logit, pt.sigmoid),
    "log": (pt.log, pt.exp),
    "identity": (pt.as_tensor, pt.as_tensor),
}


@dataclass(frozen=True)
class Link:
    """A kind of parameter.

    Attributes
    ----------
    direct
        The prior of a cell that has a value of its own.
    intercept
        The same prior on the link scale, for a regression at its covariates' means.
    term_sd
        How far a term of a regression moves the link, as a root mean square under its prior.
    """

    scale: Scale
    direct: Prior
    intercept: Prior
    term_sd: float

    @classmethod
    def log(cls, median: float, sd: float, term_sd: float) -> "Link":
        arguments = {"mu": float(np.log(median)), "sigma": sd}
        return cls(
            "log", Prior.of("LogNormal", **arguments), Prior.of("Normal", **arguments), term_sd
        )

    @classmethod
    def identity(cls, mean: float, sd: float, term_sd: float) -> "Link":
        prior = Prior.of("Normal", mu=mean, sigma=sd)
        return cls("identity", prior, prior, term_sd)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.direct.bounds

    @property
    def noun(self) -> str:
        return {"logit": "a probability", "log": "positive", "identity": "a number"}[self.scale]


LOGIT = Link("logit", UNIFORM, STANDARD_LOGISTIC, 1.5)
