"""The detection functions against quadrature, and truncation, bins and simulation."""

from itertools import product

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, special, stats

import markrecap_pymc as mr
from markrecap_pymc.kernels import _distance

from .support import Z, problem_of

SHAPES = [None, 0.2, 0.5, 0.999, 1, 1.002, 2.5, 30]
WINDOWS = [(0, 0.02), (0, 0.8), (0, 1), (0, 3), (0.3, 0.9), (0.5, 2), (2, 2.01), (4, 9)]


def g(y, sigma, shape):
    if shape is None:
        return np.exp(-(y**2) / (2 * sigma**2))
    with np.errstate(all="ignore"):
        return -np.expm1(-((np.float64(y) / sigma) ** -shape))


def area(near, far, sigma, shape):
    options = {"epsabs": 0, "epsrel": 1e-12, "limit": 200}
    points = [sigma] if near < sigma < far else None
    return integrate.quad(g, near, far, (sigma, shape), points=points, **options)[0]


def logged(shape):
    return np.log([] if shape is None else [shape])


@pytest.mark.parametrize("shape", SHAPES)
def test_integrals_match_quadrature(shape):
    for near, far in WINDOWS:
        [[value]] = _distance.log_areas(np.zeros(1), logged(shape), np.array([near, far], float))
        assert value == pytest.approx(np.log(area(near, far, 1, shape)), abs=1e-10)


@pytest.mark.parametrize("shape", [None, 1.01, 2, 7])
def test_untruncated_integrals_have_their_closed_forms(shape):
    expected = np.sqrt(np.pi / 2) if shape is None else special.gamma(1 - 1 / shape)
    [[value]] = _distance.log_areas(np.log([3.0]), logged(shape), np.array([0, np.inf]))
    assert np.exp(value) == pytest.approx(3 * expected, rel=1e-12)


