"""Which covariates belong in a formula."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from markrecap_pymc._catalogue import find
from markrecap_pymc._errors import Finding, SpecError, unknown, warn
from markrecap_pymc._estimates import Estimates
from markrecap_pymc.assess._diagnose import sampled
from markrecap_pymc.assess._summary import describe
from markrecap_pymc.design._quantity import Draws, Quantity, joined
from markrecap_pymc.design._spec import number
from markrecap_pymc.inference._density import Density
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.selection._importance import weigh
from markrecap_pymc.selection._lags import select_lags
from markrecap_pymc.selection._subsets import Subsets, full_formula

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUGH = 0.02


def select(
    model_name: str,
    data: Any = None,
    *,
    parameter: str | None = None,
    candidates: Sequence[str] | None = None,
    prior_inclusion: float | None = None,
    lags: Any = None,
    **options: Any,
) -> Any:
    """Posterior probabilities of every subset of some covariates, and estimates averaged over them.

    Parameters
    ----------
    parameter
        The one whose formula the candidates may join; ``"phi"`` by default. A formula given for
        it holds the terms that are always in.
    candidates
        Up to 14 terms, such as ``["rainfall", "sex", "I(mass**2)"]``.
    prior_inclusion
        The prior probability that each is in; a half by default.
    lags
        In place of those three, for ``density_dependence``: the numbers of lags to weigh.
    **options
        The arguments of `fit`.

    Returns
    -------
    Selection
        With ``inclusion``, ``models``, and the averaged ``summary()`` and ``coefficients()``.
    """
    if lags is not None and (parameter, candidates, prior_inclusion) == (None, None, None):
        return select_lags(model_name, data, lags, **options)
    options |= {} if lags is None else {"lags": lags}
    entry = find(model_name)
    family = entry.family
    [name] = family.canonical({parameter or "phi": None})
    if name not in family.parameters:
        raise SpecError(unknown("parameter", name, family.parameters))
    chance = number(0.5 if prior_inclusion is None else prior_inclusion, "prior_inclusion")
    if not 0 < chance < 1:
        raise SpecError(f"prior_inclusion is {chance:g}. It must lie between 0 and 1.")
    progress = bool(options.pop("progress", True))
    settings = entry.take_settings(options).seeded()
    data, arguments = entry.complete(data, options)
    base = arguments.get(name, "~ 1")
    # A published model's uniform prior on a constant is what the intercept has by default.
    arguments["priors"] = {
        k: v for k, v in arguments.get("priors", {}).items() if (k, v) != (name, "Beta(1, 1)")
    }
    formula, terms = full_formula(base, name, candidates)
    problem = family.specify(data, arguments | {name: formula})
    problem.require("select")
    subsets = Subsets(problem.parameter(name), terms, problem.spec)
    # The model with every candidate shows roughly where each of the others lies.
    pilot, diagnosis = sampled(Density(problem), settings, progress)
    result = Selection(model_name, base, list(candidates or ()), subsets, pilot, chance)
    always = [*diagnosis.several_modes(), *problem.findings()]
    warn(
        [
            *(replace(f, message=f"With every candidate in: {f.message}") for f in always),
            *result._findings,
        ]
    )
    return result


class Selection(Estimates):
    """Probabilities of models, and estimates averaged over them. `markrecap_pymc.select` makes it.

    Tables are laid out like a fit's. The draws are weighted and independent, so have no R-hat.
    """

    def __init__(
        self,
        name: str,
        base: str,
        names: list[str],
        subsets: Subsets,
        pilot: Posterior,
        chance: float,
    ) -> None:
        self._name, self._problem, self._seed = name, pilot.problem, pilot.settings.seed
        inside = subsets.inside
        log_prior = np.where(inside, np.log(chance), np.log1p(-chance)).sum(axis=1)
        found = weigh(subsets, pilot, log_prior)
        probability = softmax(found.log_evidence + log_prior)
        self._inclusion = pd.Series(
            probability @ inside, pd.Index(names, name="candidate"), name="inclusion"
        )
        spread = (inside - self._inclusion.to_numpy()) * (probability * found.error)[:, None]
        self._error = np.linalg.norm(spread, axis=0)
        kept = [] if base.removeprefix("~").strip() == "1" else [base.removeprefix("~").strip()]
        formulas = ["~ " + (" + ".join([*kept, *np.array(names)[row]]) or "1") for row in inside]
        columns = {
            "probability": probability,
            "log_evidence": found.log_evidence + pilot.problem.log_constant,
            "se": found.error,
        }
        table = pd.DataFrame(columns, pd.Index(formulas, name="model"))
        self._models = table.sort_values("probability", ascending=False, kind="stable")
        self._draws = pilot.density.space.constrain(found.x[None])
        self._ess, self._findings = found.ess, []
        # Rounding leaves a trace of the coefficients that a draw's model does not have.
        self._absent = dict(
            zip(subsets.parameter.terms, ~subsets.columns[found.model].T, strict=True)
        )
        if self._error.max() > _ROUGH or self._ess < 400:
            message = (
                f"The selection is rough: inclusion probabilities have errors up to "
                f"{self._error.max():.2f}, and the estimates {self._ess:.0f} effective draws."
            )
            remedy = "Give fewer candidates, or fit the leading models and use compare."
            self._findings.append(Finding("selection", message, remedy))

    @property
    def inclusion(self) -> pd.Series:
        """The posterior probability that each candidate is in the model."""
        return self._inclusion.copy()

    @property
    def models(self) -> pd.DataFrame:
        """By formula, best first: ``probability``, and ``log_evidence`` with its error ``se``."""
        return self._models.copy()

    def plot(self) -> "Figure":
        """The inclusion probabilities, beside those of the leading models."""
        from markrecap_pymc.plots._comparison import plot_selection

        return plot_selection(self._inclusion, self._models["probability"])

    def _table(self, quantities: Callable[[Draws], list[Quantity]]) -> pd.DataFrame:
        rows = joined(quantities(self._draws))
        [values] = rows.values
        for j, label in enumerate(rows.labels):
            values[self._absent.get(label, False), j] = 0
        columns = describe(values) | {"ess": self._ess, "r_hat": np.nan}
        return pd.DataFrame(columns, pd.Index(rows.labels, dtype=str))

    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]:
        inclusion = pd.DataFrame({"inclusion": self._inclusion, "se": self._error}).round(3)
        tables = [table.rename_axis(None) for table in (inclusion, self._models.head(5))]
        heading = f"{self._name}: {len(self._models):,} models, seed {self._seed}"
        return [heading], tables, self._findings
