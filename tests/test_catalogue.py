"""Each published model against values recomputed independently with JAGS."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import markrecap_pymc as mr
from markrecap_pymc._catalogue import entries

from .conftest import ROOT
from .support import assert_close, assert_reproduces, draws_of, estimate, problem_of, quiet_fit

PUBLISHED = {name: entry for name, entry in entries().items() if entry.values}


@pytest.mark.parametrize("name", PUBLISHED)
def test_recomputed_values(name):
    fit = quiet_fit(name, draws=max(2500, 2 * PUBLISHED[name].sampler.get("draws", 0)))
    assert not fit.idata.sample_stats["diverging"].any()
    assert fit.summary()["r_hat"].max() < 1.01
    assert_reproduces(fit, PUBLISHED[name].values)


def test_a_published_model_can_withhold_a_covariate_from_its_own_data_only():
    assert list(problem_of("stork_missing5").walks["rainfall"].gaps) == [
        1960,
        1961,
        1966,
        1967,
        1968,
    ]
    assert not problem_of("stork_missing5", mr.datasets.load("stork")).walks


def test_a_prior_on_an_sd_replaces_the_entrys_on_its_precision():
    for name, key in [("stork_random", "phi:sd(time)"), ("stakes", "sigma")]:
        priors = problem_of(name, priors={key: "HalfNormal(9)"}).spec.priors
        assert key in priors
        assert not any("precision" in other for other in priors)


def test_a_published_model_takes_the_users_data(dipper):
    assert dipper.to_marray().with_covariates(mr.datasets.load("dipper").covariates) == (
        mr.datasets.load("dipper")
    )
    theirs, own = quiet_fit("dipper_flood", dipper), quiet_fit("dipper_flood")
    np.testing.assert_allclose(theirs.summary(), own.summary())


def test_a_published_models_covariate_must_cover_the_users_years(field):
    with pytest.raises(mr.DataError, match="occasion 1 .*given for 1981.*flood is missing"):
        mr.fit("dipper_flood", field / "dipper.inp")


def test_the_users_arguments_override_an_entrys():
    fit = quiet_fit("dipper_flood", phi="~ Time", priors={"p": "Beta(5000, 5000)"})
    assert "phi:Time" in fit.coefficients().index
    assert fit.summary().loc["p", "mean"] < 0.55


@pytest.mark.parametrize(
    ("skipped", "row", "cdf"),
    [
        ("product", "phi[2]*phi[3]", lambda x: x - x * np.log(x)),  # Poole's equation 2.5
        ("squared", "phi[2]^2", np.sqrt),
    ],
)
@pytest.mark.parametrize(
    "data",
    [mr.Histories(["11.01"]), mr.Histories(["1101"], intervals=[1, 2, 1])],
    ids=["dot", "gap"],
)
def test_pooles_priors_for_a_skipped_year(skipped, row, cdf, data):
    problem = problem_of("cjs", data, phi="~ time", skipped=skipped)
    draws = dict(
        zip(
            ["phi", "p"], pm.draw(problem.model.free_RVs, 2000, 1, mode="FAST_COMPILE"), strict=True
        )
    )
    quantity = problem.quantity("gap_survival", draws)
    assert list(quantity.labels) == [row]
    assert stats.kstest(quantity.values[:, 0], cdf).pvalue > 1e-4


def test_the_two_treatments_differ_only_by_their_priors():
    """Reweighting by the ratio of the priors must turn one posterior into the other."""
    product = draws_of(quiet_fit("fulmar_skipped_product", draws=3000))["phi[1957]*phi[1958]"]
    squared = draws_of(quiet_fit("fulmar_skipped_squared", draws=3000))["phi[1957]^2"]
    weights = -np.log(squared) * 2 * np.sqrt(squared)
    assert_close(
        product, "mean", np.average(squared, weights=weights), estimate(squared, "mean")[1]
    )


def test_the_simulated_fulmar_data_are_what_their_description_says():
    printed = {
        v["row"]: v.get("published")
        for v in PUBLISHED["fulmar"].values
        if v["statistic"] == "median"
    }
    fulmar = mr.datasets.load("fulmar")
    marked = fulmar.marked * (fulmar.occasions != 1958)
    like = mr.CormackSummary(marked, 0 * marked, marked, begin=1950, unsampled=[1958])
    phi = [printed[f"phi[{year}]"] for year in range(1950, 1962)]
    p = [printed[f"p[{year}]"] for year in range(1951, 1963)]
    drawn = mr.simulate("cjs", seed=1958, like=like, phi=phi, p=p)
    assert drawn == mr.datasets.load("fulmar_skipped_simulated")


def test_the_readmes_list_everything():
    table = mr.catalogue()
    assert table.loc["cjs", "kind"] == "family"
    for folder, names in [
        ("models", table.index[table["kind"] == "model"]),
        ("datasets", mr.datasets.names()),
    ]:
        text = (ROOT / folder / "README.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(("name", "animals"), [("dipper", 255), ("fulmar", 254), ("stork", 319)])
def test_data_sets(name, animals):
    assert mr.datasets.load(name).n_animals == animals
