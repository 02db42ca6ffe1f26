"""Keys, priors, pooling and errors of the multistate and stopover models. Nothing is sampled."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import markrecap_pymc as mr
from benchmarks._calvert import shipped

from .conformance import multistate, stopover
from .support import density_of, problem_of

DATA = multistate.DATA
pytestmark = pytest.mark.usefixtures("no_compiling")


def prior_rows(family, data, *names, n=4000, **arguments):
    density = density_of(family, data, **arguments)
    draws = density.space.constrain(density.space.prior(n, np.random.default_rng(1)))
    parts = [density.problem.quantity(name, draws) for name in names]
    parts += density.problem.coefficients(draws)
    return {label: q.values[:, i] for q in parts for i, label in enumerate(q.labels)}


@pytest.mark.parametrize(
    ("arguments", "shapes"),
    [
        ({}, {"psi[A, A]": (1, 2), "psi[A, B]": (1, 2), "psi[A, C]": (1, 2), "psi[C, B]": (1, 2)}),
        ({"psi": "~ state:to:sex"}, {"psi[B, A, f]": (1, 2), "psi[B, C, m]": (1, 2)}),
        (
            {"priors": {"psi": "Dirichlet(2)", "psi[B]": "Dirichlet(1, 5, 3)"}},
            {"psi[A, C]": (2, 4), "psi[B, A]": (1, 8), "psi[B, B]": (5, 4), "psi[B, C]": (3, 6)},
        ),
        (
            {"unobservable": "U", "fixed": {"psi[A, U]": 0, "psi[B, U]": 0}},
            {"psi[A, C]": (1, 2), "psi[C, U]": (1, 3), "psi[C, A]": (1, 3)},
        ),
    ],
)
def test_each_row_of_psi_has_a_dirichlet_prior(arguments, shapes):
    rows = prior_rows("multistate", DATA, "psi", **arguments)
    for row, shape in shapes.items():
        assert stats.kstest(rows[row], stats.beta(*shape).cdf).pvalue > 1e-4, row


def test_the_twin_has_normal_priors_of_precision_two_thirds():
    rows = prior_rows("multistate", DATA, "phi", "psi", by="season", pooling="none")
    odds = rows["phi[B, season=2002]"] / (1 - rows["phi[B, season=2002]"])
    for ratio in (odds, rows["psi[A, B, season=2003]"] / rows["psi[A, A, season=2003]"]):
        assert stats.kstest(np.log(ratio), stats.norm(0, 0.667**-0.5).cdf).pvalue > 1e-4


def test_the_hierarchical_mean_and_a_new_season():
    rows = prior_rows("multistate", DATA, "phi_mean", "phi_new", "psi_mean", "psi_new", by="season")
    np.testing.assert_allclose(rows["phi_mean[B]"], expit(rows["phi:state[B]"]))
    odds = np.exp([rows["psi:move[A->B]"], rows["psi:move[A->C]"]])
    np.testing.assert_allclose(rows["psi_mean[A, C]"], odds[1] / (1 + odds.sum(axis=0)))
    np.testing.assert_allclose(sum(rows[f"psi_new[B, {to}]"] for to in "ABC"), 1)
    new = np.log(rows["psi_new[A, C]"] / rows["psi_new[A, A]"])
    z = (new - rows["psi:move[A->C]"]) / rows["psi:sd(season)[A->C]"]
    assert stats.kstest(z, "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"phi": "~ state * sex"}, "phi ~ state * sex + (0 + state:sex|season)"),
        ({"phi": "~ state + sex + wind"}, "phi ~ state + sex + wind + (0 + state|season)"),
        ({"p": "~ C(mass)"}, "p ~ C(mass) + (0 + C(mass)|season)"),
        ({"psi": "~ state:to"}, "psi ~ state:to + (0 + move|season)"),
        ({"p": "~ 1", "pooling": {"p": "complete"}}, "p ~ 1"),
        ({"p": "~ sex", "pooling": "none"}, "p ~ sex + sex:C(season)"),
        ({"phi": "~ state + (1|season)"}, "phi ~ state + (1|season)"),
    ],
)
def test_pooling_adds_one_term(arguments, expected):
    assert expected in problem_of("multistate", DATA, by="season", **arguments).formulas


def test_a_published_models_twin_says_that_its_hyperpriors_are_unused():
    [finding] = problem_of("source_sink_mixed", pooling="none").findings()
    assert "phi:precision(year)" in finding.message


def test_only_places_that_an_animal_can_reach_have_rows():
    data = mr.Histories(["JA0A", "0JAA", "J00.", "J0A."], attributes={"year": [1, 1, 2, 2]})
    problem = problem_of("multistate", data, phi="~ state:time:C(year)", fixed={"psi[A]": 0})
    labels = problem.parameters["phi"].cells.labels
    assert {"phi[A, year=1, 3]", "phi[J, year=2, 1]"} <= set(labels)
    assert not {"phi[A, year=1, 1]", "phi[J, year=2, 3]"} & set(labels)


def test_a_move_fixed_at_one_time_gives_rows_by_time():
    data = mr.Histories(["AAB0", "A0BB", "BBA0", "BA0A"])
    rows = prior_rows("multistate", data, "psi", n=5, fixed={"psi[A, B, 1]": 0})
    assert (rows["psi[A, A, 1]"] == 1).all()
    np.testing.assert_allclose(rows["psi[A, A, 2]"] + rows["psi[A, B, 3]"], 1)


def test_init_starts_psi_where_it_says():
    density = density_of("multistate", DATA, init={"psi[A, B]": 0.3, "psi[A, C]": 0.6})
    np.testing.assert_allclose(
        density.space.constrain(density.space.centre)["psi"][:3], [0.1, 0.3, 0.6]
    )


def test_departure_stay_and_contrasts():
    names = ["phi_mean", "departure_mean", "stay_mean", "departure", "contrasts"]
    rows = prior_rows("stopover", stopover.DATA, *names, n=20, phi="~ sex", by="season")
    np.testing.assert_allclose(rows["departure_mean[f]"], 1 - rows["phi_mean[f]"])
    np.testing.assert_allclose(rows["stay_mean[m]"], 1 / (1 - rows["phi_mean[m]"]))
    for name, rest in [("departure_mean", ""), ("departure", ", season=2003")]:
        difference = rows[f"{name}[f{rest}]"] - rows[f"{name}[m{rest}]"]
        np.testing.assert_allclose(rows[f"{name}[f - m{rest}]"], difference)


def test_covariates_by_season_and_day_reach_the_right_birds(file):
    table = pd.DataFrame(
        [(year, day, year % 10 + day / 10) for year in (2003, 2001, 2002) for day in range(1, 7)],
        columns=["season", "day", "rain"],
    )
    data = problem_of("stopover", stopover.DATA, phi="~ rain", covariates=table).data.attributes
    np.testing.assert_allclose(data["rain_4"], data["season"] % 10 + 0.4)
    path = file(table.rename(columns={"season": "year"}).to_csv(index=False))
    assert problem_of("stopover", stopover.DATA, covariates=path).data.attributes.equals(data)
    with pytest.raises(mr.DataError, match="occasion 2: rain is missing"):
        problem_of("stopover", stopover.DATA, phi="~ rain", covariates=table.drop(1))
    with pytest.raises(mr.DataError, match="no rows for season 2002"):
        problem_of("stopover", stopover.DATA, phi="~ rain", covariates=table[:12])


def test_psi_s_priors_are_put_in_words():
    priors = {"psi[B]": "Dirichlet(1, 5, 3)", "psi[C, A]": "Beta(2, 8)"}
    text = " ".join(problem_of("multistate", DATA, priors=priors).priors_in_words())
    assert "from A had the prior Dirichlet(1, 1, 1)" in text
    assert "from B had the prior Dirichlet(1, 5, 3)" in text
    assert "psi[C->A], as a share of itself and staying, was Beta(alpha=2, beta=8)" in text
    assert "against staying" in " ".join(problem_of("source_sink").priors_in_words())


def test_unequal_intervals_are_reported():
    assert "intervals" in [finding.kind for finding in problem_of("multistate", DATA).findings()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": {"psi[A, B]": 0.7, "psi[A, C]": 0.6}}, "from state A add up to 1.3"),
        ({"fixed": {"psi[A, D]": 0}}, r"Valid: psi, psi\[A, A\]"),
        ({"fixed": {"psi[A, B]": 2}}, "takes probabilities"),
        ({"fixed": {"psi": 0}}, "rule out the history .* next seen on occasion"),
        ({"fixed": {"p[B]": 0}}, "rule out the history .* in B"),
        ({"fixed": {"psi[A, A, 2]": 0.5}}, "no one reference"),
        ({"priors": {"psi[A, A]": "Beta(1, 1)"}}, "Name a move"),
        ({"priors": {"psi": "Dirichlet(1, 2)"}}, "each of the 3 states"),
        ({"priors": {"psi[A, B]": "Dirichlet(1)"}}, "all moves from a state"),
        ({"priors": {"psi": "Dirichlet(1)"}, "psi": "~ 1"}, "share a value"),
        ({"priors": {"psi": "Dirichlet(1)"}, "by": "season"}, "regression"),
        ({"unobservable": "A"}, "animals were seen in it"),
        ({"unobservable": ["far"]}, "one letter or a digit"),
        ({"phi": "~ to"}, "applies only to psi"),
        ({"pooling": "none"}, "needs by="),
        ({"by": "season", "phi": "~ state * C(season)"}, "by= adds that itself"),
        ({"by": "seasn"}, "Did you mean 'season'"),
        ({"by": "season", "pooling": "full"}, "Valid: partial, none, complete"),
        ({"by": "season", "pooling": {"q": "none"}}, "Valid: phi, p, psi"),
        ({"by": "season", "pooling": "none", "p": "~ (1|season)"}, "Leave the random effect out"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.fit("multistate", DATA, **arguments)


def test_errors_of_stopover_data_and_of_given_values():
    with pytest.raises(mr.DataError, match="multistate"):
        mr.fit("stopover", DATA)
    with pytest.raises(mr.DataError, match="starts at 2 has length 0.5"):
        mr.fit("stopover", mr.Histories(["101"], intervals=[1, 0.5]))
    with pytest.raises(mr.SpecError, match="adds up to 0.9"):
        mr.loglik("multistate", DATA, phi=0.5, p=0.5, psi=np.full((3, 3), 0.3))
    with pytest.raises(mr.SpecError, match=r"phi must have the shape \(3,\)"):
        mr.loglik("multistate", DATA, phi=[0.5, 0.5], p=0.5, psi=multistate.PSI)
    with pytest.raises(mr.SpecError, match="no entry for 2002"):
        mr.loglik("stopover", stopover.DATA, phi={2001: 0.5}, p=0.5, transience=0, by="season")


def test_seasons_are_simulated_at_their_own_values_and_lengths():
    data = mr.simulate(
        "stopover",
        seed=1,
        phi=1,
        p=1,
        transience={"wet": 1, "dry": 0},
        released=1,
        occasions={"wet": 3, "dry": 4},
    )
    assert data.histories == ["100.", "010.", "1111", "0111", "0011"]
    assert data.attributes["season"].tolist() == ["wet"] * 2 + ["dry"] * 3


def test_the_simulated_data_sets_are_what_their_description_says():
    for name, table in shipped().items():
        data = mr.datasets.load(name)
        assert (data.histories, data.freq.tolist()) == (list(table["ch"]), list(table["freq"]))