@pytest.mark.parametrize("near", [10, 35.3, 35.4, 500])
def test_the_far_tail_of_a_half_normal_does_not_underflow(near):
    [[value]] = _distance.log_areas(np.zeros(1), logged(None), np.array([near, np.inf]))
    assert value == pytest.approx(stats.norm.logsf(near) + np.log(2 * np.pi) / 2, rel=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_slopes_match_finite_differences(shape):
    near, far = np.array([0.5, 0.5, 0.9, 2, 4]), np.array([0.5, 0.9, 2, 2, 4])
    step, rights = 1e-6, [4, np.inf] if shape is None or shape > 2 else [4]
    for sigma, left, right in product([0.3, 1.1, 3, 20], [0, 0.5], rights):

        def at(up, out, sigma=sigma, ends=(left, right)):
            scales = np.full(5, np.log(sigma) + up)
            return _distance.loglik(scales, logged(shape) + out, np.array(ends, float), near, far)

        for slope, move in zip(at(0, 0)[1:], step * np.eye(2), strict=True):
            numerical = (at(*move)[0] - at(*-move)[0]) / (2 * step)
            np.testing.assert_allclose(slope, numerical, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("shape", [None, 2.5])
def test_loglik_of_exact_distances_each_with_its_sigma(shape):
    data = mr.Transects([0, 3, np.nan, 30, 8], 1, transect=[1, 1, 2, 1, 1])
    expected = sum(
        np.log(g(y, sigma, shape) / area(0, 10, sigma, shape))
        for y, sigma in [(0, 4), (3, 5), (8, 7)]
    )
    value = mr.loglik("distance", data, sigma=[4, 5, 6, 7], shape=shape, truncation=10)
    assert value == pytest.approx(expected, rel=1e-11)


def test_distances_on_the_cuts_are_all_counted_each_in_the_nearer_bin():
    data = mr.Transects([0, 10, 20], 1000)
    fitted = problem_of("distance", data, bins=[0, 10, 20]).fitted_data
    assert fitted.distances.tolist() == [[0, 10], [0, 10], [10, 20]]
    first = area(0, 10, 9, None) / area(0, 20, 9, None)
    value = mr.loglik("distance", data, sigma=9, bins=[0, 10, 20])
    assert value == pytest.approx(np.log(first**2 * (1 - first)))


@pytest.mark.parametrize("bins", [8, np.linspace(0, 2.4, 9), "0,0.3,0.6,0.9,1.2,2.4"])
def test_rounding_error_moves_no_distance_across_a_cut(bins):
    problem = problem_of("distance", mr.Transects([0.9, 2.4], 100), truncation=2.4, bins=bins)
    assert problem.fitted_data.distances[:, 1].tolist() == [0.9, 2.4]


def test_a_transect_whose_only_detection_is_truncated_keeps_its_effort():
    data = mr.Transects([1, 2, 50], [100, 100, 300], transect=["a", "a", "b"])
    fitted = problem_of("distance", data, truncation=10).fitted_data
    assert (fitted.n_detections, fitted.n_transects, fitted.total_effort) == (2, 2, 400)


def test_recorded_bins_can_be_merged_and_truncated():
    data = mr.Transects([[0, 5], [5, 10], [20, 40], [40, 80]], 1000)
    assert problem_of("distance", data).window.cuts == (0, 5, 10, 20, 40, 80)
    merged = problem_of("distance", data, bins=[0, 10, 40]).fitted_data
    assert merged.distances.tolist() == [[0, 10], [0, 10], [10, 40]]


@pytest.mark.parametrize(
    ("truth", "cdf"),
    [
        ({}, stats.halfnorm(scale=4).cdf),
        ({"truncation": (2, 6)}, stats.truncnorm(0.5, 1.5, scale=4).cdf),
        ({"shape": 3}, lambda y: area(0, y, 4, 3) / (4 * special.gamma(2 / 3))),
    ],
)
def test_simulated_distances_follow_the_detection_function(truth, cdf):
    data = mr.simulate("distance", seed=1, sigma=4, detections=600, effort=1, **truth)
    assert stats.kstest(data.distances, np.vectorize(cdf)).pvalue > 1e-4


def test_pymc_draws_the_middles_of_bins():
    like = mr.Transects(np.ones(2000), 1)
    model = mr.build("distance", like, bins=[0, 2, 6, 20], encounter="fixed")
    given = pm.do(model, {"sigma": 4.0})["distances"]
    middles, counts = np.unique(pm.draw(given, 1, 1, mode="FAST_COMPILE"), return_counts=True)
    chances = np.diff(stats.halfnorm(scale=4).cdf([0, 2, 6, 20]))
    assert middles.tolist() == [1, 4, 13]
    assert stats.chisquare(counts, 2000 * chances / chances.sum()).pvalue > 1e-4


@pytest.mark.parametrize("dispersion", [1, 4])
def test_simulated_counts_follow_the_density(dispersion):
    design = {"effort": np.full(2000, 0.5), "units": "m,km,ha", "dispersion": dispersion}
    data = mr.simulate("distance", seed=1, sigma=20, density=2, **design)
    counts = data.to_frame().groupby("Sample.Label")["distance"].count()
    mean = 2 * (2 * 20 * np.sqrt(np.pi / 2) * 500 / 1e4)
    assert len(counts) == 2000
    for values, expected in [(counts, mean), ((counts - mean) ** 2, dispersion * mean)]:
        assert abs(values.mean() - expected) < Z * values.sem()


EXACT = mr.Transects([1, 4, 9, 2], 100, attributes={"wind": [1, 2, np.nan, 3]})
IN_BINS = mr.Transects([[5, 10], [10, 20]], 100)
HAZARD = {"key": "hazard_rate"}
PRECISION = {"sigma:precision": "Gamma(1, 1)"}


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (EXACT, {"key": "hazard"}, "Did you mean 'hazard_rate'"),
        (EXACT, {"encounter": "poison"}, "Did you mean 'poisson'"),
        (EXACT, {"truncation": -1}, "truncation is -1"),
        (EXACT, {"truncation": "5%"}, "truncation is '5%'"),
        (EXACT, {"truncation": True}, "truncation is True"),
        (EXACT, {"truncation": 0.5}, "None of the data's 4 detections"),
        (EXACT, {"bins": 4}, "needs truncation="),
        (EXACT, {"bins": [0, 5, 3]}, "increasing cuts"),
        (EXACT, {"bins": [0, 5, 10], "truncation": 7}, "must be at cuts"),
        (EXACT, {"bins": [0, 5, 10], "truncation": 5}, "only one bin"),
        (EXACT, {"sigma": "~ wnd"}, "Did you mean 'wind'"),
        (EXACT, {"sigma": "~ wind"}, "row 3: wind is missing"),
        (EXACT, {"by": "wind"}, "row 3: wind is missing"),
        (EXACT, {"by": "stratum"}, "Strata have rows of their own"),
        (EXACT, {"fixed": {"shape": 2}}, "A half-normal has no shape"),
        (EXACT, {"fixed": {"sigma": 0}}, "above zero"),
        (EXACT, {"fixed": {"sigma": 3}}, "nothing to estimate"),
        (EXACT, {"fixed": {"shape": 1}} | HAZARD, "finite area"),
        (EXACT, {"priors": {"shape": "Gamma(2, 1)"}} | HAZARD, "finite area"),
        (EXACT, {"priors": PRECISION | {"sigma": "HalfNormal(5)"}}, "cannot stand beside"),
        (IN_BINS, {}, r"truncation=\(5, 20\); if they were, give truncation=20"),
        (IN_BINS, {"truncation": 15}, "split the data's bin from 10 to 20"),
        (mr.Transects([0, 0], 1), {}, "all on the line"),
        (mr.Transects([np.nan], 1), {}, "None of the data's 0"),
    ],
)
def test_a_wrong_model_is_refused_before_compiling(data, arguments, message, no_compiling):
    with pytest.raises((mr.SpecError, mr.DataError), match=message):
        mr.fit("distance", data, **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"density": 1}, "Give the design"),
        ({"effort": 1, "density": 1, "detections": 5}, "not both"),
        ({"effort": 1, "density": 1e9}, "Check the units"),
        ({"effort": 1, "density": 1, "dispersion": 0.5}, "dispersion is 0.5"),
        ({"effort": 1, "detections": 5, "key": "hazard_rate"}, "needs shape="),
        ({"like": EXACT, "effort": 1}, "like= sets the design"),
    ],
)
def test_a_wrong_simulation_is_refused(arguments, message):
    with pytest.raises(mr.SpecError, match=message):
        mr.simulate("distance", seed=1, sigma=2, **arguments)
