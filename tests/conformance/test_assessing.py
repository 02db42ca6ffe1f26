"""Every family gets the shared layer, or says why a piece of it has no meaning."""

from html import escape

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import markrecap_pymc as mr
from markrecap_pymc._comparison import CRITERIA

from ..support import quiet_fit
from .cases import fitted
from .test_likelihood import each

pytestmark = pytest.mark.filterwarnings("ignore::markrecap_pymc.FitWarning")


def score(fit, by):
    result = getattr(fit, by)()
    return result.elpd if by in ("loo", "waic") else result.value


def criteria(case):
    return [by for by in CRITERIA if by not in case.refused]


@each("CASES")
def test_checks(family, case):
    fit = fitted(family, case)
    for name in fit._problem.checks:
        for prior in (False, True):
            check = fit.check(name, prior=prior, draws=40)
            assert len(check.observed) == len(check.replicated) == 40
            assert 0 <= check.p_value <= 1
    assert fit.check(draws=40).p_value == fit.check(draws=40).p_value
    same = fit.check(lambda data: data == case.data and type(data) is type(case.data), draws=3)
    assert same.observed.all()
    assert not same.replicated.any()


@each("CASES")
def test_criteria(family, case):
    fit = fitted(family, case)
    for by in CRITERIA:
        if by in case.refused:
            with pytest.raises(mr.SpecError, match=".{40}"):
                score(fit, by)
            continue
        assert np.isfinite(score(fit, by))
        assert mr.compare({"a": fit, "b": fit}, by)["weight"].tolist() == pytest.approx([0.5, 0.5])


@each("CASES", lambda case: "loo" not in case.refused and case.units is not None)
def test_the_units_add_up_to_the_likelihood(family, case):
    posterior = fitted(family, case)._posterior
    units = posterior.problem.units()
    pools = units.loglik({name: v[:3] for name, v in posterior.stacked.items()}, slice(None))
    assert units.count.sum() == case.units
    total = posterior.density.observed_loglik(posterior.x[:3])
    np.testing.assert_allclose(pools[:, units.pool] @ units.count, total, rtol=1e-9)


@each("CASES", lambda case: "loo" not in case.refused and case.written_out is not None)
def test_pooled_rows_give_the_loo_and_waic_of_rows_written_out(family, case):
    pooled = fitted(family, case)
    written = quiet_fit(family, case.written_out, draws=4, tune=4, **case.arguments)
    # The same draws, so that only the pooling differs.
    written = type(pooled)(
        family, type(pooled._posterior)(written._posterior.density, None, pooled.idata), {}
    )
    for by in ("loo", "waic"):
        a, b = getattr(pooled, by)(), getattr(written, by)()
        assert (a.elpd, a.se, a.p, a.n) == pytest.approx((b.elpd, b.se, b.p, b.n), rel=1e-8)


@each("CASES")
def test_averaging_a_fit_with_itself_changes_nothing(family, case):
    fit = fitted(family, case)
    mean = mr.average({"a": fit, "b": fit}, criteria(case)[0]).summary()["mean"]
    assert len(mean)
    np.testing.assert_allclose(mean, fit.summary().loc[mean.index, "mean"])


@each("CASES")
def test_no_draw_is_more_likely_than_the_maximum(family, case):
    arguments = {name: value for name, value in case.arguments.items() if name != "priors"}
    if "mle" in case.refused:
        with pytest.raises(mr.SpecError, match=".{40}"):
            mr.mle(family, case.data, **arguments)
        return
    best = mr.mle(family, case.data, **arguments)
    assert list(best.summary()) == ["estimate", "se", "lower", "upper"]
    assert -best.neg2loglik / 2 >= fitted(family, case)._posterior.loglik.max() - 1e-6


@each("CASES")
def test_diagnosis_and_sensitivity(family, case):
    fit = fitted(family, case)
    table = fit.sensitivity()
    assert np.isfinite(table[["prior", "likelihood", "overlap"]]).all(axis=None)
    assert all(finding.message and finding.remedy for finding in fit.diagnose())


@each("CASES", lambda case: case.thorough)
def test_plots_and_report(family, case, tmp_path):
    fit = fitted(family, case)
    fit.report(tmp_path / "page.html")
    priors = " ".join(fit._problem.priors_in_words())
    assert priors
    assert escape(priors) in (tmp_path / "page.html").read_text("utf-8")
    row = fit.sensitivity().index[0]
    figures = [fit.plot(), fit.check(draws=20).plot()]
    figures += [fit.plot(kind, row) for kind in ("prior", "trace", "autocorrelation")]
    for figure in figures:
        figure.canvas.draw()
        assert figure.axes[0].has_data()
    plt.close("all")


@each("CASES")
def test_a_loaded_fit_does_all_that_a_fresh_one_does(family, case, tmp_path):
    fresh = fitted(family, case)
    fresh.save(tmp_path / "fit.nc")
    loaded = mr.load(tmp_path / "fit.nc")
    assert (loaded.data, loaded.seed, repr(loaded)) == (fresh.data, fresh.seed, repr(fresh))
    xr.testing.assert_equal(loaded.idata["posterior"], fresh.idata["posterior"])
    pd.testing.assert_frame_equal(loaded.coefficients(), fresh.coefficients())
    assert loaded.check(draws=20).p_value == fresh.check(draws=20).p_value
    for by in criteria(case)[:2]:
        assert score(loaded, by) == score(fresh, by)
