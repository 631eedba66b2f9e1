"""How a link's level follows its geometry."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Floats


class PathGain(NamedTuple):
    """The level over that at the least range, with no gain from the antennas."""

    least_km: float | None
    """The least range, if a link budget makes the level depend on range."""
    antennas: tuple[tuple[float, float], ...]
    """Pairs of an elevation and a gain in dB, with straight lines between, and level beyond."""

    def antenna_db(self, elevation_deg: float) -> float:
        low_deg, low_db = self.antennas[0] if self.antennas else (0.0, 0.0)
        for high_deg, high_db in self.antennas:
            if low_deg <= elevation_deg < high_deg:
                return low_db + (high_db - low_db) * (elevation_deg - low_deg) / (
                    high_deg - low_deg
                )
            if elevation_deg >= high_deg:
                low_deg, low_db = high_deg, high_db
        return low_db

    def ratio(self, elevation_deg: float, range_km: float) -> float:
        gain = (self.least_km / range_km) ** 2 if self.least_km else 1.0
        return gain * 10 ** (self.antenna_db(elevation_deg) / 10) if self.antennas else gain

    def ratios(self, elevations_deg: Floats, ranges_km: Floats) -> Floats:
        """Return `ratio` for many. For one, numpy would take longer than the rest of an attempt."""
        gains = (self.least_km / ranges_km) ** 2 if self.least_km else np.ones(ranges_km.size)
        if self.antennas:
            gains *= 10 ** (np.interp(elevations_deg, *np.transpose(self.antennas)) / 10)
        return gains
