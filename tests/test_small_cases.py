"""Tiny data sets of the kinds that trip up mark-recapture programs, from file to result."""

import warnings

import pytest

import markrecap_pymc as mr

BASE = "111 30;\n101 20;\n100 60;\n011 25;\n010 35;\n"


def fitted(path):
    with warnings.catch_warnings(action="ignore", category=mr.FitWarning):
        return mr.fit("cjs", path, seed=1, progress=False)


@pytest.mark.parametrize(
    ("one", "other"),
    [("110 50;", "110 1;\n" * 50), ("110 50;", "110 50;\n001 40;")],
    ids=["a count is that many rows", "marked last is left out"],
)
def test_files_with_one_loo(file, one, other):
    a, b = (fitted(file(BASE + text, "a.inp")).loo() for text in (one, other))
    assert (a.elpd, a.se) == pytest.approx((b.elpd, b.se))


def test_five_full_histories_give_a_bounded_estimate_and_a_warning(file):
    fit = fitted(file("111 5;", "a.inp"))
    # Ten survivals in ten, under a uniform prior, give Beta(11, 1).
    phi = fit.summary().loc["phi"]
    assert abs(phi["mean"] - 11 / 12) < 4.5 * phi["sd"] / phi["ess"] ** 0.5
    assert phi["upper"] < 1
    assert "weak" in repr(fit.diagnose())


def test_a_log_is_fitted_straight_from_its_file(field):
    options = {"id": "ID ind", "occasion": "Annee", "phi": 0.8, "p": 0.3}
    path = field / "turtle_capture_log.csv"
    data = mr.read(path)
    assert mr.loglik("cjs", path, **options) == mr.loglik("cjs", data, phi=0.8, p=0.3)
