import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr

from .support import Z, quiet_fit


@pytest.fixture(scope="module")
def storks(field):
    rain = pd.read_csv(field / "stork_pluies.txt", sep=r"\s+", header=None)
    rain = rain[[1, 2, 4, 5, 7, 8, 10, 12, 13, 14]].set_axis([*"abc", "Kita", *"efghij"], axis=1)
    return mr.read(field / "stork_histories.txt", begin=1956).with_covariates(rain)


def test_kita_is_picked_from_ten_stations(storks):
    found = mr.select(
        "cjs", storks, parameter="phi", candidates=list(storks.covariates), seed=1, progress=False
    )
    assert len(found.models) == 1024
    assert found.models.index[0] == "~ Kita"
    assert list(found.inclusion.index[found.inclusion > 0.5]) == ["Kita"]
    assert found.coefficients().loc["phi:a", "median"] == 0


def assert_agrees(data, candidates, parameter="phi", **arguments):
    priors = arguments.pop("priors", {})
    found = mr.select(
        "cjs",
        data,
        parameter=parameter,
        candidates=candidates,
        priors=priors,
        seed=1,
        progress=False,
        **arguments,
    )
    fits = {}
    for formula, row in found.models.iterrows():
        own = {key: text for key, text in priors.items() if key.partition(":")[2] in formula}
        fits[formula] = quiet_fit("cjs", data, priors=own, **arguments | {parameter: formula})
        theirs = fits[formula].evidence()
        assert abs(row["log_evidence"] - theirs.value) < Z * np.hypot(row["se"], theirs.se), formula
    return found, fits


def test_three_stations_agree_with_each_models_evidence(storks):
    found, fits = assert_agrees(storks, ["Kita", "e", "f"])
    ours, theirs = found.summary(), mr.average(fits).summary()
    assert list(ours.index) == list(theirs.index)
    error = ours["sd"] * np.sqrt(1 / ours["ess"] + 1 / theirs["ess"])
    assert (abs(ours["mean"] - theirs["mean"]) < Z * error).all()
    has_e = ["e" in formula.split() for formula in found.models.index]
    assert found.inclusion["e"] == pytest.approx(found.models["probability"][has_e].sum())


def test_groups_indicators_and_the_users_priors_agree_too(dipper):
    data = dipper.with_covariates(mr.datasets.load("dipper").covariates)
    assert_agrees(data, ["flood", "sex", "Time"], priors={"phi:Time": "Normal(0.1, 0.2)"})
    assert_agrees(data, ["sex"], parameter="p", phi="~ flood")


def test_a_random_effect_can_be_always_in(storks):
    assert_agrees(storks, ["Kita", "f"], phi="~ (1|time)")


def test_the_prior_inclusion_reweighs_the_models():
    a, b = (
        mr.select(
            "cjs",
            mr.datasets.load("stork"),
            candidates=["Time"],
            prior_inclusion=q,
            seed=1,
            progress=False,
        )
        for q in (0.5, 0.2)
    )
    odds = [s.inclusion.item() / (1 - s.inclusion.item()) for s in (a, b)]
    assert abs(np.log(odds[0] / odds[1] / 4)) < Z * np.linalg.norm([a.models["se"], b.models["se"]])


@pytest.mark.usefixtures("no_compiling")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"candidates": "rainfall"}, "a list"),
        ({"candidates": ["rainfal"]}, "Did you mean 'rainfall'"),
        ({"candidates": ["rainfall"] * 15}, "too many"),
        ({"candidates": ["rainfall"], "phi": "~ rainfall"}, "already in"),
        ({"candidates": ["(1|time)"]}, "not one fixed term"),
        ({"candidates": ["rainfall", "time"]}, "cannot be told"),
        ({"candidates": ["rainfall"], "parameter": "q"}, "Unknown parameter"),
        ({"candidates": ["rainfall"], "priors": {"phi:rainfall": "Laplace(0, 1)"}}, "Normal"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.select("cjs", mr.datasets.load("stork"), **arguments)
