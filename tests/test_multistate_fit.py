"""Fits of the multistate and stopover models, to field data and beside JAGS."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr
from benchmarks._calvert import PAPER_PRIORS, SCENARIOS, SMALL, WARBLER_MEANS

from .conformance import multistate
from .conformance.cases import fitted
from .support import Z, assert_close, draws_of, problem_of, quiet_fit


def assert_sampled_well(fit):
    assert not [f for f in fit.diagnose() if f.kind in ("divergences", "r_hat", "ess", "redundant")]


def test_500_geese_give_the_published_means(field):
    fit = quiet_fit("multistate", field / "geese_500.csv")
    survival, detection = [0.60, 0.70, 0.78], [0.53, 0.46, 0.24]
    moves = [0.74, 0.24, 0.02, 0.07, 0.83, 0.09, 0.02, 0.21, 0.77]
    table = fit.summary()
    assert list(table.index[[0, 5, 7]]) == ["phi[1]", "p[3]", "psi[1, 2]"]
    np.testing.assert_allclose(table["mean"], survival + detection + moves, atol=0.03)
    assert_sampled_well(fit)


@pytest.mark.slow
def test_all_the_geese_fit_by_site_and_time_for_under_twice_the_work(field):
    formulas = {"phi": "~ state * time", "p": "~ state", "psi": "~ move:time"}
    fit = quiet_fit("multistate", field / "geese.inp", **formulas)
    assert fit.data.n_animals == 21_435
    assert_sampled_well(fit)
    few = problem_of("multistate", field / "geese_500.csv", **formulas).routes
    many = fit._problem.routes
    assert len(many.forest(many.legs)[0].parent) < 2 * len(few.forest(few.legs)[0].parent)


@pytest.mark.parametrize(
    ("family", "name"), [("multistate", "mssurv.inp"), ("stopover", "newt_stopover.txt")]
)
def test_field_files_fit(field, family, name):
    assert_sampled_well(quiet_fit(family, field / name))


def test_the_hierarchical_model_agrees_with_jags():
    """``benchmarks/multistate_reference.py`` recomputes the values."""
    model = {"p": "~ 1", "by": "year", "priors": PAPER_PRIORS}
    rows = draws_of(quiet_fit("multistate", SMALL.draw(1)[0], draws=2000, **model))
    values = pd.read_csv(Path(__file__).with_name("multistate_jags.csv"))
    assert len(values) == 70
    for row, statistic, expected, error in values.itertuples(index=False):
        assert_close(rows[row], statistic, expected, error, row)


@pytest.mark.slow
def test_the_good_scenario_is_recovered_without_a_warning():
    table = mr.fit("source_sink", seed=1, progress=False).summary()
    truth = SCENARIOS["good"].draw(2009)[1]
    assert (abs(table["mean"] - truth) / table["sd"])[truth.index].max() < Z


@pytest.mark.slow
def test_pooling_helps_in_the_mixed_scenario_and_both_are_drawn():
    truth = SCENARIOS["mixed"].draw(2009)[1].filter(like="year")
    fits = [quiet_fit("source_sink_mixed", pooling=x, draws=300) for x in ("partial", "none")]
    pooled, twin = (fit.summary().loc[truth.index] for fit in fits)
    assert abs(pooled["median"] - truth).mean() < abs(twin["median"] - truth).mean()
    assert (pooled["upper"] - pooled["lower"]).mean() < (twin["upper"] - twin["lower"]).mean()
    [ax] = fits[0].plot("seasons", "p", against=fits[1]).axes
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(drawn["partly pooled"], pooled["median"].filter(like="p[y"))
    np.testing.assert_allclose(drawn["unpooled"], twin["median"].filter(like="p[y"))
    assert [text.get_text() for text in ax.get_xticklabels()][-3:] == ["10", "mean", "new"]
    [ax] = fits[0].plot("transitions").axes
    assert ax.images[0].get_array()[0, 1] == fits[0].summary().loc["psi_mean[A, B]", "median"]
    plt.close("all")


@pytest.mark.slow
def test_the_sparsest_scenario_is_said_to_be_mostly_prior():
    data = SCENARIOS["poor-low-0.05-50"].draw(0)[0]
    findings = quiet_fit("multistate", data, p="~ 1", by="year", draws=300).diagnose()
    [weak] = [finding for finding in findings if finding.kind == "weak"]
    assert "psi[A, B, year=1]" in weak.labels


@pytest.mark.slow
def test_the_warblers_are_recovered_without_divergences():
    fit = quiet_fit("warbler_stopover")
    assert_sampled_well(fit)
    table = fit.summary()
    for fat, means in WARBLER_MEANS.items():
        for name, value in means.items():
            row = table.loc[f"{name}_mean[{fat}]"]
            assert abs(row["mean"] - value) < Z * row["sd"]
    assert fit.summary("contrasts").loc["departure_mean[high - low]", "lower"] > 0
    assert len(fit.plot("seasons").axes) == 6
    plt.close("all")


def test_stopover_from_a_ringing_log(file):
    design = {"released": 15, "occasions": {2020: 8, 2021: 6}}
    data = mr.simulate("stopover", seed=3, phi=0.8, p=0.6, transience=0.3, **design)
    lines = [
        f"R{bird},{year:.0f}-10-{day + 1:02}"
        for bird, (text, year) in enumerate(data.to_frame()[["ch", "season"]].values)
        for day, mark in enumerate(text)
        if mark == "1"
    ]
    log = file("\n".join(["ring,date", *lines]))
    model = {"by": "season", "draws": 300}
    ours = quiet_fit("stopover", log, id="ring", date="date", season="year", **model)
    pd.testing.assert_frame_equal(ours.summary(), quiet_fit("stopover", data, **model).summary())


def test_predictions_of_psi_are_its_rows():
    fit = fitted("multistate", multistate.CASES[1])
    asked = {"state": list("AAAB"), "to": list("ABUC"), "wind": 9}
    rows = [f"psi[{a}, {b}, 2]" for a, b in zip(asked["state"], asked["to"], strict=True)]
    np.testing.assert_allclose(fit.predict("psi", asked)["mean"], fit.summary().loc[rows, "mean"])
    assert fit.plot("effect", "psi").axes[0].has_data()
    plt.close("all")
    with pytest.raises(mr.SpecError, match="'state' and 'to'"):
        fit.predict("psi", {"wind": 9})


@pytest.mark.filterwarnings("ignore::markrecap_pymc.FitWarning")
def test_models_with_and_without_states_are_averaged():
    data = mr.simulate("multistate", seed=1, like=multistate.DATA, **multistate._TRUTH)
    fits = {x: quiet_fit("multistate", data, phi=x, draws=200) for x in ("~ sex", "~ state")}
    assert {"phi[A, f]", "psi[C, B]"} <= set(mr.average(fits, "bic").summary().index)


def test_unseen_states_need_no_starting_values():
    table = quiet_fit("multistate", mr.Histories(["A00B"])).summary()
    assert np.isfinite(table[["mean", "sd"]]).all(axis=None)
    assert table["r_hat"].max() < 1.01
