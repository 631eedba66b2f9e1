"""Attempts by the elevation at which they were made."""

from collections.abc import Sequence

import numpy as np

from sim.measure import clusters
from sim.measure.tally import Counters
from sim.network.records import Decoded
from sim.stats.arrays import Floats

WIDTH_DEG, BANDS = 5, 18
_COUNTED = ("delivered", "failed", "delay_s")
COLUMNS = (*_COUNTED, *clusters.COLUMNS)


class ElevationMeter:
    def __init__(self) -> None:
        self._sums = [0.0] * (BANDS * len(_COUNTED))
        self.clusters = clusters.Clusters(BANDS)

    def add(self, decoded: Decoded, groups: Sequence[Counters]) -> None:
        """Count some attempts by their band, and their levels into their groups."""
        sent, row = decoded.sent, self._sums
        attempts: dict[int, int] = {}
        for position, cause in zip(decoded.positions, decoded.causes, strict=True):
            packet, link = sent.packets[position], sent.sights[position]
            own, band = groups[packet.group], int((link.elevation_deg or 0) / WIDTH_DEG - 1e-9)
            own.esn0_db += link.esn0_db * len(sent.slots[position])
            attempts[band], at = attempts.get(band, 0) + 1, len(_COUNTED) * band
            if cause is None and packet.fate == "delivered":
                row[at] += 1
                row[at + 2] += (packet.finished_s or 0) - packet.generated_s
            else:
                row[at + 1] += 1
        for band, count in attempts.items():
            self.clusters.grow(band, count)

    def take(self) -> dict[str, Floats]:
        """Return each band's `COLUMNS` since the last call."""
        sums, self._sums = self._sums, [0.0] * len(self._sums)
        counted = dict(zip(_COUNTED, np.reshape(sums, (BANDS, -1)).T, strict=True))
        return counted | self.clusters.take()
