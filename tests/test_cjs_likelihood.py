"""The CJS likelihood against hand calculation, brute force and Program MARK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import markrecap_pymc as mr

from .conformance.cjs import DATA
from .support import density_of, history_probability


@pytest.mark.parametrize(
    ("history", "options", "expected"),
    [
        ("100", {}, 0.44),
        ("101", {}, 0.16),
        ("110", {}, 0.24),
        ("111", {}, 0.16),
        ("011", {}, 0.4),
        ("001", {}, 1),
        ("1.1", {}, 0.32),
        ("110", {"freq": [-1]}, 0.4),
        ("100", {"freq": [-1]}, 1),
        ("101", {"intervals": [1, 2]}, 0.128),
        ("110", {"freq": [3]}, 0.24**3),
    ],
)
def test_probabilities_worked_by_hand(history, options, expected):
    loglik = mr.loglik("cjs", mr.Histories([history], **options), phi=0.8, p=0.5)
    assert np.exp(loglik) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("p2", [0, 0.3, 1])
def test_detection_before_marking_does_not_matter(p2):
    assert np.exp(mr.loglik("cjs", mr.Histories(["011"]), Phi=0.8, p=[p2, 0.5])) == pytest.approx(
        0.4
    )


def test_an_impossible_history_has_no_likelihood():
    assert mr.loglik("cjs", mr.Histories(["101"]), phi=0.8, p=1) == -np.inf
    assert mr.loglik("cjs", mr.Histories(["111"]), phi=1, p=1) == 0
    assert (
        mr.loglik(
            "cjs",
            mr.Histories(["100"]),
            phi=0,
            p=0,
        )
        == 0
    )


def test_a_long_history_does_not_underflow():
    loglik = mr.loglik("cjs", mr.Histories(["1" * 2000]), phi=0.1, p=0.01)
    assert loglik == pytest.approx(1999 * np.log(0.001))


@given(st.data())
def test_equals_the_sum_over_times_of_death(data):
    n = data.draw(st.integers(2, 7))
    text = st.text("001.", min_size=n, max_size=n).filter(lambda h: "1" in h)
    texts = data.draw(st.lists(text, min_size=1, max_size=5))
    freq = [data.draw(st.sampled_from([1, 4, -2])) for _ in texts]
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    phi, p = rng.uniform(0.05, 0.95, (2, len(texts), n - 1))
    lengths = rng.choice([0.25, 1, 3], n - 1)
    expected = sum(
        abs(f) * np.log(history_probability(h, a.__getitem__, b.__getitem__, lengths, f < 0))
        for h, f, a, b in zip(texts, freq, phi, p, strict=True)
    )
    histories = mr.Histories(texts, freq, intervals=lengths)
    assert mr.loglik("cjs", histories, phi=phi, p=p) == pytest.approx(expected, abs=1e-10)


def test_every_kind_of_term_means_what_it_says():
    density = density_of(
        "cjs",
        DATA,
        phi="~ sex * mass + I(mass^2) + rain + fat + I(Age >= 1) + Cohort",
        p="~ trap * mass + Time + Age + log(rain)",
        fixed={"p[m, 2004]": 0.4},
    )
    x = density.space.start(3)
    point = density.space.constrain(x)
    b = {
        term: value
        for name, parameter in density.problem.parameters.items()
        for term, value in zip(parameter.terms, point[f"{name}_coef"], strict=True)
    }
    times, rain = DATA.occasions, DATA.covariates["rain"].to_numpy()

    def one(text, count, animal):
        marked, male, mass = times[text.index("1")], animal["sex"] == "m", animal["mass"]

        def phi(t):
            return expit(
                b["phi:Intercept"]
                + male * (b["phi:sex[m]"] + b["phi:sex[m]:mass"] * mass)
                + b["phi:mass"] * mass
                + b["phi:I(mass ** 2)"] * mass**2
                + b["phi:rain"] * rain[t]
                + b["phi:fat"] * animal[f"fat{times[t]:g}"]
                + b["phi:I(Age >= 1)"] * (times[t] - marked >= 1)
                + b["phi:Cohort"] * (marked - 2001)
            )

        def p(t):
            if male and times[t + 1] == 2004:
                return 0.4
            return expit(
                b["p:Intercept"]
                + (text[t] == "1") * (b["p:trap"] + b["p:trap:mass"] * mass)
                + b["p:mass"] * mass
                + b["p:Time"] * (times[t + 1] - 2002)
                + b["p:Age"] * (times[t + 1] - marked)
                + b["p:log(rain)"] * np.log(rain[t + 1])
            )

        return abs(count) * np.log(history_probability(text, phi, p, DATA.intervals, count < 0))

    expected = sum(map(one, DATA.histories, DATA.freq, DATA.attributes.to_dict("records")))
    assert density(x, prior=False)[0] == pytest.approx(expected, rel=1e-10)


def test_marks_deviance_for_the_dipper(dipper):
    assert -2 * mr.loglik("cjs", dipper, phi=0.5602430, p=0.9025835) == pytest.approx(
        666.8377, abs=5e-5
    )


def test_all_three_containers_have_one_likelihood(field):
    capsid = mr.read(field / "capsid.inp")  # it has losses on capture
    truth = {"phi": np.linspace(0.6, 0.9, 12), "p": np.linspace(0.4, 0.2, 12)}
    expected = mr.loglik("cjs", capsid, **truth)
    for data in (capsid.to_marray(), capsid.to_cormack(), capsid.to_marray().to_cormack()):
        assert mr.loglik("cjs", data, **truth) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("p", ["~ time", "~ trap + sex"])
def test_an_marray_by_group_is_sufficient(dipper, p):
    a, b = (density_of("cjs", d, phi="~ sex", p=p) for d in (dipper, dipper.to_marray(by="sex")))
    x = a.space.start(0)
    assert a(x)[0] == pytest.approx(b(x)[0], rel=1e-12)


def test_simulated_data_keep_the_design():
    data = mr.simulate("cjs", seed=1, like=DATA, phi=0.8, p=0.5)
    assert data.n_animals == DATA.n_animals
    assert data.occasions.tolist() == DATA.occasions.tolist()
    firsts = [text.index("1") for text in DATA.histories]
    assert [h.index("1") for h in data.histories] == np.repeat(firsts, np.abs(DATA.freq)).tolist()
    assert (
        data.attributes["mass"].tolist()
        == DATA.attributes["mass"].repeat(np.abs(DATA.freq)).tolist()
    )
    assert "simulated" in repr(data)


def test_simulation_from_a_stated_design():
    data = mr.simulate("cjs", seed=1, phi=1, p=[1, 0], released=2, occasions=3, begin=2001)
    assert data.histories == ["110", "110", "010", "010"]
    assert data.occasions.tolist() == [2001, 2002, 2003]
