"""Searching for the modes of a posterior, and weighing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.inference._bridge import bridge
from markrecap_pymc.inference._optimize import LogDensity, climb, curvature

# A smaller share is not reported. Brooks et al. (2000) published a teal mode that holds 5e-4.
SMALLEST_SHARE = 1e-5


@dataclass(frozen=True)
class Mode:
    """A peak, and the log of the unnormalized mass around it with its relative error."""

    x: Floats
    height: float
    covariance: Floats
    log_mass: float
    error: float = np.nan


def find_modes(
    density: LogDensity,
    starts: Floats,
    scale: Floats,
    rng: np.random.Generator,
    explore: Callable[[Floats], Floats],
) -> list[Mode]:
    """The modes reached from the starts, heaviest first. Empty if all lead to one.

    ``explore`` gives chains that start at a point, as (chain, draw, axis).
    """
    tops = sorted((climb(density, x, scale, 1e-5) for x in starts), key=lambda top: -top[1])
    peaks: list[tuple[Floats, float]] = []
    for x, height in tops:
        if np.isfinite(height) and all(_valley(density, x, height, other) for other, _ in peaks):
            peaks.append((x, height))
    if len(peaks) < 2:
        return []
    modes: list[Mode] = []
    for x, _ in peaks:
        mode = _laplace(density, *climb(density, x, scale, 1e-8), scale)
        if mode and all(_valley(density, mode.x, mode.height, other.x) for other in modes):
            modes.append(mode)
    # Laplace's approximation is rough, so it rules out only what is far below the limit.
    modes = _heavier_than(modes, SMALLEST_SHARE * 1e-3)
    if len(modes) < 2:
        return []
    modes = _heavier_than(_weigh(density, modes, rng), SMALLEST_SHARE * 1e-2)
    if len(modes) < 2:
        return []
    bridged = [_bridged(density, modes, i, explore(mode.x), rng) for i, mode in enumerate(modes)]
    modes = _heavier_than(bridged, SMALLEST_SHARE)
    return modes if len(modes) > 1 else []


def shares(modes: Sequence[Mode]) -> Floats:
    masses = np.array([mode.log_mass for mode in modes])
    return np.exp(masses - logsumexp(masses))


def nearest(modes: Sequence[Mode], x: Floats) -> Ints:
    """The mode to which each point belongs."""
    return np.argmax([_proposal(mode).logpdf(x) + mode.log_mass for mode in modes], axis=0)


def _heavier_than(modes: list[Mode], share: float) -> list[Mode]:
    kept = [m for m, s in zip(modes, shares(modes), strict=True) if s > share] if modes else []
    return sorted(kept, key=lambda mode: -mode.log_mass)


def _valley(density: LogDensity, x: Floats, height: float, other: Floats) -> bool:
    """Whether the way from ``x`` to a higher point first leads clearly downhill."""
    if np.allclose(x, other, atol=1e-3):
        return False
    steps = (0.5, 0.25, 0.75, 0.1, 0.9, 0.03)
    return any(density(x + step * (other - x))[0] < height - 0.5 for step in steps)


def _laplace(density: LogDensity, x: Floats, height: float, scale: Floats) -> Mode | None:
    """None unless it is a true peak, and not a shoulder or a point along a ridge."""
    values, vectors = np.linalg.eigh(curvature(density, x, scale))
    if values[0] <= 1e-8:
        return None
    vectors = vectors * scale[:, None]
    covariance = (vectors / values) @ vectors.T
    gradient = density(x)[1]
    if gradient @ covariance @ gradient > 1e-3:
        return None
    return Mode(x, height, covariance, height + np.linalg.slogdet(2 * np.pi * covariance)[1] / 2)


def _proposal(mode: Mode) -> Any:
    return multivariate_t(mode.x, mode.covariance, df=4, allow_singular=True)


def _bridged(
    density: LogDensity, modes: list[Mode], i: int, x: Floats, rng: np.random.Generator
) -> Mode:
    """A mode weighed by its own draws. Importance sampling misses the tails of a curved one."""
    flat = x.reshape(-1, x.shape[2])
    own = flat[nearest(modes, flat) == i]
    if len(own) < max(len(flat) / 10, 20 * flat.shape[1]) or not own.std(axis=0).all():
        return modes[i]

    def inside(points: Floats) -> Floats:
        return np.where(nearest(modes, points) == i, [density(one)[0] for one in points], -np.inf)

    chains = own[: len(own) // len(x) * len(x)].reshape(len(x), -1, x.shape[2])
    try:
        log_mass, error = bridge(chains, inside, rng)
    except SpecError:  # the chains hardly moved
        return modes[i]
    return replace(modes[i], log_mass=log_mass, error=error)


def _weigh(density: LogDensity, modes: list[Mode], rng: np.random.Generator) -> list[Mode]:
    """Importance sampling from a mixture of Student distributions, which adapt to the modes."""
    fitted = modes
    for n in (1000, 1000, 3000):
        proposals = [_proposal(mode) for mode in fitted]
        x = np.vstack([q.rvs(n, random_state=rng).reshape(n, -1) for q in proposals])
        mixture = logsumexp([q.logpdf(x) for q in proposals], axis=0) - np.log(len(modes))
        ratio = np.array([density(one)[0] for one in x]) - mixture
        owner, before, fitted = nearest(fitted, x), fitted, []
        for i, mode in enumerate(before):
            own = np.where(owner == i, ratio, -np.inf)
            if not np.isfinite(own.max()):
                fitted.append(replace(mode, log_mass=-np.inf, error=0.0))
                continue
            weights = np.exp(own - own.max())
            error = weights.std() / weights.mean() / np.sqrt(len(x))
            mode = replace(mode, log_mass=own.max() + np.log(weights.mean()), error=error)
            if weights.sum() ** 2 / (weights**2).sum() > 10 * len(mode.x):
                spread = np.atleast_2d(np.cov(x.T, aweights=weights))
                mode = replace(mode, x=np.average(x, 0, weights), covariance=spread)
            fitted.append(mode)
    return [
        replace(m, log_mass=f.log_mass, error=f.error) for m, f in zip(modes, fitted, strict=True)
    ]
