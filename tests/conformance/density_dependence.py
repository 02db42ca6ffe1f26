import numpy as np
import pandas as pd

import markrecap_pymc as mr

from .cases import Case

YEARS = np.setdiff1d(np.arange(1990, 2014), [1996, 1997, 2005])
PONDS = pd.DataFrame({"ponds": np.random.default_rng(3).gamma(9, 40, 24)}, range(1990, 2014))
TRUTH = {"beta": [0.7, -0.001], "sigma2": 0.03}


def _case(name, data, thorough=False, **arguments):
    """All the surveys are one observation. Written out, a missing year has a blank row."""
    frame = data.to_frame().set_index("year")
    blanks, shuffled = frame.reindex(PONDS.index), frame.sample(frac=1, random_state=0)
    first, second, third = (
        mr.Counts(rows.index, **rows, covariates=PONDS) for rows in (frame, blanks, shuffled)
    )
    return Case(name, first, arguments, None, second, third, thorough, ("mle",))


KNOWN = mr.simulate("density_dependence", seed=1, years=YEARS, se=np.linspace(30, 70, 21), **TRUTH)
ESTIMATED = mr.simulate("density_dependence", seed=2, years=YEARS, sigma2_obs=0.01, **TRUTH)
CASES = [
    _case("ricker", KNOWN, True, lags=2, growth="~ ponds", priors={"beta[0]": "Normal(0.5, 1)"}),
    _case("gompertz", ESTIMATED, form="gompertz", lags=2, fixed={"beta[1]": -0.5}),
]

# Its outcomes are continuous. tests/test_density_dependence_likelihood.py integrates over them.
SPACES = []
