"""A fitted model."""

from collections.abc import Callable, Iterable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from markrecap_pymc import _storage
from markrecap_pymc._errors import Findings, warn
from markrecap_pymc._estimates import Estimates
from markrecap_pymc.assess import _criteria
from markrecap_pymc.assess._check import Check, check
from markrecap_pymc.assess._diagnose import Diagnosis
from markrecap_pymc.assess._evidence import Evidence, evidence
from markrecap_pymc.assess._pointwise import Elpd, elpd
from markrecap_pymc.assess._sensitivity import sensitivity
from markrecap_pymc.assess._summary import summarize
from markrecap_pymc.design._quantity import Draws, Quantity
from markrecap_pymc.inference._posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Estimates):
    """The posterior of one model on one data set. `fit` and `load` make it.

    Tables have ``mean, sd, median, lower, upper, ess, r_hat``, with equal-tailed intervals.
    """

    def __init__(
        self,
        name: str,
        posterior: Posterior,
        versions: dict[str, str],
        diagnosis: Diagnosis | None = None,
    ) -> None:
        self._name, self._posterior, self._versions = name, posterior, versions
        self._problem, self._diagnosis = posterior.problem, diagnosis or Diagnosis(posterior)
        self._scores: dict[str, Any] = {}

    @property
    def idata(self) -> xr.DataTree:
        """The draws, sampler statistics and data, for ArviZ and PyMC."""
        return self._posterior.idata

    @property
    def model(self) -> Any:
        """The ``pm.Model``."""
        return self._problem.model

    @property
    def seed(self) -> int | None:
        """The seed that repeats this fit, whether it was given or drawn."""
        return self._posterior.settings.seed

    def diagnose(self) -> Findings:
        """Every reason to distrust the fit, as a list that is empty if there is none.

        Each has a ``kind``, a ``message``, a ``remedy``, and the ``labels`` that it concerns.
        """
        return Findings(self._diagnosis.findings)

    def check(
        self,
        statistic: Callable[[Any], float] | str | None = None,
        *,
        prior: bool = False,
        by: str | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Check:
        """Compare the data with data simulated from the model.

        Parameters
        ----------
        statistic
            A function from a container to a number, or the name of one of the family's checks.
            By default, the Freeman-Tukey discrepancy or the family's counterpart.
        prior
            Simulate from the prior, and not from the posterior.
        by
            A group, to give each of its levels a table of its own.
        draws, seed
            How many draws to use at most, and a seed other than the fit's.
        """
        return check(self._posterior, statistic, bool(prior), by, draws, seed)

    def loo(self) -> Elpd:
        """Leave-one-out cross-validation by Pareto-smoothed importance sampling."""
        return self._warned("loo")

    def waic(self) -> Elpd:
        """The widely applicable information criterion, on the same scale as `loo`."""
        return self._warned("waic")

    def dic(self) -> _criteria.Criterion:
        """The deviance information criterion, as WinBUGS defines it."""
        return self._warned("dic")

    def bic(self) -> _criteria.Criterion:
        """The mean deviance, plus the estimable parameters times the log of the units."""
        return self._warned("bic")

    def evidence(self) -> Evidence:
        """The log marginal likelihood. Unlike the estimates, it always depends on the priors."""
        return self._warned("evidence")

    def forecast(self, years: Any, **options: Any) -> pd.DataFrame:
        """The population in the years after the data end, laid out like `summary`."""
        rng = self._posterior.rng("forecast")
        return self._table(lambda draws: [self._problem.forecast(draws, years, rng, **options)])

    def sensitivity(self, priors: Any = None) -> pd.DataFrame:
        """How much each estimate owes to the priors.

        Parameters
        ----------
        priors
            Other priors to refit under: a dict as for `fit`, or several such dicts by name.

        Returns
        -------
        DataFrame
            ``mean`` and ``sd``; the power-scaling sensitivity to the ``prior`` and to the
            ``likelihood``; their ``overlap``; a ``diagnosis``; and for each refit its
            ``mean[name]``, ``sd[name]`` and ``shift[name]``, the change in posterior SDs.
        """
        return sensitivity(self._posterior, self._diagnosis, priors)

    def plot(
        self, kind: str = "estimates", parameter: str | None = None, **options: Any
    ) -> "Figure":
        """Draw a Matplotlib figure.

        Parameters
        ----------
        kind
            ``"estimates"``, ``"effect"`` (of a covariate), ``"coefficients"``, ``"prior"`` (against
            the posterior), ``"trace"``, ``"autocorrelation"``, ``"check"``, or the family's own.
        parameter
            Only this parameter; for plots with a panel for each row, it may be one row's label.
        **options
            ``covariate``: the one effect to draw, or a series to draw under the estimates. A
            family's page in the manual lists the options of its own plots.
        """
        from markrecap_pymc._plotting import plot

        return plot(kind, self._posterior, self._diagnosis, options | {"parameter": parameter})

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained HTML page of data, methods, estimates, plots and checks."""
        from markrecap_pymc.report._page import write_report

        write_report(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ open. A failure leaves an old one whole."""
        _storage.write(path, self._name, self._posterior, self._versions)

    def _table(self, quantities: Callable[[Draws], list[Quantity]]) -> pd.DataFrame:
        return summarize(quantities(self._posterior.draws))

    def _score(self, by: str) -> Any:
        posterior, diagnosis = self._posterior, self._diagnosis
        if by not in self._scores:
            self._problem.require(by)
            self._scores[by] = {
                "loo": lambda: elpd(posterior, "LOO"),
                "waic": lambda: elpd(posterior, "WAIC"),
                "dic": lambda: _criteria.dic(posterior),
                "bic": lambda: _criteria.bic(posterior, diagnosis.rank.estimable),
                "evidence": lambda: evidence(posterior, diagnosis.modes),
            }[by]()
        return self._scores[by]

    def _warned(self, by: str) -> Any:
        warn(self._score(by)._findings)
        return self._score(by)

    @cached_property
    def _introduction(self) -> list[str]:
        settings = self._posterior.settings
        return self._heading(
            f"{settings.chains} chains of {settings.draws} draws, seed {self.seed}"
        )

    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]:
        return self._introduction, [self.summary()], self.diagnose()


def load(path: str | PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. It can do all that a fresh one can.

    Nothing in the file is ever run: its data, formulas and priors are checked as a user's are.
    """
    return Fit(*_storage.read(path))
