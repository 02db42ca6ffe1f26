"""Maximum likelihood and the classical tests, against other programs' published figures."""

import warnings

import numpy as np
import pandas as pd
import pytest

import markrecap_pymc as mr

from .support import reference


def quiet_mle(*args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=mr.FitWarning):
        return mr.mle(*args, **kwargs)


def test_marks_constant_dipper(dipper):
    best = mr.mle("cjs", dipper)
    expected = [[0.5602430, 0.0251330], [0.9025835, 0.0285857]]
    np.testing.assert_allclose(best.summary()[["estimate", "se"]], expected, atol=1e-5)
    assert (best.neg2loglik, best.aicc) == pytest.approx((666.8377, 670.866), abs=1e-3)


@pytest.mark.parametrize(
    ("phi", "p", "expected"),
    [
        ("~ time", "~ 1", 659.7301),  # MARK
        ("~ 1", "~ time", 664.4802),
        ("~ I(time in [1982, 1983])", "~ 1", 660.1028),
        ("~ time", "~ time", 656.9502),
        ("~ sex", "~ 1", 666.6762),  # marked
        ("~ sex", "~ sex", 666.1518),
        ("~ time", "~ sex", 659.1583),
    ],
)
def test_deviances(dipper, phi, p, expected):
    assert quiet_mle("cjs", dipper, phi=phi, p=p).neg2loglik == pytest.approx(expected, abs=1e-3)


def test_marks_flood_estimates():
    estimates = mr.mle("dipper_flood").summary()["estimate"]
    assert estimates[["phi[1981]", "phi[1982]"]].tolist() == pytest.approx(
        [0.6070958, 0.4688272], abs=1e-5
    )


def test_the_last_pair_counts_once():
    with pytest.warns(mr.FitWarning, match="only their product is estimable"):
        best = mr.mle("dipper_time")
    assert (best.n_parameters, round(best.aicc, 3)) == (11, 679.588)
    unknown = best.summary()["se"].isna()
    assert list(unknown.index[unknown]) == ["phi[1986]", "p[1987]"]


def test_wiqids_unequal_intervals(dipper):
    texts = pd.Series([text[:4] + text[5:] for text in dipper.histories])
    kept = texts.str.contains("1").to_numpy()
    data = mr.Histories(texts[kept], dipper.freq[kept], intervals=[1, 1, 1, 2, 1])
    assert mr.mle("cjs", data, phi="~ time").aic == pytest.approx(520.4062, abs=1e-3)


def test_cormacks_fulmar_estimates():
    best = quiet_mle("fulmar")
    spans = [
        f(start, 1960)
        for start in (1950, 1951)
        for f in (best.average_survival, best.life_expectancy)
    ]
    ours = pd.concat([best.summary(), *spans])["estimate"]
    theirs = reference("mle").set_index("row")["recomputed"]
    np.testing.assert_allclose(ours[theirs.index], theirs, rtol=1e-4)


def test_a_boundary_estimate_is_flagged():
    with pytest.warns(mr.FitWarning, match="estimates of p are on the boundary"):
        table = mr.mle("cjs", mr.Histories(["111", "110", "100"], [20, 10, 15])).summary()
    assert np.isnan(table.loc["p", "se"])
    phi = 50 / 75
    assert table.loc["phi", ["estimate", "se"]].tolist() == pytest.approx(
        [phi, np.sqrt(phi * (1 - phi) / 75)], abs=1e-4
    )


def test_r2ucares_tests(dipper):
    with warnings.catch_warnings(action="ignore", category=mr.FitWarning):
        table = mr.gof(dipper, by="sex")
    assert list(table.index) == ["3.SR", "3.SM", "2.CT", "2.CL", "overall"]
    # R2ucare rounds each occasion's statistic to three places before it adds them.
    expected = [4.985, 2.041, 3.250, 0, 10.276]
    assert table["statistic[female]"].tolist() == pytest.approx(expected, abs=0.0025)
    assert table["df[female]"].tolist() == [5, 3, 4, 0, 12]
    assert table.loc["3.SR", ["statistic[male]", "df[male]"]].tolist() == pytest.approx(
        [6.778, 5], abs=0.0025
    )
    overall = table.loc["overall"]
    assert overall["c_hat"] == pytest.approx(overall["statistic"] / (overall["df[male]"] + 12))


def simulated(first_survival, p_after_capture):
    rng, rows = np.random.default_rng(1), []
    for first in np.repeat(np.arange(5), 150):
        row, alive = ["0"] * first + ["1"], True
        for t in range(first, 6):
            alive &= rng.random() < (first_survival if t == first else 0.8)
            row.append(
                str(int(alive and rng.random() < (p_after_capture if row[-1] == "1" else 0.4)))
            )
        rows.append("".join(row))
    return mr.Histories(rows)


@pytest.mark.parametrize(
    ("truth", "test", "name", "formula", "rows"),
    [
        ((0.4, 0.4), "3.SR", "phi", "~ I(Age > 0)", {"phi[age=0]": 0.4, "phi[age=1]": 0.8}),
        ((0.8, 0.75), "2.CT", "p", "~ trap", {"p[trap=0]": 0.4, "p[trap=1]": 0.75}),
    ],
)
def test_the_advised_formula_recovers_the_truth(truth, test, name, formula, rows):
    data = simulated(*truth)
    with pytest.warns(mr.FitWarning, match="shows misfit"):
        assert f'{name}="{formula}"' in mr.gof(data).loc[test, "advice"]
    table = mr.mle("cjs", data, **{name: formula}).summary().loc[list(rows)]
    assert (abs(table["estimate"] - pd.Series(rows)) < 4.5 * table["se"]).all()


def test_no_direction_is_claimed_when_occasions_point_both_ways():
    histories = ["1110", "1100", "0110", "0100", "0011", "0010", "0111"]
    data = mr.Histories(histories, [10, 40, 20, 10, 2, 48, 20])
    with pytest.warns(mr.FitWarning, match="shows misfit"):
        row = mr.gof(data).loc["3.SR"]
    assert row["p_value"] < 0.05
    assert abs(row["z"]) < 1.96
    assert "unlike the others" in row["advice"]


def test_summaries_allow_only_the_tests_that_they_determine(dipper):
    with warnings.catch_warnings(action="ignore", category=mr.FitWarning):
        whole, table = mr.gof(dipper), mr.gof(dipper.to_marray())
    assert table.loc["2.CT", "statistic"] == whole.loc["2.CT", "statistic"]
    assert np.isnan(table.loc["3.SR", "statistic"])
    with pytest.raises(mr.DataError, match="histories or an m-array"):
        mr.gof(mr.datasets.load("fulmar"))
