"""Labels, priors, fixed and starting values."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats
from scipy.special import logit

import markrecap_pymc as mr
from markrecap_pymc.design._priors import _RANGES
from markrecap_pymc.inference._graph import make_graph
from markrecap_pymc.inference._space import split
from markrecap_pymc.kernels._evaluate import evaluate

from .conformance.cjs import DATA
from .support import assert_close, density_of, draws_of, problem_of, quiet_fit

SMALL = mr.Histories(
    ["110", "101", "011", "100", "111", "010"],
    begin=2001,
    attributes={"sex": list("mfmfmf"), "site": [1, 1, 2, 2, 3, 3], "big": [0, 1, 0, 1, 1, 0]},
    covariates={"rain": [2.0, 5.0, 3.0]},
)


def labels(name, data=SMALL, **arguments):
    return problem_of("cjs", data, **arguments).parameters[name].cells.labels


@pytest.mark.parametrize(
    ("name", "formula", "expected"),
    [
        ("phi", "~ 1", "phi"),
        ("phi", "time", "phi[2001] phi[2002]"),
        ("p", "~time", "p[2002] p[2003]"),
        ("p", "~ Time", "p[2002] p[2003]"),
        ("phi", "~ rain", "phi[2001] phi[2002]"),
        ("phi", "~ sex", "phi[f] phi[m]"),
        ("phi", "~ time + sex", "phi[f,2001] phi[f,2002] phi[m,2001] phi[m,2002]"),
        ("phi", "~ age", "phi[age=0] phi[age=1]"),
        ("p", "~ age", "p[age=1] p[age=2]"),
        ("phi", "~ Cohort", "phi[cohort=2001] phi[cohort=2002]"),
        ("phi", "~ age * time", "phi[age=0,2001] phi[age=0,2002] phi[age=1,2002]"),
        ("phi", "~ site", "phi"),
        ("phi", "~ C(site)", "phi[site=1] phi[site=2] phi[site=3]"),
        ("phi", "~ big", "phi[big=0] phi[big=1]"),
        ("phi", "~ I(sex in ['m'])", "phi[f] phi[m]"),
        ("p", "~ trap", "p[trap=0] p[trap=1]"),
    ],
)
def test_labels(name, formula, expected):
    assert labels(name, **{name: formula}) == [t.replace(",", ", ") for t in expected.split()]


def test_labels_follow_unequal_intervals_and_skip_unsampled_occasions():
    data = mr.Histories(["11.1.", "10.1."], begin=1990, intervals=[0.5, 1, 2, 1])
    assert labels("phi", data, phi="~ time") == ["phi[1990]", "phi[1990.5]", "phi[1991.5]"]
    assert labels("p", data, p="~ time") == ["p[1990.5]", "p[1993.5]"]


def test_arviz_sees_the_same_labels():
    posterior = quiet_fit("cjs", SMALL, phi="~ time", p="~ sex", draws=20).idata.posterior
    assert (
        posterior["phi"].sel(phi_dim=2002).shape == posterior["p"].sel(p_dim="m").shape == (4, 20)
    )


def prior_draws(data, names, **arguments):
    model = mr.build("cjs", data, **arguments)
    return pm.draw([model[name] for name in names], 1500, 1, mode="FAST_COMPILE")


@pytest.mark.parametrize(
    "formula", ["~ 1", "~ time", "~ big", "~ sex:time", "~ sex * time", "~ site"]
)
def test_the_default_prior_is_uniform_on_each_row(formula):
    [phi] = prior_draws(SMALL, ["phi"], phi=formula)
    for column in phi.reshape(len(phi), -1).T:
        assert stats.kstest(column, "uniform").pvalue > 1e-4


def test_the_default_slope_is_scaled_to_its_covariate():
    [beta] = prior_draws(SMALL, ["phi_coef"], phi="~ site")
    assert stats.kstest(beta[:, 1], stats.norm(0, 1.5 / np.std([1, 2, 3])).cdf).pvalue > 1e-4


def test_units_and_origins_change_only_the_coefficients():
    table = DATA.attributes.assign(grams=lambda t: 1000 * t["mass"] + 7e4)
    data = mr.Histories(DATA.histories, DATA.freq, attributes=table)
    a, b = (density_of("cjs", data, phi=f"~ {x} + I({x}**2)") for x in ("mass", "grams"))
    x = a.space.start(1)
    assert a(x)[0] == pytest.approx(b(x)[0], rel=1e-9)
    assert a.space.constrain(x)["phi"] == pytest.approx(b.space.constrain(x)["phi"])
    assert a.space.constrain(x)["phi_coef"][2] == pytest.approx(
        1e6 * b.space.constrain(x)["phi_coef"][2]
    )


@pytest.mark.parametrize(
    "keys", [["site"], ["Intercept"], ["Intercept", "sex[m]", "site"], ["sex"]]
)
def test_a_prior_on_a_coefficient_is_in_the_users_units(keys):
    priors = {f"phi:{key}": "Normal(3, 0.5)" for key in keys}
    [beta] = prior_draws(SMALL, ["phi_coef"], phi="~ site + sex", priors=priors)
    for key in keys:
        column = ["Int", "sex", "sit"].index(key[:3])
        assert stats.kstest(beta[:, column], stats.norm(3, 0.5).cdf).pvalue > 1e-4


def test_the_narrower_key_wins():
    priors = {"phi[m, 2002]": "Beta(4, 4)", "phi[m]": "Beta(3, 3)", "Phi": "Beta(2, 2)"}
    form = problem_of("cjs", SMALL, phi="~ sex:time", priors=priors).parameters["phi"].form
    assert [dict(prior.arguments)["alpha"] for prior in form.priors] == [2, 2, 3, 4]


def test_a_shared_parameter_is_named_by_its_covariate():
    fit = quiet_fit("dipper_flood", priors={"phi[flood=1]": "Beta(9000, 1000)"})
    means = fit.summary()["mean"]
    assert means["phi[1982]"] == means["phi[1983]"] > 0.85 > 0.7 > means["phi[1981]"]


@pytest.mark.parametrize(
    ("prior", "pdf"),
    [
        ("Beta(2, 9)", stats.beta(2, 9).pdf),
        ("Uniform(0.1, 0.6)", stats.uniform(0.1, 0.5).pdf),
        ("LogitNormal(-1, tau=4)", lambda x: stats.norm(-1, 0.5).pdf(logit(x)) / (x * (1 - x))),
    ],
)
def test_the_posterior_is_the_closed_form(prior, pdf):
    """With certain detection, 7 survivors of 10 are binomial."""
    data = mr.Histories(["11", "10"], [7, 3])
    phi = draws_of(quiet_fit("cjs", data, fixed={"p": 1}, priors={"phi": prior}))["phi"]
    m0, m1, m2 = (
        integrate.quad(
            lambda x, k=k: x ** (7 + k) * (1 - x) ** 3 * pdf(x), 0, 1, points=[0.1, 0.6]
        )[0]
        for k in range(3)
    )
    assert_close(phi, "mean", m1 / m0)
    assert_close(phi, "sd", np.sqrt(m2 / m0 - (m1 / m0) ** 2))


PRIORS = [
    "Beta(2,3)",
    "Beta(mu=0.5,sigma=0.1)",
    "Kumaraswamy(2,3)",
    "LogitNormal(1,2)",
    "ChiSquared(3)",
    "Exponential(2)",
    "Gamma(2,3)",
    "HalfCauchy(2)",
    "HalfNormal(2)",
    "HalfStudentT(4,2)",
    "InverseGamma(3,2)",
    "LogNormal(0,1)",
    "Pareto(3,1)",
    "Wald(1,2)",
    "Weibull(2,1)",
    "Cauchy(0,2)",
    "Gumbel(0,1)",
    "Laplace(0,1)",
    "Logistic(1,2)",
    "Normal(1,tau=4)",
    "StudentT(4,0,sigma=2)",
    "Triangular(0,0.9,0.3)",
    "TruncatedNormal(0.5,1,lower=0,upper=1)",
    "Uniform(0.1,0.8)",
    "Uniform(0,1)",
]


def test_every_distribution_has_an_example():
    assert {text.partition("(")[0] for text in PRIORS} == set(_RANGES)


@pytest.mark.parametrize("text", PRIORS)
def test_every_prior_is_sampled_on_the_scale_it_is_reported_on(text):
    priors = {"phi:site": text}
    if text.startswith(("Beta", "Kumar", "Logit", "Tri", "Trunc", "Uniform")):
        priors["p"] = text
    density = density_of("cjs", SMALL, phi="~ site", priors=priors)
    model, graph, x = density.model, make_graph(density.problem), density.space.start(0)
    given = zip(graph.arguments, [*split(x, graph.shapes), 1.0, *graph.data], strict=True)
    point = zip(model.value_vars, split(x, density.space.shapes), strict=True)
    [lean], [full] = evaluate([graph.output], dict(given)), evaluate([model.logp()], dict(point))
    assert np.isfinite(full)
    assert lean == pytest.approx(full, rel=1e-12)
    # With no transform, the sampler would meet the prior's bounds as walls.
    for far in (x - 8, x + 8):
        point = zip(model.value_vars, split(far, density.space.shapes), strict=True)
        assert np.isfinite(evaluate([model.logp(model.free_RVs)], dict(point))[0])


def test_coefficients_of_cell_probabilities_are_their_contrasts():
    fit = quiet_fit("dipper_flood")
    rows, table = draws_of(fit), fit.coefficients()
    assert list(table.index) == ["phi:Intercept", "phi:flood", "p:Intercept"]
    contrast = logit(rows["phi[1982]"]) - logit(rows["phi[1981]"])
    assert table.loc["phi:flood", "mean"] == pytest.approx(contrast.mean())


def test_a_fixed_row_is_reported_as_fixed():
    fit = quiet_fit("dipper_time", fixed={"p[1987]": 1})
    assert fit.summary().loc["p[1987]", ["mean", "sd", "lower"]].tolist() == [1, 0, 1]
    assert not [f for f in fit.diagnose() if f.kind != "weak"]


@pytest.mark.parametrize("p", ["~ 1", "~ time", "~ Time"])
def test_fixing_detection_at_zero_equals_an_unsampled_occasion(p):
    texts = ["11.01", "10.10", "01.11", "11.00"]
    dotted = density_of("cjs", mr.Histories(texts), p=p)
    zeros = mr.Histories([text.replace(".", "0") for text in texts])
    fixed = density_of("cjs", zeros, p=p, fixed={"p[3]": 0})
    x = dotted.space.start(0)
    assert fixed(x)[0] == pytest.approx(dotted(x)[0], rel=1e-12)


@pytest.mark.parametrize("formula", ["~ time", "~ time + sex", "~ time + site"])
def test_chains_start_at_init(formula):
    space = density_of("cjs", SMALL, phi=formula, init={"phi": 0.9, "p": 0.2}).space
    start = space.constrain(space.start(1))
    np.testing.assert_allclose(start["phi"], 0.9, atol=0.01)
    assert start["p"] == pytest.approx(0.2, abs=0.01)


def test_init_takes_a_coefficient():
    space = density_of("cjs", SMALL, phi="~ site", init={"phi:site": 0.7}).space
    assert space.constrain(space.centre)["phi_coef"][1] == pytest.approx(0.7)


@pytest.mark.parametrize(
    "covariates",
    [
        {"w": [1, 4, 2, 8]},
        {"w": [1, 4, 2]},
        pd.DataFrame({"w": [2, 4, 1, 5]}, index=[3, 2, 1, 0]),
        pd.DataFrame({"Year": [3, 1, 2], "w": [2, 1, 4]}),
        pd.Series([1, 4, 2], index=["1", "2", "3"], name="w"),
    ],
)
def test_covariates_of_time_go_by_label_or_else_by_position(covariates):
    problem = problem_of("cjs", mr.Histories(["1101"]), phi="~ w", covariates=covariates)
    assert problem.parameters["phi"].matrix.x[:, 1].tolist() == [1, 4, 2]


def test_a_time_varying_covariate_may_be_missing_where_it_is_not_needed():
    nan = np.nan
    table = {"x1": [nan, 1, 3], "x2": [nan, 2, nan], "x3": [5, 4, nan], "x4": [nan] * 3}
    data = mr.Histories(["0011", "1010", "1100"], [1, 1, -1], attributes=table)
    density = density_of("cjs", data, phi="~ x")
    assert np.isfinite(density(density.space.centre)[0])


def test_a_term_that_others_determine_is_reported():
    with pytest.warns(mr.FitWarning) as caught:
        mr.fit("cjs", mr.datasets.load("dipper"), phi="~ time + flood", seed=1, progress=False)
    assert "phi:flood cannot be told from" in str(caught[0].message)


def test_levels_that_differ_only_in_spelling_are_reported():
    data = mr.Histories(["11", "10", "11"], attributes={"sex": ["F", "f", "m"]})
    [finding] = problem_of("cjs", data, phi="~ sex", p="~ sex").findings()[:1]
    assert "'F' and 'f'" in finding.message


def test_stork_rainfall_slope_agrees_with_jags():
    priors = {"phi:Intercept": "Normal(0, 1000)", "phi:rainfall": "Normal(0, 1000)"}
    fit = quiet_fit("cjs", mr.datasets.load("stork"), phi="~ rainfall", priors=priors)
    slope = fit.idata.posterior["phi_coef"].sel(phi_coef_dim="rainfall").values
    assert_close(slope, "mean", 0.360874, 0.00047)
    assert_close(slope, "sd", 0.0904046, 0.00029)
