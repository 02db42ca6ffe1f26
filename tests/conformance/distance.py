import numpy as np

import markrecap_pymc as mr

from .cases import Case, Space


def _survey():
    """Two strata, two species and clusters, with one empty transect."""
    rng = np.random.default_rng(7)
    counts = rng.poisson(14, 16)
    transect = np.append(np.repeat(np.arange(16), counts), 16)
    n = len(transect)
    species, size = rng.choice(["hare", "roe"], n), 1 + rng.poisson(1.5, n)
    data = mr.Transects(
        np.append(np.ones(n - 1), np.nan),
        rng.uniform(1, 3, 17).round(2)[transect],
        transect=transect % 9,
        stratum=np.where(transect < 9, "wood", "field"),
        area=np.where(transect < 9, 900, 1500),
        size=size,
        attributes={"species": species},
        units={"distance": "m", "effort": "km", "area": "ha"},
    )
    sigma = np.where(species == "roe", 24, 16) * size**0.2
    return mr.simulate("distance", seed=7, like=data, sigma=sigma[:-1], shape=3, truncation=90)


def _case(name, data, thorough=False, **arguments):
    frame = data.to_frame().sample(frac=1, random_state=0)
    shuffled = mr.read(frame, units=data.units)
    return Case(name, data, arguments, data.n_detections, data, shuffled, thorough)


DATA = _survey()
BINNED = mr.simulate("distance", seed=8, like=DATA, sigma=30, bins=[0, 10, 25, 45, 90])
CASES = [
    _case(
        "stakes",
        mr.datasets.load("stakes"),
        priors={"sigma:precision": "Gamma(0.1, 0.1)"},
        encounter="fixed",
    ),
    _case(
        "hazard_rate",
        DATA,
        thorough=True,
        key="hazard_rate",
        truncation=90,
        sigma="~ species + log(size)",
        by="species",
    ),
    _case("binned", BINNED, sigma="~ stratum", fixed={"sigma[wood]": 30}),
]


def _space(name, cuts, **truth):
    middles = np.convolve(cuts, [0.5, 0.5], "valid")
    return Space(
        name,
        truth | {"bins": cuts},
        [mr.Transects([middle], 1) for middle in middles],
        mr.Transects(np.full(5000, middles[0]), 1),
        lambda d: np.histogram(d.distances.mean(axis=1), cuts)[0],
    )


SPACES = [
    _space("half_normal", [0, 1, 2.5, 5, 9, 14], sigma=5),
    _space("hazard_rate", [0, 1, 2.5, 5, 9, 40], sigma=5, shape=2.5),
    _space("left_truncated", [2, 3, 6, 12], sigma=5, shape=1),
]
