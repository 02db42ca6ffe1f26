"""Reasons to distrust a density, which the survey's design shows."""

import numpy as np
import pandas as pd

from markrecap_pymc._errors import Finding, listing
from markrecap_pymc._labels import row_label
from markrecap_pymc.data._transects import Transects
from markrecap_pymc.io._sheet import key
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._encounter import Encounters


def of_data(data: Transects) -> list[Finding]:
    found = []
    reach, length = np.median(data.distances), np.median(data._effort)
    if data.units is None and reach > length / 5:
        message = (
            f"No units are stated, so distances (median {reach:.4g}) and transect lengths (median "
            f"{length:.4g}) are taken to be in the same unit, which looks wrong."
        )
        remedy = "State them, as in units={'distance': 'm', 'effort': 'km', 'area': 'ha'}."
        found.append(Finding("units", message, remedy))
    for name, column in data._attributes.select_dtypes("number").items():
        if key(name) in ("repeats", "visits") and (column > 1).any():
            message = f"The data have a column {name}, by which effort has not been multiplied."
            remedy = (
                f"If Effort is the length of one visit, read them with repeats={name!r}; "
                "if it covers all visits, with repeats=1."
            )
            found.append(Finding("repeats", message, remedy))
    return found


def of_groups(detections: Detections, by: str) -> list[Finding]:
    """A group's density is over all the effort, which is wrong for a kind of transect."""
    levels = pd.Series(detections.table[by]).groupby(detections.transect)
    if detections.table[by].nunique() < 2 or levels.nunique().max() > 1 or levels.size().max() < 2:
        return []
    message = (
        f"{by} never varies within a transect, but each of its levels is taken to have been "
        "looked for on all of them."
    )
    remedy = f"If {by} describes transects and not animals, make it the stratum (Region.Label)."
    return [Finding("groups", message, remedy)]


def of_encounters(encounters: Encounters) -> list[Finding]:
    found, strata, lines = [], np.array(encounters.strata), encounters.lines

    def where(chosen: np.ndarray) -> str:
        return "The survey" if len(strata) == 1 else f"Each of {listing(strata[chosen], 6)}"

    if encounters.mode == "transects" and (lines == 1).any():
        message = (
            f"{where(lines == 1)} has one transect, which shows no variation in counts, so they "
            "are taken as Poisson. If animals are clumped, the interval of density is too narrow."
        )
        remedy = "Label the transects if there were several, or accept it with encounter='poisson'."
        found.append(Finding("transects", message, remedy))
    if encounters.mode == "transects" and (few := (lines > 1) & (lines < 4)).any():
        message = (
            f"{where(few)} has only two or three transects, so the variation in counts is barely "
            "known, and the SD of density is unstable."
        )
        found.append(Finding("transects", message, "Report the interval, or merge strata."))
    if encounters.mode == "fixed" and lines.sum() > 1:
        message = (
            f"The numbers detected on the {lines.sum()} transects are taken as fixed, so the "
            "interval of density shows only the doubt about detection, and is too narrow."
        )
        found.append(Finding("transects", message, "Use encounter='transects'."))
    cells = [
        [encounters.strata[s] * (len(strata) > 1), encounters.groups[g]]
        for s, g in np.argwhere(encounters.counts == 0)
    ]
    if cells:
        labels = tuple(row_label("density", parts) for parts in cells)
        message = (
            f"Nothing was detected for {listing(labels, 6)}. By maximum likelihood, or with fixed "
            "counts, that is zero. Otherwise it rests on the prior, and adds to the total."
        )
        remedy = "Report its upper limit, or merge it with a stratum or group like it."
        found.append(Finding("empty", message, remedy, labels))
    return found


def of_spike(detections: Detections, sigma: np.ndarray) -> list[Finding]:
    """A hazard-rate can follow a heap of distances at zero, where a half-normal cannot."""
    scale, far = np.median(sigma), np.quantile(detections.middle, 0.75)
    if scale > far / 5:
        return []
    message = (
        f"The hazard-rate has a spike at the line: detection falls off by {scale:.3g}, though a "
        f"quarter of the distances are beyond {far:.3g}. Density may be far too high."
    )
    remedy = "If distances were rounded to zero, give bins= with a wider first bin."
    return [Finding("spike", message, remedy, ("sigma",))]
