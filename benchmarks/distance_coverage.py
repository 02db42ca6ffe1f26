"""How often the 95% interval of abundance holds the truth, in simulated line transect surveys.

Each survey is fitted with the key that it was drawn from, by ``mr.fit`` and by ``mr.mle``.

    uv run python benchmarks/distance_coverage.py [--surveys 60]
"""

import argparse
import warnings
from typing import Any

import numpy as np

import markrecap_pymc as mr

AREA, DENSITY, TRUNCATION = 1000, 1.0, 50
# Transects, their mean length in km, the variance of a count over its mean, and the key's shape.
DESIGNS = {
    "20 transects, Poisson counts": (20, 1, 1, None),
    "20 transects, clumped": (20, 1, 5, None),
    "5 transects, clumped": (5, 4, 5, None),
    "20 transects, clumped, hazard-rate": (20, 1, 5, 3),
}


def intervals(seed: int, lines: int, length: float, dispersion: float, shape: Any) -> np.ndarray:
    model = {"key": "half_normal" if shape is None else "hazard_rate", "truncation": TRUNCATION}
    truth = {"sigma": 20, "shape": shape, "density": DENSITY, "dispersion": dispersion}
    design = {"effort": length * np.linspace(0.5, 1.5, lines), "area": AREA, "units": "m,km,ha"}
    data = mr.simulate("distance", seed=seed, **model, **truth, **design)
    posterior = mr.fit("distance", data, **model, chains=2, tune=300, seed=seed, progress=False)
    results = (posterior, mr.mle("distance", data, **model))
    return np.array([r.summary("abundance").loc["abundance", ["lower", "upper"]] for r in results])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=60)
    surveys = parser.parse_args().surveys
    warnings.simplefilter("ignore", mr.FitWarning)
    print("| Design | `fit` covers | `mle` covers | Median ratio of widths |\n|---|---|---|---|")
    for name, design in DESIGNS.items():
        lower, upper = np.array([intervals(seed, *design) for seed in range(surveys)]).T
        covered = ((lower < AREA * DENSITY) & (upper > AREA * DENSITY)).mean(axis=1)
        ratio = np.nanmedian(np.divide(*(upper - lower)))
        print(f"| {name} | {covered[0]:.0%} | {covered[1]:.0%} | {ratio:.2f} |", flush=True)
    print(f"\nA true 95% has a standard error of {np.sqrt(0.95 * 0.05 / surveys):.1%} here.")


if __name__ == "__main__":
    main()
