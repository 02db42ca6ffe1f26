"""The likelihood and the simulator at values that the user gives."""

from typing import Any

import numpy as np

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import SpecError
from markrecap_pymc.data._checks import Origin, counts, floats
from markrecap_pymc.data._transects import Transects
from markrecap_pymc.design._spec import number
from markrecap_pymc.kernels import _distance
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._function import is_hazard_rate, require_finite_area
from markrecap_pymc.models._distance._predictive import redrawn
from markrecap_pymc.models._distance._window import Window, make_window

_MOST_DETECTIONS = 10_000_000


def loglik(
    data: Transects,
    *,
    sigma: Any,
    shape: float | None = None,
    key: str | None = None,
    truncation: Any = None,
    bins: Any = None,
) -> float:
    window = make_window(data, truncation, bins)
    found, log_sigma = _within(data, window, sigma)
    log_shape = _log_shape(shape, key, window)
    return float(
        _distance.loglik(log_sigma, log_shape, window.ends, found.near, found.far)[0].sum()
    )


def simulate(
    rng: np.random.Generator,
    like: Transects | None,
    *,
    sigma: Any,
    shape: float | None = None,
    key: str | None = None,
    truncation: Any = None,
    bins: Any = None,
    density: Any = None,
    dispersion: float | None = None,
    detections: Any = None,
    effort: Any = None,
    area: float | None = None,
    units: Any = None,
) -> Transects:
    if like is not None and any(v is not None for v in (effort, area, units)):
        raise SpecError("like= sets the design, so effort, area and units cannot.")
    if like is None and (effort is None or (density is None and detections is None)):
        raise SpecError("Give the design: effort= with density= or detections=, or like=.")
    if density is not None and detections is not None:
        raise SpecError("Give density= or detections=, not both.")
    if density is None and dispersion is not None:
        raise SpecError("dispersion is that of counts which are drawn, so it needs density=.")
    if like is None:
        lengths = np.atleast_1d(floats(effort, "effort"))
        names, blank = np.arange(1, len(lengths) + 1), np.full(len(lengths), np.nan)
        like = Transects(blank, lengths, transect=names, area=area, units=units)
    window = make_window(like, truncation, bins)
    log_shape = _log_shape(shape, key, window)
    if density is not None:
        width = np.exp(_distance.log_areas(_log_sigma(sigma, 1), log_shape, window.ends)[0, 0])
        detections = _drawn_counts(like, density, width, dispersion, rng)
    if detections is not None:
        like, sigma = _with_counts(like, detections, window), np.exp(_log_sigma(sigma, 1))
    found, log_sigma = _within(like, window, sigma)
    data = redrawn(found, window, log_sigma, log_shape, rng)
    return data._with(origin=Origin())


def _within(data: Transects, window: Window, sigma: Any) -> tuple[Detections, Floats]:
    """The detections that the window keeps, and the log sigma of each."""
    recorded = window.recorded(data.distances)
    kept = ~np.isnan(recorded if recorded.ndim == 1 else recorded[:, 0])
    return Detections(window.apply(data)), _log_sigma(sigma, len(kept))[kept]


def _log_sigma(sigma: Any, n: int) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(sigma, float), n)
    except (TypeError, ValueError):
        each = f", or one for each of the {n} detections" * (n > 1)
        raise SpecError(f"sigma must be one number here{each}.") from None
    for bad in values[~((values > 0) & np.isfinite(values))]:
        raise SpecError(f"sigma has the value {bad:g}, but it is a distance above zero.")
    return np.log(values)


def _log_shape(shape: Any, key: str | None, window: Window) -> Floats:
    if key is not None and is_hazard_rate(key) != (shape is not None):
        raise SpecError("A hazard-rate needs shape=, and a half-normal takes none.")
    if shape is None:
        return np.zeros(0)
    if number(shape, "shape") <= 0:
        raise SpecError(f"shape is {shape:g}, but it must be above zero.")
    require_finite_area(shape, window)
    return np.log([shape])


def _drawn_counts(
    like: Transects, density: Any, width: float, dispersion: Any, rng: np.random.Generator
) -> Ints:
    """Poisson, or negative binomial with a variance of ``dispersion`` times the mean."""
    values, strata = floats(density, "density"), len(like._strata)
    if values.shape not in ((), (strata,)) or not (values >= 0).all():
        raise SpecError(f"density is {density!r}. Give one, zero or more, or one for each stratum.")
    strip = 1.0 if like._units is None else like._units.strip
    mean = np.broadcast_to(values, strata)[like._stratum] * 2 * width * like._effort * strip
    if not mean.sum() < _MOST_DETECTIONS:
        raise SpecError(f"That density gives {mean.sum():.3g} detections. Check the units.")
    extra = 0 if dispersion is None else number(dispersion, "dispersion") - 1
    if extra < 0:
        raise SpecError(f"dispersion is {dispersion:g}. It must be 1, for Poisson counts, or more.")
    return rng.poisson(rng.gamma(mean / extra, extra) if extra else mean)


def _with_counts(like: Transects, detections: Any, window: Window) -> Transects:
    """The same transects, with this many single animals on each."""
    number_of = counts(detections, "detections", Origin(noun="transect"))
    if number_of.shape not in ((1,), (like.n_transects,)):
        raise SpecError(f"detections must be one count, or one for each of {like.n_transects}.")
    number_of = np.broadcast_to(number_of, like.n_transects)
    rows = np.repeat(like._first, np.maximum(number_of, 1))
    columns = {k: None if v is None else v[rows] for k, v in like._columns().items()}
    columns["distance"] = np.where(number_of[like._transect[rows]] > 0, window.left, np.nan)
    return Transects(**columns | {"size": None}, units=like.units)
