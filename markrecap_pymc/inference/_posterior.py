"""Draws together with the density that they came from."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._nuts import Settings, acceptances, sample, whole
from markrecap_pymc.inference._space import finite
from markrecap_pymc.models._problem import Problem


@dataclass(frozen=True, eq=False)
class Posterior:
    density: Density
    settings: Settings
    idata: xr.DataTree

    @property
    def problem(self) -> Problem:
        return self.density.problem

    @cached_property
    def draws(self) -> Draws:
        """By chain and draw."""
        return {str(name): v.to_numpy() for name, v in self.idata["posterior"].data_vars.items()}

    @cached_property
    def shape(self) -> tuple[int, int]:
        return next(iter(self.draws.values())).shape[:2]

    @property
    def divergences(self) -> int:
        return int(self.idata["sample_stats"]["diverging"].sum())

    @cached_property
    def stacked(self) -> Draws:
        """With the chains end to end."""
        n = self.shape[0] * self.shape[1]
        return {name: v.reshape(n, *v.shape[2:]) for name, v in self.draws.items()}

    @cached_property
    def x(self) -> Floats:
        """The stacked draws as flat, unconstrained vectors."""
        return finite(self.density.space.unconstrain(self.stacked))

    @cached_property
    def loglik(self) -> Floats:
        return self.density.observed_loglik(self.x)

    @cached_property
    def prior_x(self) -> Floats:
        """The same for every seed, so that no seed misses a mode that another would find."""
        space = self.density.space
        # Each draw has room for every latent value, so with very many there are fewer draws.
        n = int(np.clip(20_000_000 // space.size, 500, 4000))
        return space.prior(n, np.random.default_rng(0))

    @cached_property
    def prior(self) -> Draws:
        return self.density.space.constrain(self.prior_x)

    def rng(self, purpose: str, seed: int | None = None) -> np.random.Generator:
        """All that is random about a fit follows from its seed, in whatever order it is used."""
        seed = self.settings.seed if seed is None else whole(seed, "seed", least=0)
        return np.random.default_rng([seed or 0, zlib.crc32(purpose.encode())])


def draw(
    density: Density, settings: Settings, progress: bool, near: Floats | None = None
) -> Posterior:
    """Sample, and again with smaller steps if need be. The result has the settings that made it."""
    for accept in acceptances(density.problem, settings):
        used = replace(settings, target_accept=accept)
        posterior = Posterior(density, used, sample(density, used, progress, near))
        if not posterior.divergences:
            break
    return posterior
