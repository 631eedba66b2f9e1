"""Where a group's terminals stand."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from phy.arrays import Floats
from sim.sky import earth
from sim.sky.earth import Place

_PLASTIC = 1.324717957244746
"""The plastic number, which generates the R2 low-discrepancy sequence in the unit square."""
_RIM = 16
PROBES = 256
"""The most places that stand for a group's ground."""


@dataclass(frozen=True)
class Disc:
    """Terminals spread evenly by area. Each keeps its place whatever their count."""

    latitude_deg: float
    longitude_deg: float
    radius_km: float

    @functools.cached_property
    def centre(self) -> Place:
        return earth.place(self.latitude_deg, self.longitude_deg)

    def place(self, terminal: int) -> Place:
        return self._at((0.5 + terminal / _PLASTIC) % 1, (0.5 + terminal / _PLASTIC**2) % 1)

    def probes(self) -> list[Place]:
        """Return a representative set of places. Any prefix of the list is representative too."""
        if not self.radius_km:
            return [self.centre]
        rim = [self._at(1, at / _RIM) for at in range(_RIM)]
        return [self.centre, *rim, *map(self.place, range(PROBES - _RIM - 1))]

    @functools.cached_property
    def _axes(self) -> tuple[float, Place, Place]:
        """The height of its cap on the unit sphere, and the north and the east of its centre."""
        north = earth.place(self.latitude_deg + 90, self.longitude_deg)
        height = 2 * math.sin(self.radius_km / earth.SPHERE.radius_km / 2) ** 2
        return height, north, earth.place(0, self.longitude_deg + 90)

    def _at(self, area: float, turn: float) -> Place:
        """Return the place whose circle holds that share of the `area`, a `turn` from north."""
        (height, (nx, ny, nz), (ex, ey, _)), (x, y, z) = self._axes, self.centre
        drop = area * height
        out, up = math.sqrt(drop * (2 - drop)), 1 - drop
        north, east = out * math.cos(math.tau * turn), out * math.sin(math.tau * turn)
        return up * x + north * nx + east * ex, up * y + north * ny + east * ey, up * z + north * nz


@dataclass(frozen=True, eq=False)
class Sites:
    """Terminals go round the sites in turn."""

    ups: Floats
    """(sites, 3)"""
    names: tuple[str, ...] = ()

    @functools.cached_property
    def centre(self) -> Place:
        return middle(self.ups)

    def place(self, terminal: int) -> Place:
        x, y, z = self.ups[terminal % len(self.ups)].tolist()
        return x, y, z

    def probes(self) -> list[Place]:
        count = len(self.ups)
        rows = [*self.ups.argmin(axis=0), *self.ups.argmax(axis=0)]
        rows += [int(at / _PLASTIC % 1 * count) for at in range(PROBES)]
        rows += range(min(count, PROBES))
        return list(dict.fromkeys(map(self.place, rows)))[:PROBES]


Ground = Disc | Sites


def middle(ups: Floats) -> Place:
    """Return the centre of some places, or the first of them if they ring the Earth evenly."""
    mean = ups.mean(axis=0)
    size = np.linalg.norm(mean)
    x, y, z = (mean / size if size > 1e-6 else ups[0]).tolist()
    return x, y, z
