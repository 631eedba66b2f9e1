"""Line of sight, shadow fading and clutter loss, from 3GPP TR 38.811, tables 6.6.1-1 and 6.6.2."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Floats

_KA_FROM_HZ = 6e9
_CHANCES = {
    "rural": (0.782, 0.869, 0.919, 0.929, 0.935, 0.94, 0.949, 0.952, 0.998),
    "urban": (0.246, 0.386, 0.493, 0.613, 0.726, 0.805, 0.919, 0.968, 0.992),
    "dense_urban": (0.282, 0.331, 0.398, 0.468, 0.537, 0.612, 0.738, 0.82, 0.981),
}
"""Of a line of sight, at 10° to 90°."""
_LOSSES_DB = {
    "rural": (
        (
            (1.79, 1.14, 1.14, 0.92, 1.42, 1.56, 0.85, 0.72, 0.72),
            (8.93, 9.08, 8.78, 10.25, 10.56, 10.74, 10.17, 11.52, 11.52),
            (19.52, 18.17, 18.42, 18.28, 18.63, 17.68, 16.5, 16.3, 16.3),
        ),
        (
            (1.9, 1.6, 1.9, 2.3, 2.7, 3.1, 3.0, 3.6, 0.4),
            (10.7, 10.0, 11.2, 11.6, 11.8, 10.8, 10.8, 10.8, 10.8),
            (29.5, 24.6, 21.9, 20.0, 18.7, 17.8, 17.2, 16.9, 16.8),
        ),
    ),
    "urban": (
        (
            (4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0),
            (6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0),
            (34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5),
        ),
        (
            (4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0),
            (6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0, 6.0),
            (44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9),
        ),
    ),
    "dense_urban": (
        (
            (3.5, 3.4, 2.9, 3.0, 3.1, 2.7, 2.5, 2.3, 1.2),
            (15.5, 13.9, 12.4, 11.7, 10.6, 10.5, 10.1, 9.2, 9.2),
            (34.3, 30.9, 29.0, 27.7, 26.8, 26.2, 25.8, 25.5, 25.5),
        ),
        (
            (2.9, 2.4, 2.7, 2.4, 2.4, 2.7, 2.6, 2.8, 0.6),
            (17.1, 17.1, 15.6, 14.6, 14.2, 12.6, 12.1, 12.3, 12.3),
            (44.3, 39.9, 37.5, 35.8, 34.6, 33.8, 33.3, 33.0, 32.9),
        ),
    ),
}
"""In the S band, and then in the Ka band: the deviation in sight, that out of it, and clutter."""
TERRAINS = tuple(_CHANCES)


class Terrain(NamedTuple):
    table: Floats
    """(4, elevations): the chance, the two deviations and the clutter loss."""

    @classmethod
    def of(cls, name: str, frequency_hz: float) -> "Terrain":
        return cls(np.array([_CHANCES[name], *_LOSSES_DB[name][frequency_hz >= _KA_FROM_HZ]]))

    def levels_db(self, elevations_deg: ArrayLike, uniform: ArrayLike, normal: ArrayLike) -> Floats:
        """Return the gain over free space, at the nearest tabulated elevation.

        A link has a line of sight while its `uniform` number is under the chance of one.
        """
        columns = (np.add(elevations_deg, 5) // 10 - 1).clip(0, 8).astype(np.int64)
        chance, in_sight_db, blocked_db, clutter_db = self.table[:, columns]
        levels_db: Floats = np.where(
            uniform < chance, in_sight_db * normal, blocked_db * normal - clutter_db
        )
        return levels_db
