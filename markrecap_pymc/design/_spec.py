"""A model's specification as plain values: everything but the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from markrecap_pymc._errors import SpecError


@dataclass(frozen=True)
class Spec:
    """Formulas by parameter; priors, fixed and starting values by key; the family's options."""

    family: str
    formulas: Mapping[str, str] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    init: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)


def number(value: Any, where: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise SpecError(f"{where} is {value!r}. It must be a number.")
    return float(value)
