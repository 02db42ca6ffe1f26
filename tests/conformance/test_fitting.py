"""Every family fits, and its model works with PyMC's own functions."""

import copy
from contextlib import nullcontext

import numpy as np
import pymc as pm
import pytest

import markrecap_pymc as mr

from ..support import Z, assert_close, estimate, quiet_fit
from .cases import fitted
from .test_likelihood import each


def thorough(test):
    return pytest.mark.slow(each("CASES", lambda case: case.thorough)(test))


@each("CASES")
def test_a_seed_repeats_a_fit_and_inputs_are_unchanged(family, case):
    before = copy.deepcopy((case.data, case.arguments))
    a, b, c = (
        quiet_fit(family, case.data, seed=seed, draws=100, tune=200, **case.arguments)
        for seed in (1, 1, 2)
    )
    assert a.summary().equals(b.summary())
    assert not a.summary().equals(c.summary())
    assert (case.data, case.arguments) == before


@each("CASES")
def test_summaries_are_laid_out_alike(family, case):
    fit = fitted(family, case)
    for table in (fit.summary(), fit.coefficients()):
        assert list(table) == ["mean", "sd", "median", "lower", "upper", "ess", "r_hat"]
        assert table.index.is_unique
        assert ((table["lower"] <= table["median"]) & (table["median"] <= table["upper"])).all()


@each("CASES")
def test_data_survive_writing_and_reading(family, case, tmp_path):
    case.data.write(tmp_path / "data.csv")
    again = mr.read(tmp_path / "data.csv", case.kind)
    if (covariates := case.data._arguments().get("covariates")) is not None:
        again = again.with_covariates(covariates)
    assert again == case.data


@thorough
@pytest.mark.filterwarnings("error:Numba will use object mode")
def test_pm_sample_agrees_with_fit(family, case):
    fit = quiet_fit(family, case.data, **case.arguments)
    model = mr.build(family, case.data, **case.arguments)
    theirs = pm.sample(model=model, random_seed=1, chains=4, progressbar=False).posterior
    for variable in [*model.free_RVs, *model.deterministics]:
        ours = fit.idata.posterior[variable.name]
        assert ours.dims == theirs[variable.name].dims
        for at in np.ndindex(ours.shape[2:]):
            if np.ptp(ours.values[:, :, *at]) == 0:  # a fixed value
                assert (theirs[variable.name].values[:, :, *at] == ours.values[0, 0, *at]).all()
                continue
            for statistic in ("mean", "sd"):
                expected = estimate(theirs[variable.name].values[:, :, *at], statistic)
                assert_close(ours.values[:, :, *at], statistic, *expected, variable.name)


@thorough
def test_pymc_log_likelihood_has_one_entry_a_unit(family, case):
    fit = quiet_fit(family, case.data, draws=10, **case.arguments)
    pm.compute_log_likelihood(fit.idata, model=fit.model, progressbar=False)
    [pointwise] = fit.idata.log_likelihood.data_vars.values()
    assert pointwise.shape[2:] == (() if case.units is None else (case.units,))
    x = fit._posterior.x[0]
    assert pointwise[0, 0].sum() == pytest.approx(
        fit._posterior.density(x, prior=False)[0], rel=1e-9
    )


@thorough
@pytest.mark.filterwarnings("error:Numba will use object mode")
def test_pymc_predictions_are_drawn_from_the_likelihood(family, case):
    fit = quiet_fit(family, case.data, draws=250, **case.arguments)
    [name] = fit.idata.observed_data.data_vars
    observed = fit.idata.observed_data[name]
    with pytest.warns(UserWarning, match="object mode") if case.drawn_in_python else nullcontext():
        drawn = pm.sample_prior_predictive(200, model=fit.model, random_seed=1)
    prior = drawn.prior_predictive[name]
    posterior = pm.sample_posterior_predictive(
        fit.idata, model=fit.model, random_seed=1, progressbar=False
    ).posterior_predictive[name]
    assert prior.shape[2:] == posterior.shape[2:] == observed.shape
    totals = [
        (draws > 0).sum(observed.dims) + draws.sum(observed.dims) for draws in (prior, posterior)
    ]
    seen = (observed > 0).sum() + observed.sum()
    assert abs(totals[1].mean() - seen) < Z * totals[1].std()
    # Were the parameters drawn afresh from their priors, the two spreads would be the same.
    assert totals[1].std() < totals[0].std() / 2
