import numpy as np
import pandas as pd

import markrecap_pymc as mr

from .cases import Case, Space

_rng = np.random.default_rng(1)
_DESIGN = pd.DataFrame(
    {
        "released": _rng.integers(3, 6, 40),
        "weeks": _rng.integers(1, 3, 40),
        "site": _rng.choice(["hill", "vale"], 40),
        "cover": _rng.integers(0, 4, 40) / 2,
    }
)
DATA = mr.simulate("tagged", seed=1, like=_DESIGN, phi=0.8)
CASES = [
    Case(
        "sites",
        DATA,
        {"phi": "~ site + cover"},
        40,
        shuffled=mr.Observations(DATA.to_frame()[::-1]),
        thorough=True,
        kind="observations",
    )
]
SPACES = [
    Space(
        "three",
        {"phi": 0.8},
        [mr.Observations({"released": [3], "weeks": [2], "alive": [k]}) for k in range(4)],
        mr.Observations({"released": [3] * 20_000, "weeks": 2}),
        lambda d: np.bincount(d.to_frame()["alive"].astype(int)),
    )
]
