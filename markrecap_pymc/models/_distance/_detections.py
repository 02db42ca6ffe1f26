"""A survey's detections."""

import numpy as np
import pandas as pd

from markrecap_pymc.data._checks import tidy_table
from markrecap_pymc.data._transects import FLAT, Transects


class Detections:
    """The rows of a container that have a distance.

    Attributes
    ----------
    near, far
        The ends of each one's bin, which are equal for an exact distance.
    table
        All that a formula or ``by`` can name.
    """

    def __init__(self, data: Transects) -> None:
        [self.rows] = np.nonzero(data._detected)
        self.data, self.origin = data, data._origin.take(self.rows)
        distances = data.distances
        pairs = distances if data._binned else np.column_stack([distances, distances])
        self.near, self.far = np.ascontiguousarray(pairs.T)
        self.middle = (self.near + self.far) / 2
        self.transect = data._transect[self.rows]
        self.size = np.ones(len(self.rows)) if data._size is None else data._size[self.rows]
        strata, names = data._stratum_names, np.array(data._transect_names, object)
        own = {"transect": names}
        if strata is not None and len(data._strata) > 1:
            own["transect"] = np.array(strata, object) + " " + names
        own |= {} if strata is None else {"stratum": np.array(strata, object)}
        own |= {} if data._size is None else {"size": data._size}
        table = pd.concat(
            [tidy_table(own | {FLAT[k]: own[k] for k in own}, ""), data._attributes], axis=1
        )
        self.table = tidy_table(table.iloc[self.rows].reset_index(drop=True), "")

    def __len__(self) -> int:
        return len(self.rows)
