import numpy as np

import markrecap_pymc as mr

from .cases import Case, Space

_GROUPS = {"age_class": ["young", "young", "adult", "adult"], "mass": [40.0, 47.5, 52.0, 45.5]}
DATA = mr.simulate(
    "recovery",
    seed=3,
    phi1=0.4,
    phi=0.7,
    r=0.3,
    released=[80, 0, 120, 60],
    occasions=5,
    begin=2001,
    intervals=[1, 1, 2, 0.5, 1],
    groups=_GROUPS,
)
_BACKWARDS = DATA._remade(
    recoveries=DATA.recoveries[::-1], released=DATA.released[::-1], groups=DATA.groups[::-1]
)
SMALL = mr.simulate("recovery", seed=4, phi1=0.5, phi=0.6, r=0.4, released=60, occasions=4)
CASES = [
    Case(
        "joint",
        DATA,
        {"phi1": "~ time", "phi": "~ mass", "r": "~ ringed_as", "fixed": {"r[2005]": 0.25}},
        1040,
        shuffled=_BACKWARDS,
        thorough=True,
    ),
    Case(
        "ordered",
        SMALL,
        {"structure": "T/A/C", "ordered": True},
        240,
        thorough=True,
        refused=("mle",),
        drawn_in_python=True,
    ),
]


def _space(name, truth, intervals):
    def table(row, released):
        return mr.Recoveries([[0] * 4, row], [0, released], intervals=intervals, ringed_as=name)

    return Space(
        name,
        truth | {"phi": [0.9, 0.6, 0.8, 0.7], "r": [0.3, 0.7, 0.5, 0.6]},
        [table(row, 1) for row in np.eye(5, dtype=int)[1:, :4]],
        table([0] * 4, 20_000),
        lambda d: [*d.recoveries[1, 1:], d.released[1] - d.recoveries[1].sum()],
    )


SPACES = [_space("young", {"phi1": [0.2, 0.35]}, None), _space("adult", {}, [1, 0.5, 2, 1])]
