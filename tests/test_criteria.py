"""Checks, criteria and averages against recomputed values, exact refits and ArviZ."""

import copy
import tracemalloc

import arviz_stats
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import betaln

import markrecap_pymc as mr

from .support import Z, assert_close, assert_reproduces, draws_of, estimate, quiet_fit, reference

DIPPERS = ["dipper_time", "dipper_phi_time", "dipper_constant", "dipper_flood"]
PRIORS = {
    "prior1": {},
    "prior2": {"phi": "Beta(1, 9)"},
    "prior3": {"phi": "Beta(1, 9)", "p": "Beta(1, 9)"},
}
SMALL = mr.Histories(["111", "110", "101", "100", "011", "010"], [6, 5, 3, 9, 4, 7])


@pytest.mark.parametrize("prior", PRIORS)
def test_the_dipper_under_three_priors(prior):
    fits = {name: quiet_fit(name, priors=PRIORS[prior], draws=2000) for name in DIPPERS}
    table = mr.compare(fits, "evidence")
    assert table["difference"].is_monotonic_increasing
    for name, fit in fits.items():
        values = reference(prior, name).set_index("row", drop=False)
        error = np.hypot(table.loc[name, "se"], table["se"].iloc[0])
        expected = values.loc["model_probability"]
        error = np.hypot(error, expected["mc_error"] / expected["recomputed"])
        assert abs(np.log(table.loc[name, "weight"] / expected["recomputed"])) < Z * error
        if prior != "prior1":  # the catalogue holds those
            assert_reproduces(fit, values.drop("model_probability").to_dict("records"))
            assert fit.evidence().value == pytest.approx(
                values.loc["evidence", "recomputed"], abs=0.05
            )


@pytest.fixture(scope="module")
def pair():
    return {name: quiet_fit(name, draws=2000) for name in ("dipper_constant", "dipper_flood")}


def test_the_dippers_model_average(pair):
    average = mr.average(pair)
    ordinary = average.draws["phi[1981]"].to_numpy()[None]
    doubt = 0.05 * 0.16 * np.hypot(*(fit.evidence().se for fit in pair.values()))
    assert_close(
        ordinary[:, np.random.default_rng(0).permutation(ordinary.size)], "mean", 0.59913, doubt
    )
    row = average.summary().loc["phi[1981]"]
    assert abs(row["sd"] - 0.0353928) < Z * row["sd"] / np.sqrt(2 * row["ess"])
    assert average.draws.index.value_counts(normalize=True).to_dict() == pytest.approx(
        average.weights.to_dict(), abs=1e-3
    )


def test_prior_model_probabilities_multiply_the_odds(pair):
    even = mr.compare(pair, "evidence")["weight"]
    uneven = mr.compare(pair, "evidence", prior={"dipper_constant": 0.9, "dipper_flood": 0.1})[
        "weight"
    ]
    assert uneven.index[0] == "dipper_constant"
    assert (uneven / even).iloc[0] / (uneven / even).iloc[1] == pytest.approx(9)


def test_dic_and_bic_weights(pair):
    for by in ("dic", "bic"):
        table = mr.compare(pair, by)
        assert table["weight"].iloc[1] / table["weight"].iloc[0] == pytest.approx(
            np.exp(-table["difference"].iloc[1] / 2)
        )
    fit = pair["dipper_flood"]
    assert fit.bic().value == pytest.approx(fit.dic().value - fit.dic().p + 3 * np.log(426))
    assert quiet_fit("dipper_time").bic().p == 11


def test_evidence_is_the_closed_form():
    fit = quiet_fit(
        "cjs", mr.Histories(["11", "10"], [14, 9]), fixed={"p": 1}, priors={"phi": "Beta(2, 5)"}
    )
    assert abs(fit.evidence().value - betaln(16, 14) + betaln(2, 5)) < Z * fit.evidence().se


def test_loo_agrees_with_exact_refits():
    fit = quiet_fit("cjs", SMALL, draws=4000)
    grid = (np.arange(400) + 0.5) / 400
    phi, p = np.meshgrid(grid, grid)
    seen, lost = phi * p, 1 - phi * p
    never = 1 - phi + phi * (1 - p) * lost
    chances = np.array([seen**2, seen * lost, phi * (1 - p) * seen, never, seen, lost])
    joint = (chances ** SMALL.freq[:, None, None]).prod(axis=0)
    exact = np.log(joint.sum() / (joint / chances).sum(axis=(1, 2)))
    posterior = fit._posterior
    units = posterior.problem.units()
    weights = np.exp(-units.loglik(posterior.stacked, slice(None))[:, units.pool])
    loo = fit.loo()
    for ours, theirs, own in zip(loo.pointwise["elpd"], exact, weights.T, strict=True):
        mean, error = estimate(own.reshape(posterior.shape), "mean")
        assert abs(ours - theirs) < Z * error / mean
    assert (loo.unit, loo.n) == ("animal", 34)


