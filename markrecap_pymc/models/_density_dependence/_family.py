"""The builder, and the family's registration."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from markrecap_pymc.data._counts import Counts
from markrecap_pymc.models._density_dependence._given import loglik, simulate
from markrecap_pymc.models._density_dependence._problem import GrowthProblem
from markrecap_pymc.models._family import Family, register

_FAMILY = register(
    Family(
        name="density_dependence",
        description="Density dependence and forecasts from yearly estimates of population size",
        method=(
            "We fitted a state-space model. Each year's log growth is beta[0], plus slopes times "
            "earlier sizes (their logs, in the Gompertz form), plus normal noise of variance "
            "sigma2. A survey is normal about the true size with its standard error, or without "
            "one lognormal with variance sigma2_obs."
        ),
        source="Gimenez et al. (2009), the case study of density dependence in ducks.",
        containers=(Counts,),
        parameters=("growth",),
        problem=GrowthProblem,
        loglik=loglik,
        simulate=simulate,
        options=("lags", "form", "derived"),
        others=("beta", "sigma2", "sigma2_obs", "n0"),
        kind="counts",
        plots="markrecap_pymc.plots._population",
    )
)


def density_dependence(
    data: Any,
    *,
    lags: int = 1,
    form: str = "ricker",
    growth: str | None = None,
    priors: Mapping[str, str] | None = None,
    covariates: Any = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> pm.Model:
    r"""The state-space model of Gimenez et al. (2009), as an ordinary PyMC model.

    .. math:: \log n_t = \log n_{t-1} + \beta_0 + \sum_{j=1}^{lags} \beta_j n_{t-j} + \sigma z_t

    Each survey is normal about :math:`n_t` with its standard error. Without standard errors its
    log is normal about :math:`\log n_t`, with the variance ``sigma2_obs``.

    Parameters
    ----------
    data
        `Counts`, or a file or DataFrame that holds them.
    lags
        How many earlier sizes act on growth. 0 is no density dependence.
    form
        ``"ricker"``, or ``"gompertz"``, in which the slopes multiply log sizes.
    growth
        A formula of covariates that add to ``beta[0]``, as in ``"~ ponds"``. A year's value acts
        on the growth from that year to the next.
    priors, fixed
        By label: ``beta``, ``beta[1]``, ``growth:ponds``, ``sigma2``, ``sigma2_obs``, and ``n0``
        for the sizes before the first survey.
    covariates
        Covariates of time, one row a year.
    **options
        Options of `markrecap_pymc.read`, such as ``species``, when ``data`` is a file.

    Returns
    -------
    pm.Model
        With ``beta``, ``sigma2``, ``n0``, the states ``n`` and ``log_n``, and the observed
        ``surveys``; and where they apply ``sigma2_obs``, ``growth`` and ``growth_coef``.
    """
    named = {"lags": lags, "form": form, "growth": growth, "priors": priors, "fixed": fixed}
    return _FAMILY.build(data, named | {"covariates": covariates} | options)
