"""Two kinds of unknowns: variances, and correlated ones with normal priors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from markrecap_pymc._arrays import Floats
from markrecap_pymc._errors import SpecError, unknown
from markrecap_pymc.design._keys import head
from markrecap_pymc.design._priors import Prior, parse_prior
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import Start, Unknowns, add_dimension, data, times
from markrecap_pymc.kernels._link import PRIOR_COLUMNS
from markrecap_pymc.kernels._ops import link_prior

# Nearly flat wherever a variance of log size is plausible.
_VARIANCE = Prior.of("Exponential", lam=1.0)


class Variance:
    """A variance of log size, with a prior or a fixed value."""

    def __init__(self, name: str, spec: Spec) -> None:
        for argument in ("priors", "fixed", "init"):
            for key in getattr(spec, argument):
                if head(key) == name != key:
                    raise SpecError(unknown(f"key in {argument}", key, [name]))
        self.name, self.fixed = name, spec.fixed.get(name)
        prior = parse_prior(spec.priors[name], name) if name in spec.priors else _VARIANCE
        start, (low, high) = spec.init.get(name, np.nan), prior.bounds
        if low < 0:
            raise SpecError(
                f"The prior for {name}, {prior}, reaches below 0, but {name} is a variance. Use "
                "Exponential, Gamma, InverseGamma or LogNormal."
            )
        if start <= low or start >= high:
            raise SpecError(f"init for {name} is {start:g}, outside its prior {prior}.")
        if self.fixed is not None and self.fixed <= 0:
            raise SpecError(f"{name} is fixed at {self.fixed:g}. It must be above 0, if only just.")
        if self.fixed is not None and name in spec.init:
            raise SpecError(f"{name} is fixed, so it takes no init. Leave that out.")
        self.prior, n = prior, int(self.fixed is None)
        self.unknowns = Unknowns(
            name, [name] * n, [prior] * n, np.full(n, start), np.ones(n), "log", scalar=True
        )

    def declare(self) -> Any:
        """Add the variable to the current model, and give its log as a vector of one."""
        if self.fixed is None:
            return pt.log(self.unknowns.declare())
        return pt.log(pm.Deterministic(self.name, pt.as_tensor(np.float64(self.fixed)))[None])

    def declare_lean(self, place: Floats) -> tuple[Any, Floats]:
        """Its log times the vector ``place``, as a part that varies and a part that is fixed."""
        matrix = place[:, None][:, : len(self.unknowns.priors)]
        return self.unknowns.declare_lean(matrix), np.log(self.fixed or 1.0) * place


class _Linear(Transform):
    name = "whitened"
    ndim_supp = 1

    def __init__(self, root: Floats) -> None:
        self._root, self._inverse = root, np.linalg.inv(root)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (self._root * value[..., None, :]).sum(axis=-1)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return (self._inverse * value[..., None, :]).sum(axis=-1)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value.sum(axis=-1)) - np.linalg.slogdet(self._root)[1]


@dataclass(frozen=True)
class Whitened:
    """Regression coefficients with normal priors, sampled along uncorrelated directions.

    Sizes a year apart are alike, and far from zero, so the posterior of their slopes and the
    intercept is a narrow ridge. ``design`` holds their columns, in units of the residual SD.
    """

    name: str
    labels: Sequence[str]
    priors: Sequence[Prior]
    init: Floats
    design: Floats

    @property
    def _table(self) -> Floats:
        rows = np.array([prior.on_link("identity") for prior in self.priors], float)
        return rows.reshape(-1, len(PRIOR_COLUMNS))

    def _column(self, name: str) -> Floats:
        return self._table[:, PRIOR_COLUMNS.index(name)]

    @property
    def _root(self) -> Floats:
        """A square root of the posterior precision, roughly."""
        prior = np.diag(np.sqrt(self._column("precision")))
        root = np.linalg.qr(np.vstack([self.design, prior]), mode="r")
        return root * np.sign(np.diag(root))[:, None]

    @property
    def starts(self) -> dict[str, Start]:
        return {self.name: Start(self.init, np.ones(len(self.init)))}

    def declare(self) -> Any:
        return pm.Normal(
            self.name,
            self._column("mean"),
            self._column("precision") ** -0.5,
            dims=add_dimension(self.name, self.labels),
            default_transform=_Linear(self._root),
        )

    def declare_lean(self, matrix: Floats) -> Any:
        """The same for the sampler, giving the product of a matrix with the coefficients."""
        root, table = self._root, self._table
        table[:, PRIOR_COLUMNS.index("c")] -= np.log(np.diag(root))
        vector, inverse = pm.Flat(self.name, shape=(data(len(root)),)), np.linalg.inv(root)
        pm.Potential(f"{self.name}_prior", link_prior(times(inverse, vector), data(table))[0])
        return times(matrix @ inverse, vector)
