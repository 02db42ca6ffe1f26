"""The builder, and the family's registration."""

from collections.abc import Mapping, Sequence
from typing import Any

import pymc as pm

from markrecap_pymc.data._histories import Histories
from markrecap_pymc.models._family import register
from markrecap_pymc.models._multistate._chain import SOURCE
from markrecap_pymc.models._multistate._covariates import SeasonalFamily
from markrecap_pymc.models._multistate._given import loglik, simulate
from markrecap_pymc.models._multistate._problem import MultistateProblem
from markrecap_pymc.models._problem import ALIASES

_FAMILY = register(
    SeasonalFamily(
        name="multistate",
        description="Survival, detection and movement between sites or states (Arnason-Schwarz)",
        containers=(Histories,),
        parameters=("phi", "p", "psi"),
        problem=MultistateProblem,
        loglik=loglik,
        simulate=simulate,
        options=("by", "pooling", "unobservable", "derived"),
        aliases=ALIASES | {"Psi": "psi"},
        plots="markrecap_pymc.plots._multistate",
        method=(
            "We fitted a multistate mark-recapture model. Conditional on its first capture, an "
            "animal survives each unit of time with the probability phi of its state, then moves "
            "between states with probabilities psi, and is detected with the p of its new state."
        ),
        source=SOURCE,
    )
)


def multistate(
    data: Any,
    *,
    phi: str | None = None,
    p: str | None = None,
    psi: str | None = None,
    by: str | None = None,
    pooling: str | Mapping[str, str] | None = None,
    unobservable: str | Sequence[str] | None = None,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    r"""The multistate model, as an ordinary PyMC model.

    Conditional on its first capture, an animal in state k survives an interval with probability
    :math:`\phi_k^{length}`, then moves to state j with :math:`\psi_{kj}`, and is detected with
    :math:`p_j`.

    Parameters
    ----------
    data
        `Histories` whose letters or digits are states, or a file or DataFrame that holds them.
    phi, p, psi
        Formulas. By default each state, and each move, has a value of its own. That for ``psi``
        is on the log odds of a move against staying, and may use ``state``, ``to`` and ``move``.
    by
        A column whose levels, such as seasons, sites or species, each get their own values.
    pooling
        ``"partial"`` (the default) draws those values' logits from a normal distribution for each
        state; ``"none"`` leaves them independent; ``"complete"`` makes them one. A dict gives
        this by parameter.
    unobservable
        States that an animal can be in but is never seen in, one character each.
    priors, fixed
        By label, as in ``{"psi[A]": "Dirichlet(8, 1, 1)"}`` and ``{"psi[A, C]": 0}``.
    covariates
        Covariates of time, one row an occasion, or one for each occasion of each season.
    **options
        Options of `markrecap_pymc.read`, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``phi``, ``p`` and ``psi``, one value a summary row, and the observed ``histories``.
    """
    formulas = {"phi": phi, "p": p, "psi": psi}
    own = {"by": by, "pooling": pooling, "unobservable": unobservable}
    named = {"priors": priors, "covariates": covariates, "fixed": fixed}
    return _FAMILY.build(data, formulas | own | named | options)
