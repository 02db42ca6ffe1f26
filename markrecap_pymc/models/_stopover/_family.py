"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._histories import Histories
from markrecap_pymc.models._family import register
from markrecap_pymc.models._multistate._chain import SOURCE
from markrecap_pymc.models._multistate._covariates import SeasonalFamily
from markrecap_pymc.models._problem import ALIASES
from markrecap_pymc.models._stopover._given import loglik, simulate
from markrecap_pymc.models._stopover._problem import StopoverProblem

_FAMILY = register(
    SeasonalFamily(
        name="stopover",
        description="Transience and daily departure of migrants at a stopover site",
        containers=(Histories,),
        parameters=("phi", "p", "transience"),
        problem=StopoverProblem,
        loglik=loglik,
        simulate=simulate,
        options=("by", "pooling", "derived"),
        aliases=ALIASES,
        plots="markrecap_pymc.plots._seasons",
        method=(
            "We fitted a stopover model. A newly marked bird is a transient with probability "
            "transience, and is never seen again. Otherwise it is present the next day, stays each "
            "further day with probability phi, and while present is caught with probability p."
        ),
        source=SOURCE,
    )
)


def stopover(
    data: Any,
    *,
    phi: str | None = None,
    p: str | None = None,
    transience: str | None = None,
    by: str | None = None,
    pooling: str | Mapping[str, str] | None = None,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    """The stopover model, as an ordinary PyMC model.

    A newly marked bird is a transient with probability ``transience``, and is never seen again.
    Otherwise it is there the next day, stays each further day with ``phi``, and is caught on each
    day that it is there with ``p``.

    Parameters
    ----------
    data
        `Histories` with one occasion a day, or a file or DataFrame of them or of captures.
    phi, p, transience
        Formulas; ``"~ 1"`` by default.
    by, pooling
        The column that names each season, and how the seasons are pooled, as for `multistate`.
    priors, fixed
        By label, as in ``{"transience": "Beta(2, 2)"}`` and ``{"p[12]": 0}``.
    covariates
        Covariates of time, one row a day, or one for each day of each season.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``phi``, ``p`` and ``transience``, one value a summary row, and the observed
        ``histories``.
    """
    formulas = {"phi": phi, "p": p, "transience": transience}
    named = {"priors": priors, "covariates": covariates, "fixed": fixed}
    return _FAMILY.build(data, formulas | {"by": by, "pooling": pooling} | named | options)
