"""Drawing from the posterior with NUTS."""

import secrets
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from arviz_base import dict_to_dataset
from pymc.backends.arviz import coords_and_dims_for_inferencedata, find_observations

from markrecap_pymc._errors import SpecError
from markrecap_pymc._version import __version__
from markrecap_pymc.design._spec import number
from markrecap_pymc.inference._density import Density
from markrecap_pymc.models._problem import Problem


@dataclass(frozen=True)
class Settings:
    """The sampler's settings, checked. With no ``target_accept``, see `acceptances`."""

    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    target_accept: float | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        for name in ("draws", "tune", "chains"):
            object.__setattr__(self, name, whole(getattr(self, name), name, least=1))
        if self.seed is not None:
            object.__setattr__(self, "seed", whole(self.seed, "seed", least=0))
        accept = self.target_accept
        if accept is not None and not 0 < number(accept, "target_accept") < 1:
            raise SpecError(f"target_accept is {accept}. It must lie between 0 and 1.")

    def seeded(self) -> "Settings":
        """With a seed, so that any fit can be repeated."""
        return self if self.seed is not None else replace(self, seed=secrets.randbits(31))


def whole(value: Any, name: str, least: int) -> int:
    if (
        not isinstance(value, Integral)
        or isinstance(value, bool)
        or not least <= int(value) < 2**63
    ):
        raise SpecError(f"{name} is {value!r}. It must be a whole number, at least {least}.")
    return int(value)


def acceptances(problem: Problem, settings: Settings) -> tuple[float, ...]:
    """The target acceptances to try in turn, until no draw diverges."""
    if settings.target_accept is not None:
        return (settings.target_accept,)
    return (0.9, 0.99) if _has_levels(problem) or problem.diverges_easily else (0.8, 0.95)


def _has_levels(problem: Problem) -> bool:
    return bool(problem.is_random or problem.latent)


def sample(density: Density, settings: Settings, progress: bool, near: Any = None) -> xr.DataTree:
    """Chains start scattered, or else close to the flat vector ``near``."""
    space = density.space
    shared = {
        name: getattr(settings, name) for name in ("draws", "tune", "chains", "target_accept")
    }
    if density.callback is None:
        start = space.constrain(space.centre if near is None else near)
        trace = pm.sample(
            model=density.model,
            initvals={variable.name: start[variable.name] for variable in density.model.free_RVs},
            random_seed=settings.seed,
            progressbar=progress,
            compute_convergence_checks=False,
            **shared,
        )
        # PyMC answers Ctrl-C with whatever it has so far.
        posterior = {name: trace.posterior[name].to_numpy() for name in start}
        first = posterior[density.model.free_RVs[0].name]
        if first.shape[:2] != (settings.chains, settings.draws) or np.isnan(first).any():
            raise KeyboardInterrupt
    else:
        _require_a_start(density)
        trace = density.callback.sample(
            partial(space.start, near=near),
            seed=settings.seed,
            progress_bar=progress,
            # Scales taken from the draws alone follow a ridge, such as that of the last phi and
            # p, twice as fast. nutpie's default, which also uses gradients, is safer in a funnel.
            adaptation="diag" if _has_levels(density.problem) else "draw_diag",
            **shared,
        )
        posterior = space.constrain(trace.posterior["x"].to_numpy())
    return inference_data(density.model, posterior, trace.sample_stats.to_dataset())


def _require_a_start(density: Density) -> None:
    if not any(np.isfinite(density(density.space.start(seed))[0]) for seed in range(100)):
        raise SpecError(
            "The data are impossible at every starting value tried. Check that the priors suit the "
            "covariates' units and that intervals are in a sensible unit, or give init=."
        )


def inference_data(model: Any, posterior: dict[str, Any], stats: xr.Dataset) -> xr.DataTree:
    """The groups that PyMC itself would make, so that its functions accept them."""
    coords, dims = coords_and_dims_for_inferencedata(model)

    def group(values: dict[str, Any], **options: Any) -> xr.Dataset:
        attrs = {"modeling_interface": "markrecap-pymc", "modeling_interface_version": __version__}
        return dict_to_dataset(values, coords=coords, dims=dims, attrs=attrs, **options)

    return xr.DataTree.from_dict(
        {
            "posterior": group(posterior, check_conventions=False),
            "sample_stats": stats,
            "observed_data": group(find_observations(model), sample_dims=[]),
        }
    )
