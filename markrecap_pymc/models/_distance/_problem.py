"""The distance sampling model of one data set."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from markrecap_pymc._arrays import Floats, Ints
from markrecap_pymc._errors import DataError, Finding, SpecError, unknown
from markrecap_pymc._labels import as_number, label, row_label
from markrecap_pymc.data._transects import Transects
from markrecap_pymc.design._quantity import Draws, Quantity, Scale
from markrecap_pymc.design._spec import Spec
from markrecap_pymc.design._variables import add_dimension
from markrecap_pymc.kernels import _distance, _distance_ops
from markrecap_pymc.models._design_based import DesignBased
from markrecap_pymc.models._distance import _findings, _predictive
from markrecap_pymc.models._distance._detections import Detections
from markrecap_pymc.models._distance._encounter import MODES, RAW, Encounters
from markrecap_pymc.models._distance._function import DetectionFunction
from markrecap_pymc.models._distance._observed import observe
from markrecap_pymc.models._distance._window import make_window
from markrecap_pymc.models._predictive import CountTable, Units


class DistanceProblem(DesignBased):
    """The likelihood is of the distances, given how many there are. Counts enter only density."""

    def __init__(self, data: Transects, spec: Spec, *, drawn: bool = True) -> None:
        options = dict(spec.options)
        self.window = window = make_window(data, options.get("truncation"), options.get("bins"))
        # As plain lists, whatever they were given as, the options can be saved.
        plain = {"truncation": [window.left, window.right], "bins": list(window.cuts)}
        super().__init__(
            data, replace(spec, options={k: plain.get(k, v) for k, v in options.items()})
        )
        self.fitted_data = window.apply(data)
        self.detections = found = Detections(self.fitted_data)
        self._require_information()
        self.function = function = DetectionFunction(found, window, spec)
        self.parameters = function.parameters
        if not any(parameter.cells.free.any() for parameter in self.parameters.values()):
            raise SpecError("Every parameter is fixed, so there is nothing to estimate.")
        mode = options.get("encounter", MODES[0])
        if not isinstance(mode, str) or mode not in MODES:
            raise SpecError(unknown("value of encounter", mode, MODES))
        group, groups = self._groups(options.get("by"))
        strata = _spelled("stratum", data._strata, groups)
        self.encounters = Encounters(found, function.row, group, strata, groups, mode)
        self._drawn = drawn
        self.latent = [RAW] if self.encounters.unknowns(drawn).priors else []

    def _require_information(self) -> None:
        found, window = self.detections, self.window
        if not len(found):
            raise DataError(
                f"None of the data's {self.data.n_detections} detections is within the truncation, "
                "so they say nothing about detection. Check the distances and their unit."
            )
        if len(window.cuts) == 2 or found.far.max() == window.left:
            raise DataError(
                "The detections are all on the line, or there is only one bin, so they say "
                "nothing about how detection falls with distance. Use finer distances."
            )

    def _groups(self, by: Any) -> tuple[Ints, list[str]]:
        found = self.detections
        if by is None:
            return np.zeros(len(found), np.int64), [""]
        if not isinstance(by, str) or by not in self.data._attributes:
            hint = "Strata have rows of their own without by=."
            raise SpecError(f"{unknown('column for by', by, self.data._attributes)} {hint}")
        for row in np.flatnonzero(found.table[by].isna()):
            raise DataError(f"{found.origin.place(row)}: {by} is missing, and by= needs it.")
        # A group keeps its row though all its detections are beyond the truncation.
        column = self.data._attributes[by][self.data._detected].dropna()
        levels = pd.Index(map(label, column.drop_duplicates().sort_values()))
        group = levels.get_indexer(list(map(label, found.table[by])))
        return group.astype(np.int64), _spelled(by, list(levels), self.data._strata)

    def for_mle(self) -> "DistanceProblem":
        return DistanceProblem(self.data, self.spec, drawn=False)

    def declare(self) -> None:
        function, window = self.function, self.window
        log_sigma, log_shape = function.declare()
        observe(self.detections, window, log_sigma[function.row], log_shape)
        f0 = pt.exp(-_distance_ops.log_areas(log_sigma, log_shape, window.ends)[:, 0])
        values = {"f0": pt.dot(self._averaging, pt.specify_shape(f0, function.row.max() + 1))}
        if window.truncated:
            values["p_detect"] = 1 / (values["f0"] * (window.right - window.left))
        for name, rows in (values | self.encounters.declare(f0, self._drawn)).items():
            parts = self._parts(name)
            if len(parts) == 1:
                pm.Deterministic(name, rows[0])
            else:
                pm.Deterministic(name, rows, dims=add_dimension(name, [*parts[:-1], "all"]))

    def declare_lean(self) -> Any:
        loglik = self.function.declare_lean()
        unknowns = self.encounters.unknowns(self._drawn)
        unknowns.declare_lean(np.zeros((0, len(unknowns.priors))))
        return loglik

    @property
    def _averaging(self) -> Floats:
        """From f(0) on the grid to its mean over the detections of each cell, and then of all."""
        cells = self.function.sigma.cells
        member = np.arange(len(self._parts("f0")) - 1)[:, None] == cells.cell[:, 0]
        weights = np.vstack([member, np.ones(len(cells.cell))]) * cells.grid.weight
        return weights / weights.sum(axis=1, keepdims=True)

    def _parts(self, name: str) -> list[str]:
        if name in self.encounters.names:
            return self.encounters.parts
        cells = self.function.sigma.cells.parts
        return [*cells, ""] if len(cells) > 1 else [""]

    def _rows(self, name: str, draws: Draws) -> Quantity:
        parts = self._parts(name)
        values = draws[name][..., None] if len(parts) == 1 else draws[name]
        link: Scale = "logit" if name == "p_detect" else "log"
        return Quantity(name, [row_label(name, [part]) for part in parts], values, link)

    @property
    def derived(self) -> Mapping[str, Callable[[Draws], Quantity]]:
        names = ["f0", *["p_detect"] * self.window.truncated, *self.encounters.names]
        return {name: partial(self._rows, name) for name in names}

    @property
    def reported(self) -> list[str]:
        return [*self.parameters, *self.derived]

    def quantity(self, name: str, draws: Draws) -> Quantity:
        lacking = {
            "p_detect": "is the chance of detection within a strip, so it needs truncation=",
            "abundance": "needs the area of each stratum: a column Area, or area=",
            "cluster_density": "needs a column size; without one, density is of single animals",
        }
        if name in lacking and name not in self.derived:
            raise SpecError(f"{name} {lacking[name]}.")
        return super().quantity(name, draws)

    def estimated(self, draws: Draws) -> list[Quantity]:
        """With f(0), which is all that density takes from the priors."""
        f0 = self._rows("f0", draws)
        return [*super().estimated(draws), f0.only(np.array(f0.labels) == "f0")]

    def monitored(self, draws: Draws) -> list[Quantity]:
        return [*super().monitored(draws), self._rows("density", draws)]

    def sampling_variance(self, name: str, point: Draws) -> tuple[Floats, Floats] | None:
        if name not in self.encounters.names or self.encounters.mode == "fixed":
            return None
        [pair] = self.function.on_grid({key: value[None] for key, value in point.items()})
        f0 = np.exp(-_distance.log_areas(*pair, self.window.ends)[:, 0])
        return self.encounters.sampling_variance(name, f0)

    def priors_in_words(self) -> list[str]:
        sentences = super().priors_in_words()
        if "sigma:precision" in self.spec.priors:
            sentences[0] = sentences[0].replace("sigma", "1 / sigma^2", 1)
        return sentences

    @property
    def formulas(self) -> list[str]:
        window, units = self.window, self.data._units
        words = ["half-normal" if self.function.shape is None else "hazard-rate"]
        words.append(super().formulas[0])
        if window.truncated:
            unit = "" if units is None else f" {units.distance}"
            bins = f" in {len(window.cuts) - 1} bins" * bool(window.cuts)
            words.append(
                f"{len(self.detections)} of {self.data.n_detections} detections from "
                f"{label(window.left)} to {label(window.right)}{unit}{bins}"
            )
        words += {"poisson": ["Poisson counts"], "fixed": ["fixed counts"]}.get(
            self.encounters.mode, []
        )
        if units is None:
            return [*words, "no units stated (distance and effort share one)"]
        return [*words, f"density per {units.area}"]

    @property
    def observations(self) -> Any:
        return self.fitted_data._observations(), self.window

    def findings(self) -> list[Finding]:
        by = self.spec.options.get("by")
        return [
            *super().findings(),
            *_findings.of_data(self.data),
            *([] if by is None else _findings.of_groups(self.detections, by)),
            *_findings.of_encounters(self.encounters),
        ]

    def posterior_findings(self, draws: Draws) -> list[Finding]:
        if self.function.shape is None:
            return []
        return _findings.of_spike(self.detections, draws["sigma"])

    @property
    def log_constant(self) -> float:
        return 0.0

    @property
    def sample_sizes(self) -> tuple[int, int]:
        return len(self.detections), len(self.detections)

    def observed_loglik(self, draws: Draws) -> Floats:
        return self.function.loglik(draws)

    def units(self) -> Units:
        return _predictive.units(self.function)

    def counts(self, by: str | None) -> CountTable:
        return _predictive.counts(self.function, by)

    @property
    def check_draws(self) -> int:
        return 500 if self.function.row.max() > 100 else 4000

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Iterator[Transects]:
        for log_sigma, log_shape in self.function.on_grid(draws):
            own = log_sigma[self.function.row]
            yield _predictive.redrawn(self.detections, self.window, own, log_shape, rng)

    def signature(self, draws: Draws) -> Floats:
        return _predictive.signature(self.function, draws)


def _spelled(name: str, levels: list[str], others: list[str]) -> list[str]:
    """Levels stand bare in a label, unless they could be mistaken."""
    if any(level and (as_number(level) is not None or level in others) for level in levels):
        return [f"{name}={level}" for level in levels]
    return levels
