"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._passages import Passages
from markrecap_pymc.models._family import Family, register
from markrecap_pymc.models._travel_time._given import loglik, simulate
from markrecap_pymc.models._travel_time._priors import OTHERS
from markrecap_pymc.models._travel_time._problem import TravelTimeProblem

_FAMILY = register(
    Family(
        name="travel_time",
        description="Survival that depends on the travel time of tagged fish between lines",
        method=(
            "We fitted a model of survival and travel time. A fish's times to the listening lines "
            "follow a multivariate normal distribution with mean mu and covariance Sigma, on the "
            "scale that times names. It survives with probability q for each day or reach, as "
            "survival names, and is detected at a line with probability p."
        ),
        source=(
            "Muthukumarana, Schwarz and Swartz (2008). Bayesian analysis of mark-recapture data "
            "with travel time-dependent survival probabilities."
        ),
        containers=(Passages,),
        parameters=("q", "p"),
        problem=TravelTimeProblem,
        loglik=loglik,
        simulate=simulate,
        options=("times", "survival", "ordered", "derived"),
        others=OTHERS,
        kind="passages",
        plots="markrecap_pymc.plots._passages",
    )
)


def travel_time(
    data: Any,
    *,
    q: str | None = None,
    p: str | None = None,
    times: str | None = None,
    survival: str | None = None,
    ordered: bool | None = None,
    priors: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    r"""The model of Muthukumarana, Schwarz and Swartz (2008), as an ordinary PyMC model.

    A fish's log times to the lines are :math:`N(\mu, \Sigma)`, restricted to increasing times. It
    survives :math:`t` days in reach j with probability :math:`q_j^t` and, if alive, is detected
    at the line that ends it with probability :math:`p_j`.

    Parameters
    ----------
    data
        `Passages`, or a file or DataFrame that holds them.
    q, p
        Formulas for survival and detection; ``"~ line"`` by default.
    times
        ``"cumulative"``, the default, is as above. ``"paper"`` drops the restriction's normalizing
        constant, ``"interval"`` makes the log times of the reaches normal, and ``"normal"`` the
        times themselves.
    survival
        ``"daily"``, the default, or ``"reach"``, where ``q`` is for the whole reach.
    ordered
        Whether the prior keeps ``mu`` increasing, as in the paper. By default it does, unless
        times are by interval or the lines have different priors.
    priors, fixed
        By label, as in ``{"p": "Beta(19, 1)", "mu": "Normal(2, 1)"}`` and ``{"p[dam]": 1}``.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``q`` and ``p``, one value a summary row; ``mu`` and ``Sigma`` by line; and the
        observed ``passages``.
    """
    named = {"q": q, "p": p, "times": times, "survival": survival, "ordered": ordered}
    return _FAMILY.build(data, named | {"priors": priors, "fixed": fixed} | options)