def test_loo_and_stacking_are_arvizs_on_the_rows_written_out():
    fits = {
        "a": quiet_fit("cjs", SMALL),
        "b": quiet_fit("cjs", SMALL, fixed={"p": 0.5}),
    }
    trees = {name: copy.deepcopy(fit.idata) for name, fit in fits.items()}
    for name, fit in fits.items():
        pm.compute_log_likelihood(
            trees[name], model=fit.model, progressbar=False, compile_kwargs={"mode": "FAST_COMPILE"}
        )
        theirs = arviz_stats.loo(trees[name], reff=1.0)
        # The two differ only in how long a tail they smooth.
        assert (fit.loo().elpd, fit.loo().se) == pytest.approx((theirs.elpd, theirs.se), abs=0.01)
        pointwise = trees[name].log_likelihood["histories"]
        waic = np.log(np.exp(pointwise).mean(["chain", "draw"])) - pointwise.var(
            ["chain", "draw"], ddof=1
        )
        assert fit.waic().elpd == pytest.approx(waic.sum().item())
    ours, theirs = mr.compare(fits), arviz_stats.compare(trees, round_to="none")
    assert ours["weight"].to_dict() == pytest.approx(theirs["weight"].to_dict(), abs=0.01)


def test_loo_takes_no_memory_for_each_animal():
    fit = quiet_fit("cjs", mr.Histories(SMALL.histories, SMALL.freq * 3000))
    tracemalloc.start()
    assert fit.loo().n == 102_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 102_000 * 4000 * 8 / 100


def test_loo_is_the_same_in_chunks(monkeypatch):
    whole = quiet_fit("cjs", SMALL).loo().pointwise
    monkeypatch.setattr("markrecap_pymc.assess._pointwise._AT_ONCE", 9000)
    pd.testing.assert_frame_equal(quiet_fit("cjs", SMALL).loo().pointwise, whole)


def test_an_influential_animal_is_named():
    data = mr.Histories(["11", "10"], [200, 1])
    fit = quiet_fit("cjs", data, fixed={"p": 1}, priors={"phi": "Beta(1, 0.01)"}, draws=20_000)
    with pytest.warns(mr.FitWarning, match="Pareto k.*1 of 201 animals .row 2"):
        fit.loo()
    with pytest.warns(mr.FitWarning) as caught:
        assert mr.compare({"only": fit}, "waic")["warning"].item()
    assert "only: WAIC is unreliable" in str(caught[-1].message)


def test_only_fits_of_the_same_data_are_compared(pair, dipper):
    table = pair["dipper_flood"]
    for other, message in [
        (dipper, "different units"),
        (mr.datasets.load("stork"), "different data"),
    ]:
        with pytest.raises(mr.DataError, match=message):
            mr.compare({"a": table, "b": quiet_fit("cjs", other, draws=50)})
    for arguments, message in [
        ({"by": "aic"}, "Unknown criterion"),
        ({"prior": dict.fromkeys(pair, 1)}, "takes no prior"),
        ({"by": "dic", "prior": {"dipper_flood": 1}}, "each of"),
    ]:
        with pytest.raises(mr.SpecError, match=message):
            mr.compare(pair, **arguments)


def test_a_statistic_of_ones_own_has_its_exact_distribution():
    fit = quiet_fit("cjs", mr.Histories(["11", "10"], [14, 9]), fixed={"p": 1})

    def survivors(data):
        return data.to_marray().recaptures.sum()

    for prior, exact in [(False, stats.betabinom(23, 15, 10)), (True, stats.betabinom(23, 1, 1))]:
        check = fit.check(survivors, prior=prior, draws=400)
        assert abs(check.p_value - exact.sf(14) - exact.pmf(14) / 2) < Z * 0.5 / np.sqrt(400)
        assert abs(check.replicated.mean() - exact.mean()) < Z * exact.std() / np.sqrt(400)
    with pytest.raises(mr.SpecError, match="one number"):
        fit.check(lambda data: data.freq)


def test_residuals_point_at_the_cell_that_misfits():
    data = mr.simulate("cjs", seed=1, phi=[0.8, 0.8, 0.3, 0.8], p=0.9, released=200, occasions=5)
    check = quiet_fit("cjs", data).check()
    assert check.p_value < 0.01
    assert check.residuals.stack().idxmax() == ("3", "never")


def test_predictions_are_the_coefficients_transformed():
    fit = quiet_fit("stork_rainfall")
    beta = fit.idata.posterior["phi_coef"].values
    table = fit.predict("phi", pd.DataFrame({"rainfall": [-1, 0.79]}))
    assert table.loc["phi[rainfall=-1]", "mean"] == pytest.approx(
        stats.logistic.cdf(beta @ [1, -1]).mean()
    )
    assert table["mean"].iloc[1] == pytest.approx(draws_of(fit)["phi[1956]"].mean())
    for newdata, message in [
        ({"rain": [1]}, "Did you mean 'rainfall'"),
        ({"rainfall": [1, None]}, "Row 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.predict("phi", newdata)
