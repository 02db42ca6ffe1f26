"""One builder a family. Each returns an ordinary ``pm.Model``."""

from markrecap_pymc.models._cjs._family import cjs
from markrecap_pymc.models._density_dependence._family import density_dependence
from markrecap_pymc.models._distance._family import distance
from markrecap_pymc.models._multistate._family import multistate
from markrecap_pymc.models._recovery._family import recovery
from markrecap_pymc.models._stopover._family import stopover
from markrecap_pymc.models._travel_time._family import travel_time

__all__ = [
    "cjs",
    "density_dependence",
    "distance",
    "multistate",
    "recovery",
    "stopover",
    "travel_time",
]
