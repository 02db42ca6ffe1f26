"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._cormack import CormackSummary
from markrecap_pymc.data._histories import Histories
from markrecap_pymc.data._marray import MArray
from markrecap_pymc.models._cjs._given import loglik, simulate
from markrecap_pymc.models._cjs._problem import CJSProblem
from markrecap_pymc.models._family import Family, register
from markrecap_pymc.models._problem import ALIASES

_FAMILY = register(
    Family(
        name="cjs",
        description="Survival and detection from live recaptures (Cormack-Jolly-Seber)",
        method=(
            "We fitted a Cormack-Jolly-Seber model. Conditional on its first capture, an animal "
            "survives each unit of time with probability phi and, if alive, is detected with "
            "probability p."
        ),
        source=(
            "Brooks, Catchpole and Morgan (2000). Bayesian animal survival estimation. "
            "Statistical Science 15, 357-376."
        ),
        containers=(Histories, MArray, CormackSummary),
        parameters=("phi", "p"),
        problem=CJSProblem,
        loglik=loglik,
        simulate=simulate,
        options=("skipped", "derived"),
        aliases=ALIASES,
    )
)


def cjs(
    data: Any,
    *,
    phi: str | None = None,
    p: str | None = None,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    skipped: str | None = None,
    **options: Any,
) -> pm.Model:
    r"""The Cormack-Jolly-Seber model, as an ordinary PyMC model.

    Conditional on its first capture, an animal survives interval t with probability
    :math:`\phi_t^{length_t}` and, if alive, is detected with probability :math:`p_{t+1}`.

    Parameters
    ----------
    data
        `Histories`, an `MArray`, a `CormackSummary`, or a file or DataFrame that holds one.
    phi, p
        Formulas for survival and detection; ``"~ 1"`` by default.
    priors, fixed
        By label, as in ``{"phi": "Beta(1, 9)"}`` and ``{"p[1984]": 0}``.
    covariates
        Covariates of time, one row an occasion.
    skipped
        For a year without sampling: ``"product"`` gives each of the two years its own survival,
        and ``"squared"`` gives them one. By default the data's occasions are kept as they are.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``phi`` and ``p``, one value a summary row; ``phi_coef`` and ``p_coef`` for
        regressions; and the observed ``histories`` (``fates`` for an m-array, ``columns`` for
        Cormack's columns).
    """
    named = {"phi": phi, "p": p, "priors": priors, "covariates": covariates, "fixed": fixed}
    return _FAMILY.build(data, named | {"skipped": skipped} | options)
