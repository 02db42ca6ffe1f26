import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import markrecap_pymc as mr
from markrecap_pymc.assess._diagnose import overlap
from markrecap_pymc.inference._modes import nearest, shares

from .support import Z, quiet_fit


def kinds(fit):
    return {finding.kind: finding for finding in fit.diagnose()}


@pytest.mark.parametrize("name", ["dipper_constant", "dipper_flood", "stork_rainfall_random"])
def test_healthy_fits_are_quiet(name):
    assert repr(mr.fit(name, seed=1, progress=False).diagnose()) == "No problems were found."


def test_the_dipper_by_time_is_flagged_for_its_last_pair():
    found = kinds(quiet_fit("dipper_time"))
    assert found["confounded"].labels == ("phi[1986]", "p[1987]")
    assert not {"redundant", "modes", "divergences"} & set(found)


def test_five_histories_give_a_bounded_estimate_and_a_warning():
    with pytest.warns(mr.FitWarning, match="data are weak"):
        fit = mr.fit("cjs", mr.Histories(["111"] * 5), seed=1, progress=False)
    assert 0.5 < fit.summary().loc["phi", "lower"] < fit.summary().loc["phi", "upper"] < 1


def test_redundancy_that_no_rule_foresees_is_found():
    # Each group is seen over one interval only, so no animal tells survival from detection.
    data = mr.Histories(["11.", "10.", "011", "010"], [30, 20, 25, 25])
    assert kinds(quiet_fit("cjs", data))["redundant"].labels == ("phi", "p")


def test_overlap_is_the_area_under_the_lower_density():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(2, 40_000))
    assert overlap(a, b + 2) == pytest.approx(2 * stats.norm.cdf(-1), abs=Z / np.sqrt(40_000))
    # A vague prior on the logit puts a probability at 0 or 1, which is far from any posterior.
    assert overlap(expit(1000 * a), expit(b)) < 0.1


def test_a_prior_at_odds_with_the_data_makes_two_modes_whose_shares_are_exact():
    data = mr.Histories(["11", "10"], [26, 4])
    priors = {"phi:Intercept": "Cauchy(0, 0.002)"}
    fit = quiet_fit("cjs", data, fixed={"p": 1}, priors=priors, seed=1)
    x = np.linspace(-8, 8, 320_001)
    joint = expit(x) ** 26 * expit(-x) ** 4 * stats.cauchy.pdf(x, 0, 0.002)
    modes, evidence = fit._diagnosis.modes, fit.evidence()
    assert "2 modes" in kinds(fit)["modes"].message
    assert abs(evidence.value - np.log(np.trapezoid(joint, x))) < Z * evidence.se
    minor = joint[nearest(modes, x[:, None]) == 1].sum() / joint.sum()
    assert abs(np.log(shares(modes)[1] / minor)) < Z * np.hypot(*(mode.error for mode in modes))


def test_sensitivity_tells_prior_from_data():
    data = mr.Histories(["11", "10"], [14, 9])
    fit = quiet_fit("cjs", data, fixed={"p": 1}, draws=2000)
    table = fit.sensitivity({"low": {"phi": "Beta(2, 20)"}})
    assert table.loc["phi", "prior"] == 0
    exact = stats.beta(16, 29)
    assert abs(table.loc["phi", "mean[low]"] - exact.mean()) < Z * exact.std() / np.sqrt(2000)
    for prior, verdict in [("Beta(2, 20)", "may conflict"), ("Beta(1200, 800)", "mostly prior")]:
        other = quiet_fit("cjs", data, fixed={"p": 1}, priors={"phi": prior})
        assert verdict in other.sensitivity().loc["phi", "diagnosis"]
