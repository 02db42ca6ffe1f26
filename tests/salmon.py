"""The two designs of Muthukumarana et al. (2008), from which the salmon data sets are drawn."""

import numpy as np

import markrecap_pymc as mr

TRUTHS = {
    "design": {"q": 0.99, "p": 0.8, "mu": np.arange(1.0, 6.0), "Sigma": 0.8 + 0.2 * np.eye(5)},
    "columbia": {
        "q": [0.99, 0.91, 0.77],
        "p": [0.96, 0.97, 0.98],
        "mu": [2.23, 2.60, 2.78],
        "Sigma": [[0.19, 0.16, 0.15], [0.16, 0.17, 0.16], [0.15, 0.16, 0.18]],
    },
}
_DESIGNS = {
    "design": {"released": 500},
    "columbia": {"released": 324, "lines": ["Wanapum", "Priest Rapids", "Hanford Reach"]},
}


def draw(name):
    data = mr.simulate("travel_time", seed=2008, **TRUTHS[name], **_DESIGNS[name])
    return mr.Passages(data.days.round(4), data.lines)
