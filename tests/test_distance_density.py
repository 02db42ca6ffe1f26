"""Density and abundance against exact posteriors and the Distance software's figures."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import markrecap_pymc as mr

from .conformance.distance import DATA
from .support import assert_close, draws_of, problem_of, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::markrecap_pymc.FitWarning")

STAKES = mr.datasets.load("stakes")
PAPERS_PRIOR = {"sigma:precision": "Gamma(0.1, 0.1)"}
PRECISION = stats.gamma(0.1 + 68 / 2, scale=1 / (0.1 + (STAKES.distances**2).sum() / 2))
HALF_NORMAL_F0 = np.sqrt(2 / np.pi)


@pytest.fixture(scope="module")
def surveys(field):
    nests = mr.read(field / "ducknest.RData", units={"distance": "m", "effort": "km"})
    birds = mr.read(field / "montrave_line.csv", units="m,km,ha", repeats="repeats")
    whales = mr.read(field / "minke.RData")
    return {
        "nests": (nests, {"truncation": 2.4}),
        "nests_hazard": (nests, {"truncation": 2.4, "key": "hazard_rate"}),
        "minke": (whales, {"truncation": 1.5, "bins": 7, "key": "hazard_rate"}),
        "montrave": (birds, {"truncation": 95, "sigma": "~ species", "by": "species"}),
    }


def best(surveys, name):
    data, arguments = surveys[name]
    return mr.mle("distance", data, **arguments)


def kinds(data, **arguments):
    return [finding.kind for finding in problem_of("distance", data, **arguments).findings()]


def test_the_stakes_by_maximum_likelihood():
    estimates = mr.mle("stakes").summary()["estimate"]
    assert estimates[["f0", "density"]].tolist() == pytest.approx([0.0975206, 0.0033157], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "aic", "density"), [("nests", 928.1338, 49.7), ("nests_hazard", 929.7934, 48.6)]
)
def test_duck_nests_as_in_distance(surveys, name, aic, density):
    result = best(surveys, name)
    assert result.aic == pytest.approx(aic, abs=0.01)
    assert result.summary().loc["density", "estimate"] == pytest.approx(density, abs=0.05)


def test_minke_whales_as_in_distance(surveys):
    table = best(surveys, "minke").summary()
    rows = ["sigma", "shape", "abundance[North]", "abundance[South]", "abundance"]
    expected = [0.7067555, 2.483188, 12_564, 3_768, 16_333]
    assert table.loc[rows, "estimate"].tolist() == pytest.approx(expected, rel=1e-3)
    limits = table.loc["abundance", ["lower", "upper"]].tolist()
    assert limits == pytest.approx([8_619, 30_949], rel=1e-3)


def test_montrave_songbirds_as_in_distance(surveys):
    table = best(surveys, "montrave").summary().loc[[f"density[{s}]" for s in "cgrw"]]
    assert table["estimate"].round(3).tolist() == [0.641, 0.251, 0.769, 1.149]
    assert (table["se"] / table["estimate"]).round(3).tolist() == [0.170, 0.242, 0.149, 0.113]


@pytest.mark.parametrize("name", ["nests", "nests_hazard", "minke", "montrave"])
def test_posterior_intervals_are_of_like_width(surveys, name):
    data, arguments = surveys[name]
    fit = quiet_fit("distance", data, **arguments)
    assert not fit._diagnosis.sampling
    ours, theirs = fit.summary("density"), best(surveys, name).summary("density")
    ratio = (ours["upper"] - ours["lower"]) / (theirs["upper"] - theirs["lower"])
    assert ratio.between(0.8, 1.25).all()
    assert ((ours["median"] - theirs["estimate"]).abs() < theirs["se"] / 2).all()


def test_poisson_counts_have_their_exact_posterior():
    """Density is a product of independent gammas, one of them under a root."""
    fit = quiet_fit("distance", STAKES, priors=PAPERS_PRIOR, encounter="poisson", draws=4000)
    count = stats.gamma(68.5)
    mean = count.mean() * PRECISION.expect(np.sqrt)
    sd = np.sqrt(count.moment(2) * PRECISION.mean() - mean**2)
    for statistic, value in [("mean", mean), ("sd", sd)]:
        assert_close(draws_of(fit)["density"], statistic, value * HALF_NORMAL_F0 / 2000)


def test_counts_that_vary_between_transects_have_their_exact_moments():
    counts = np.array([0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 6, 8, 12, 17])
    transect = np.append(np.repeat(np.arange(15), counts), [0, 1])
    data = mr.Transects(np.append(STAKES.distances, [np.nan] * 2), 100, transect=transect)
    rows = draws_of(quiet_fit("distance", data, draws=4000))
    expected_count = rows["density"] / rows["f0"] * 2 * 1500
    clump = (15 * counts.var(ddof=1) + 68 / 14) / 68
    assert_close(expected_count, "mean", 68 + clump / 2)
    assert_close(expected_count, "sd", np.sqrt((68 + clump / 2) * clump * 14 / 12))


@pytest.mark.slow
def test_a_hazard_rate_posterior_matches_quadrature():
    """Without truncation, where the area is sigma Gamma(1 - 1 / shape)."""
    fit = quiet_fit("distance", STAKES, key="hazard_rate", draws=2500)
    y = STAKES.distances
    sigma, shape = np.meshgrid(np.linspace(1, 20, 200), np.linspace(1.05, 9, 200))
    f0 = 1 / (sigma * special.gamma(1 - 1 / shape))
    seen = -np.expm1(-((y / sigma[..., None]) ** -shape[..., None]))
    log_posterior = np.log(seen).sum(axis=2) + 68 * np.log(f0) + stats.norm(2, 3).logpdf(shape)
    log_posterior += stats.lognorm(1, scale=np.sqrt(np.mean(y**2))).logpdf(sigma)
    weights, rows = special.softmax(log_posterior), draws_of(fit)
    for name, values in [("sigma", sigma), ("shape", shape), ("f0", f0)]:
        assert_close(rows[name], "mean", (weights * values).sum(), name=name)


@pytest.mark.slow
def test_a_random_effect_of_transects_finds_their_spread():
    log_sigma = np.random.default_rng(2).normal(3, 0.3, 30)
    like = mr.simulate("distance", seed=1, sigma=1, detections=25, effort=[1000] * 30)
    data = mr.simulate("distance", seed=2, like=like, sigma=np.exp(log_sigma).repeat(25))
    fit = quiet_fit("distance", data, sigma="~ (1|transect)")
    assert not fit._diagnosis.sampling
    density = 25 * HALF_NORMAL_F0 * np.exp(-log_sigma).mean() / 2000
    found = [fit.coefficients().loc["sigma:sd(transect)"], fit.summary().loc["density"]]
    for row, truth in zip(found, [log_sigma.std(), density], strict=True):
        assert row["lower"] < truth < row["upper"]


def test_the_evidence_of_the_stakes_is_exact():
    found = quiet_fit("distance", STAKES, priors=PAPERS_PRIOR).evidence()
    shape, rate = PRECISION.args[0], 1 / PRECISION.kwds["scale"]
    exact = special.gammaln(shape) - shape * np.log(rate) + 68 * np.log(HALF_NORMAL_F0)
    exact += 0.1 * np.log(0.1) - special.gammaln(0.1)
    assert found.value == pytest.approx(exact, abs=4.5 * found.se)


def test_clusters_with_covariates_are_summed_as_by_horvitz_and_thompson():
    result = mr.mle("distance", DATA, sigma="~ log(size)", truncation=(5, 60))
    frame = DATA.to_frame()
    effort = frame.groupby(["Region.Label", "Sample.Label"], observed=True)["Effort"].first()
    kept = frame[frame["distance"].between(5, 60) & (frame["Region.Label"] == "field")]
    sigma = result.predict("sigma", kept[["size"]])["estimate"]
    widths = [integrate.quad(lambda y, s=s: np.exp(-((y / s) ** 2) / 2), 5, 60)[0] for s in sigma]
    hectares = 2 * np.array(widths) * effort["field"].sum() / 10
    table = result.summary()["estimate"]
    assert table["cluster_density[field]"] == pytest.approx((1 / hectares).sum())
    assert table["abundance[field]"] == pytest.approx(1500 * (kept["size"] / hectares).sum())
    assert table["density"] == pytest.approx(table["abundance"] / 2400)


def test_rows_add_up_in_every_draw_and_groups_vary_together():
    """Each cluster is half one group and half the other, so only their sum varies."""
    data = mr.simulate(
        "distance", seed=3, sigma=10, density=0.01, dispersion=12, effort=[50] * 30, area=1e4
    )
    frame = pd.concat([data.to_frame().assign(half=half) for half in "ab"])
    whole = quiet_fit("distance", frame).summary().loc["abundance", "sd"]
    rows = draws_of(quiet_fit("distance", frame, by="half"))
    np.testing.assert_allclose(rows["abundance[a]"] + rows["abundance[b]"], rows["abundance"])
    assert_close(rows["abundance"], "sd", whole, whole / np.sqrt(2000))


def test_the_answer_is_the_same_in_any_units():
    frame = DATA.to_frame()
    frame["distance"] /= 1000
    frame["Area"] /= 100
    metres, kilometres = (
        quiet_fit("distance", d, truncation=w) for d, w in [(DATA, 90), (frame, 0.09)]
    )
    expected = metres.summary().loc["abundance"]
    error = expected["sd"] / np.sqrt(expected["ess"])
    assert_close(draws_of(kilometres)["abundance"], "mean", expected["mean"], error)


def test_a_stratum_with_no_detections_has_an_estimate():
    data = mr.Transects(
        [*STAKES.distances, np.nan],
        [1000] * 68 + [500],
        stratum=["North"] * 68 + ["South"],
        area=1e4,
    )
    with pytest.warns(mr.FitWarning, match=r"Nothing was detected for density\[South\]"):
        fit = mr.fit("distance", data, encounter="poisson", seed=1, progress=False)
    rows = draws_of(fit)
    assert_close(rows["density[South]"] / rows["f0"] * 2 * 500, "mean", 0.5)
    assert mr.mle("distance", data).summary().loc["abundance[South]", "estimate"] == 0


def test_a_sound_survey_raises_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mr.fit("distance", DATA, truncation=90, seed=1, progress=False)
        mr.fit("stakes", seed=1, progress=False)


def test_findings_about_the_design(field):
    assert kinds(STAKES) == ["transects"]
    assert kinds(STAKES, encounter="poisson") == []
    assert kinds(DATA, encounter="fixed") == ["transects"]
    assert kinds(mr.read(field / "montrave_line.csv")) == ["units", "repeats"]
    frame = DATA.to_frame()
    data = mr.read(frame.assign(habitat=frame["Region.Label"]), units=DATA.units)
    assert kinds(data, by="species") == []
    assert kinds(data, by="habitat") == ["groups", "empty"]


def test_distances_rounded_to_zero_are_reported():
    data = mr.Transects([*STAKES.distances, *[0] * 60], 1000)
    fit = quiet_fit("distance", data, key="hazard_rate", truncation=20)
    for result in (fit, mr.mle("distance", data, key="hazard_rate", truncation=20)):
        assert "spike" in [finding.kind for finding in result.diagnose()]
    assert quiet_fit("distance", data, truncation=20).check(draws=500).p_value < 0.01


def test_a_few_zeros_do_not_draw_the_maximum_into_an_endless_spike():
    def sigma(zero):
        data = mr.Transects([*STAKES.distances, *[zero] * 6], 1000)
        result = mr.mle("distance", data, key="hazard_rate", truncation=20)
        return result.summary().loc["sigma", "estimate"]

    assert sigma(0) == pytest.approx(sigma(0.1), rel=1e-4)


def test_only_fits_of_the_same_distances_are_compared(tmp_path):
    def fit(**arguments):
        return quiet_fit("distance", DATA, draws=200, **arguments)

    plain = fit(truncation=np.int64(60))
    plain.save(tmp_path / "fit.nc")
    fits = {"plain": mr.load(tmp_path / "fit.nc"), "hazard": fit(truncation=60, key="hazard_rate")}
    assert "abundance[wood]" in mr.average(fits, "loo").summary().index
    for other in (fit(truncation=70), fit(truncation=60, bins=6)):
        with pytest.raises(mr.DataError, match="same truncation and bins"):
            mr.compare({"a": plain, "b": other})


@pytest.mark.parametrize(("name", "reason"), [("p_detect", "truncation="), ("abundance", "area")])
def test_a_quantity_that_the_survey_lacks_says_why(name, reason):
    with pytest.raises(mr.SpecError, match=reason):
        mr.mle("stakes").summary(name)


def test_the_histogram_and_the_curve_have_one_area():
    fit = quiet_fit("distance", DATA, truncation=90, sigma="~ species", key="hazard_rate")
    figure = fit.plot("detection", by="species", bins=6)
    for ax, species in zip(figure.axes, ["hare", "roe"], strict=True):
        bars = sum(bar.get_width() * bar.get_height() for bar in ax.patches)
        assert len(ax.patches) == 6
        assert ax.lines[0].get_ydata().mean() * 90 == pytest.approx(bars, rel=0.02)
        assert 1 / bars == pytest.approx(fit.summary().loc[f"f0[{species}]", "median"], rel=0.02)
    ticks = fit.plot(parameter="abundance").axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == ["field", "wood", "all"]
    plt.close("all")
