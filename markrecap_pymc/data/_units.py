"""The units of a line transect survey."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from markrecap_pymc._errors import SpecError, unknown

MEASURES = ("distance", "effort", "area")
_METRES = {"cm": 0.01, "m": 1.0, "km": 1e3, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344, "nmi": 1852}
_SQUARE_METRES = {"ha": 1e4, "acre": 4046.8564224} | {f"{k}2": v * v for k, v in _METRES.items()}
_WORDS = {
    "centimet(re|er)s?": "cm",
    "kilomet(re|er)s?": "km",
    "met(re|er)s?": "m",
    "foot|feet": "ft",
    "yards?": "yd",
    "nauticalmiles?|nm(?!i)": "nmi",
    "miles?": "mi",
    "hectares?": "ha",
    "acres": "acre",
    "\u00b2": "2",
    "^(?:square|sq)(.+)": r"\g<1>2",
}


def unit_name(text: Any) -> str | None:
    """``km2`` for ``km^2`` or ``square kilometres``. None if the text is no unit."""
    name = re.sub(r"[\s_.^*]+", "", str(text).casefold())
    for words, short in _WORDS.items():
        name = re.sub(words, short, name)
    return name if name in _METRES or name in _SQUARE_METRES else None


def stated_units(units: Any) -> dict[str, str]:
    """Checked names by measure, from a dict, or from a list or text in the order of `MEASURES`."""
    if isinstance(units, str):
        units = units.split(",")
    if isinstance(units, list | tuple) and len(units) <= len(MEASURES):
        units = dict(zip(MEASURES, units, strict=False))
    if not isinstance(units, Mapping):
        raise SpecError(
            f"units is {units!r}. Give a dict like {{'distance': 'm', 'effort': 'km', "
            "'area': 'ha'}."
        )
    names = {}
    for given, text in units.items():
        measure = str(given).casefold()
        if measure not in MEASURES:
            raise SpecError(unknown("key in units", given, MEASURES))
        valid = _SQUARE_METRES if measure == "area" else _METRES
        if (name := unit_name(text)) is None or name not in valid:
            raise SpecError(unknown(f"unit of {measure}", text, valid))
        names[measure] = name
    return names


@dataclass(frozen=True)
class SurveyUnits:
    distance: str
    effort: str
    area: str

    @classmethod
    def of(cls, units: Any, has_areas: bool) -> "SurveyUnits | None":
        """None where no unit is stated. One that is left out is never guessed."""
        names = stated_units({} if units is None else units)
        if not names:
            return None
        for measure in MEASURES[: 2 + has_areas]:
            if measure not in names:
                raise SpecError(
                    f"The unit of {' and '.join(names)} is stated, but not that of {measure}. "
                    "Give it too, as in units={'distance': 'm', 'effort': 'km', 'area': 'ha'}."
                )
        return cls(**{"area": f"{names['effort']}2"} | names)

    @property
    def strip(self) -> float:
        """The area of one unit of distance by one of effort."""
        return _METRES[self.distance] * _METRES[self.effort] / _SQUARE_METRES[self.area]
