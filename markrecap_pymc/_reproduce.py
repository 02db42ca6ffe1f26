"""The catalogue's published and recomputed values, beside ours."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from markrecap_pymc._api import fit
from markrecap_pymc._catalogue import find
from markrecap_pymc._errors import FitWarning
from markrecap_pymc.assess._measure import Measures

# Standard errors allowed. Over the catalogue's 1,000 values, right code fails by chance about
# once in 150 changes of seed or platform.
Z = 4.5
UNEXPLAINED = "DIFFERS"


def reproduce(name: str) -> pd.DataFrame:
    """One row a value of the entry."""
    entry = find(name)
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        draws = max(2500, 2 * entry.sampler.get("draws", 0))
        return verdicts(fit(name, seed=1, draws=draws, progress=False), entry.values)


def verdicts(result: Any, values: list[Mapping[str, Any]]) -> pd.DataFrame:
    measure, rows = Measures(result), {}
    for value in values:
        ours, error = measure(value["row"], value["statistic"])
        verdict = "the paper differs" if value.get("paper_differs") else "agrees"
        if not abs(ours - value["recomputed"]) < Z * np.hypot(error, value["mc_error"]):
            verdict = UNEXPLAINED
        rows[value["row"], value["statistic"]] = {
            "published": value.get("published", np.nan),
            "recomputed": value["recomputed"],
            "ours": ours,
            "se": error,
            "verdict": verdict,
        }
    return pd.DataFrame.from_dict(rows, orient="index")
