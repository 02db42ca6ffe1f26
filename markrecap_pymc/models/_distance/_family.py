"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._transects import Transects
from markrecap_pymc.models._distance._given import loglik, simulate
from markrecap_pymc.models._distance._problem import DistanceProblem
from markrecap_pymc.models._family import Family, register

_FAMILY = register(
    Family(
        name="distance",
        description="Density and abundance from line transects (distance sampling)",
        method=(
            "We fitted a line-transect model. Detection is certain on the line and falls with "
            "perpendicular distance on the scale sigma. Density follows from the number detected "
            "and the fitted density of distances at zero, f0."
        ),
        source=("Gimenez et al. (2009), the case study of line transects."),
        containers=(Transects,),
        parameters=("sigma",),
        others=("shape",),
        problem=DistanceProblem,
        loglik=loglik,
        simulate=simulate,
        options=("key", "truncation", "bins", "by", "encounter"),
        kind="transects",
        plots="markrecap_pymc.plots._distance",
    )
)


def distance(
    data: Any,
    *,
    sigma: str | None = None,
    key: str | None = None,
    truncation: Any = None,
    bins: Any = None,
    by: str | None = None,
    encounter: str | None = None,
    priors: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    r"""Line transect distance sampling, as an ordinary PyMC model.

    An animal at distance y from the line is detected with probability :math:`g(y)`, so detected
    distances have the density :math:`f(y) = g(y) / \int g`, and animals :math:`n f(0) / 2L`.

    Parameters
    ----------
    data
        `Transects`, or a file or DataFrame that holds them.
    sigma
        A formula for the scale of :math:`g`, on the log scale; ``"~ 1"`` by default.
    key
        ``"half_normal"`` (the default), :math:`\exp(-y^2 / 2\sigma^2)`, or ``"hazard_rate"``,
        :math:`1 - \exp(-(y / \sigma)^{-shape})`.
    truncation
        The furthest distance to keep, or the nearest and the furthest.
    bins
        Cuts at which to group the distances, or a number of equal bins.
    by
        A column, such as species, each of whose levels gets a density of its own.
    encounter
        Where the variance of the counts comes from: ``"transects"`` (the default), ``"poisson"``,
        or ``"fixed"`` for none.
    priors, fixed
        By label, as in ``{"sigma": "LogNormal(3, 1)"}`` and ``{"shape": 2.5}``.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``sigma``, ``f0`` and ``density``, one value a summary row; ``shape``, ``p_detect``,
        ``abundance`` and ``cluster_density`` where they apply; and the observed ``distances``.
    """
    named = {"sigma": sigma, "key": key, "truncation": truncation, "bins": bins, "by": by}
    named |= {"encounter": encounter, "priors": priors, "fixed": fixed}
    return _FAMILY.build(data, named | options)
