import markrecap_pymc as mr

from .multistate import case, field_like, space

_DESIGN = {"released": 25, "occasions": 5, "intervals": [1, 2, 1, 1]}
DATA = field_like(mr.simulate("stopover", seed=6, phi=0.8, p=0.6, transience=0.3, **_DESIGN), 6)
CASES = [
    case(DATA, "regression", phi="~ wind + mass", p="~ time", transience="~ sex + mass"),
    case(DATA, "pooled", True, ("bic", "mle"), phi="~ sex", by="season"),
]

_TRUTH = {"phi": [0.9, 0.6, 0.8], "p": [0.3, 0.7, 0.5], "transience": [0.3, 0.5, 0.2]}
SPACES = [space("plain", _TRUTH, "1", "1"), space("late", _TRUTH, "01", "1", (), [1, 3, 2])]
