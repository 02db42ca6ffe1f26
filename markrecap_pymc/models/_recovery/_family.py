"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._recoveries import Recoveries
from markrecap_pymc.models._family import Family, register
from markrecap_pymc.models._problem import ALIASES
from markrecap_pymc.models._recovery._given import loglik, simulate
from markrecap_pymc.models._recovery._problem import RecoveryProblem

_FAMILY = register(
    Family(
        name="recovery",
        description="Survival and reporting from ringed animals that are found dead",
        method=(
            "We fitted a dead-recovery model. An animal survives each year with probability phi, "
            "or phi1 in its first year if ringed as young, and its death is reported with "
            "probability r."
        ),
        source=(
            "Brooks, Catchpole and Morgan (2000). Bayesian animal survival estimation. "
            "Statistical Science 15, 357-376."
        ),
        containers=(Recoveries,),
        parameters=("phi1", "phi", "r"),
        problem=RecoveryProblem,
        loglik=loglik,
        simulate=simulate,
        options=("structure", "ringed_as", "ordered", "derived"),
        aliases=ALIASES,
        kind="recovery",
    )
)


def recovery(
    data: Any,
    *,
    phi1: str | None = None,
    phi: str | None = None,
    r: str | None = None,
    structure: str | None = None,
    ringed_as: str | None = None,
    ordered: bool | None = None,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    r"""The dead-recovery model, as an ordinary PyMC model.

    An animal ringed in year i is found dead in year j with probability
    :math:`s_i \cdots s_{j-1} (1 - s_j) r_j`, where :math:`s` is ``phi1`` in the first year of
    one ringed as young, and otherwise ``phi``.

    Parameters
    ----------
    data
        `Recoveries`, or a file or DataFrame that holds them.
    phi1, phi, r
        Formulas for first-year survival, later survival and reporting; ``"~ 1"`` by default.
    structure
        The three at once, as in ``"T/A/C"``: each constant, by age or by time.
    ringed_as
        ``"young"``, ``"adult"``, or the column that says which, unless the data state it.
    ordered
        Restrict the prior, so that every first-year survival is below every later one.
    priors, fixed
        By label, as in ``{"r": "Beta(1, 9)"}`` and ``{"r[1965]": 0}``.
    covariates
        Covariates of time, one row a year.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``phi1``, ``phi`` and ``r``, one value a summary row, and the observed ``fates``: for
        each animal, the position of its year of recovery, or one past the last if never found.
    """
    named = {"phi1": phi1, "phi": phi, "r": r, "structure": structure, "ringed_as": ringed_as}
    named_too = {"ordered": ordered, "priors": priors, "covariates": covariates, "fixed": fixed}
    return _FAMILY.build(data, named | named_too | options)
