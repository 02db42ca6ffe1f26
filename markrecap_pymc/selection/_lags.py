"""How many earlier sizes act on a population's growth."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from markrecap_pymc._api import fit
from markrecap_pymc._catalogue import find
from markrecap_pymc._display import Shown
from markrecap_pymc._errors import Finding, FitWarning, SpecError, listing, warn
from markrecap_pymc._fit import Fit
from markrecap_pymc.assess._average import Mixture
from markrecap_pymc.design._keys import head, key_parts
from markrecap_pymc.design._quantity import Quantity, joined
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._density_dependence._derived import runaway
from markrecap_pymc.models._density_dependence._series import check_lags

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What is wrong with a model less probable than this does not reach the averages.
_NEGLIGIBLE = 0.01


def select_lags(model_name: str, data: Any, lags: Any, **arguments: Any) -> "LagSelection":
    """Fit each number of lags, and weigh the fits by their evidence under equal prior odds.

    A key such as ``beta[3]`` applies to the models that have that row.
    """
    entry = find(model_name)
    if "lags" not in entry.family.options:
        raise SpecError(f"{model_name} has no lags. Use lags= with 'density_dependence'.")
    if not np.iterable(lags) or isinstance(lags, str):
        raise SpecError(f"lags is {lags!r}. Give the numbers of lags to weigh, like range(6).")
    orders = sorted(map(check_lags, lags))
    if len(set(orders)) < max(len(orders), 2):
        raise SpecError(f"lags has [{listing(orders)}]. Give two or more numbers, each once.")
    if arguments.get("derived") and 0 in orders:
        raise SpecError("With lags=0 there is no carrying capacity. Ask one of the result's fits.")
    progress = arguments.pop("progress", True)
    sampler = asdict(entry.take_settings(arguments).seeded()) | {"progress": progress}
    data = entry.family.take_data(entry.complete(None, {})[0] if data is None else data, arguments)
    # The largest model takes every key, so a mistake in any shows before the first fit.
    entry.family.specify(*entry.complete(data, arguments | {"lags": orders[-1]}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        fits = {k: fit(model_name, data, **_up_to(k, arguments), **sampler) for k in orders}
    result = LagSelection(model_name, fits)
    warn(result._findings)
    return result


def _up_to(lags: int, arguments: Mapping[str, Any]) -> dict[str, Any]:
    def applies(key: str) -> bool:
        return head(key) != "beta" or all(int(part) <= lags for part in key_parts(key))

    keyed = {
        name: {key: value for key, value in arguments[name].items() if applies(key)}
        for name in ("priors", "fixed", "init")
        if arguments.get(name)
    }
    return {**arguments, **keyed, "lags": lags}


class LagSelection(Shown):
    """Probabilities of each number of lags, and what follows when they are averaged over.

    `markrecap_pymc.select` makes it. Tables are laid out like a fit's, and ``r_hat`` is the worst
    of the models that contribute.
    """

    def __init__(self, name: str, fits: dict[int, Fit]) -> None:
        self._name, self._fits = name, fits
        scores = {k: one._score("evidence") for k, one in fits.items()}
        evidence = np.array([score.value for score in scores.values()])
        columns = {
            "probability": softmax(evidence),
            "log_evidence": evidence,
            "se": [score.se for score in scores.values()],
        }
        self._models = pd.DataFrame(columns, pd.Index(list(fits), name="lags"))
        where: dict[Finding, list[int]] = {}
        for k, one in fits.items():
            # Bad chains or a rough evidence may be why a model looks improbable.
            matters = self._models["probability"][k] > _NEGLIGIBLE
            own = one.diagnose() if matters else one._diagnosis.sampling
            for f in [*own, *scores[k]._findings]:
                where.setdefault(f, []).append(k)
        self._findings = [
            replace(f, message=f"With lags={listing(at)}: {f.message}") for f, at in where.items()
        ]

    @property
    def models(self) -> pd.DataFrame:
        """By number of lags: ``probability``, and ``log_evidence`` with its error ``se``."""
        return self._models.copy()

    @property
    def inclusion(self) -> pd.Series:
        """By lag, the probability that it acts on growth. That of lag 1 is density dependence."""
        probability, lags = self._models["probability"], range(1, max(self._fits) + 1)
        values = [probability.loc[lag:].sum() for lag in lags]
        return pd.Series(values, pd.Index(lags, name="lag"), name="inclusion")

    @property
    def fits(self) -> dict[int, Fit]:
        """Each model's fit, by its number of lags."""
        return dict(self._fits)

    def summary(self) -> pd.DataFrame:
        """The averaged estimates. A slope is zero in the models that lack it."""
        mixture = self._estimates()
        table = mixture.summary()
        # Only the draws of the models that have a slope say anything of its size.
        return table.assign(ess=np.minimum(table["ess"], (mixture.draws != 0).sum()))

    def forecast(self, years: Any, **options: Any) -> pd.DataFrame:
        """The averaged forecast, from the arguments of `Fit.forecast`."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # only the draws in the mixture count
            mixture = self._mixed(
                lambda one: one.problem.forecast(one.draws, years, one.rng("forecast"), **options)
            )
        draws = mixture.draws
        warn(runaway(self._largest.problem.data, Quantity("n", list(draws), draws.to_numpy())))
        return mixture.summary()

    def plot(self, years: Any = None, covariates: Any = None) -> "Figure":
        """The probabilities, beside the surveys with the averaged sizes and forecast."""
        from markrecap_pymc.plots._population import future, plot_lags

        ahead: dict[Posterior, Any] = {
            one._posterior: future(one._posterior, years, covariates) for one in self._fits.values()
        }
        later = None if ahead[self._largest] is None else self._mixed(ahead.__getitem__).draws
        sizes = self._mixed(lambda one: one.problem.quantity("n", one.draws)).draws
        return plot_lags(self._models["probability"], self._largest.problem.data, sizes, later)

    @property
    def _largest(self) -> Posterior:
        return self._fits[max(self._fits)]._posterior

    def _mixed(self, rows: Callable[[Posterior], Quantity]) -> Mixture:
        own = [rows(one._posterior) for one in self._fits.values()]
        return Mixture(own, self._models["probability"])

    def _estimates(self) -> Mixture:
        def reported(one: Posterior) -> Quantity:
            return joined(one.problem.quantity(name, one.draws) for name in one.problem.reported)

        labels = pd.Index(reported(self._largest).labels)

        def padded(one: Posterior) -> Quantity:
            rows, values = reported(one), np.zeros((*one.shape, len(labels)))
            values[..., labels.get_indexer(rows.labels)] = rows.values
            return Quantity("", list(labels), values)

        return self._mixed(padded)

    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]:
        heading = [
            f"{self._name}: {len(self._fits)} numbers of lags, equally likely beforehand, "
            f"seed {self._largest.settings.seed}"
        ]
        if 0 in self._fits:
            heading.append(f"Probability of density dependence: {self.inclusion[1]:.3f}")
        table = self._models.reset_index().set_axis([""] * len(self._fits))
        return heading, [table], self._findings
