"""A fit's model, priors and sampling, in words for a methods section."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from markrecap_pymc._errors import listing
from markrecap_pymc.assess._diagnose import Diagnosis, estimated
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.inference._posterior import Posterior
from markrecap_pymc.models._family import FAMILIES


def methods(posterior: Posterior, versions: Mapping[str, str]) -> Iterator[str]:
    problem, settings = posterior.problem, posterior.settings
    family = FAMILIES[problem.spec.family]
    fixed = [f"{key} at {value:g}" for key, value in problem.spec.fixed.items()]
    yield " ".join(
        [
            family.method or f"We fitted the {family.name} model.",
            f"The specification was {'; '.join(problem.formulas)}.",
            *([f"We fixed {listing(fixed)}."] if fixed else []),
            *(
                f"Missing values of {name} were imputed by a random walk with drift."
                for name in problem.walks
            ),
        ]
    )
    yield " ".join(problem.priors_in_words())
    table = summarize(problem.monitored(posterior.draws))
    yield (
        f"We ran {settings.chains} chains of the No-U-Turn sampler, each for {settings.tune:,} "
        f"steps of tuning and {settings.draws:,} draws (target acceptance "
        f"{settings.target_accept}, seed {settings.seed}), with markrecap-pymc "
        f"{versions.get('markrecap-pymc')} on PyMC "
        f"{versions.get('pymc')} and nutpie {versions.get('nutpie')}. The largest R-hat was "
        f"{table['r_hat'].max():.3f}, the smallest bulk effective sample size "
        f"{table['ess'].min():,.0f}, and {posterior.divergences or 'no'} draws diverged. "
        "Intervals are equal-tailed 95% credible intervals."
    )


def prior_table(posterior: Posterior, diagnosis: Diagnosis) -> pd.DataFrame:
    """What the priors allow each estimate."""
    rows = estimated(posterior.problem, posterior.prior)
    lower, median, upper = np.quantile(rows.values, [0.025, 0.5, 0.975], axis=0, method="nearest")
    columns = {"median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, rows.labels).assign(overlap=diagnosis.overlaps)
