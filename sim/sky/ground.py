"""Where a group's terminals stand."""

import bisect
import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from phy.arrays import Floats
from sim.sky import earth
from sim.sky.earth import Place

_PLASTIC = 1.324717957244746
"""The plastic number, which generates the R2 low-discrepancy sequence in the unit square."""
_RIM = 16
PROBES = 256
"""The most places that stand for a group's ground."""
_LONGEST_EDGE_DEG = 1.0
"""GeoJSON's edges are straight in degrees. So short a piece is straight on an equal-area map."""


def _unit_square(terminal: int) -> tuple[float, float]:
    return (0.5 + terminal / _PLASTIC) % 1, (0.5 + terminal / _PLASTIC**2) % 1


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
        return self._at(*_unit_square(terminal))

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


@dataclass(frozen=True, eq=False)
class Region:
    """Triangles on Lambert's equal-area map, where x is the longitude and y the latitude's sine."""

    corners: list[list[float]]
    """For each triangle: x and y of its three corners."""
    shares: list[float]
    """The share of the area that lies in the triangles before each, and then 1."""
    area_km2: float
    names: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def of(cls, outline: Any) -> "Region":
        """Take shapely's valid polygons, in degrees east and north."""
        import shapely

        def equal_area(points: Any) -> Any:
            east, north = np.radians(points).T
            return np.column_stack([east, np.sin(north)])

        flat = shapely.transform(shapely.segmentize(outline, _LONGEST_EDGE_DEG), equal_area)
        flat = shapely.make_valid(flat, method="structure", keep_collapsed=False)
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(flat))
        areas = np.append(0, shapely.area(triangles).cumsum())
        corners = shapely.get_coordinates(triangles).reshape(-1, 8)[:, :6]
        area_km2 = float(areas[-1] * earth.SPHERE.radius_km**2)
        return cls(corners.tolist(), (areas / areas[-1]).tolist(), area_km2)

    @functools.cached_property
    def centre(self) -> Place:
        return middle(np.array(self.probes()))

    def probes(self) -> list[Place]:
        return list(map(self.place, range(PROBES)))

    def place(self, terminal: int) -> Place:
        """Map the terminal's point of the unit square onto the region, preserving area."""
        area, turn = _unit_square(terminal)
        at = bisect.bisect(self.shares, area) - 1
        low, high = self.shares[at : at + 2]
        ax, ay, bx, by, cx, cy = self.corners[at]
        out = math.sqrt((area - low) / (high - low))
        east = ax + out * (bx - ax + turn * (cx - bx))
        sine = ay + out * (by - ay + turn * (cy - by))
        across = math.sqrt(max(1 - sine * sine, 0))
        return across * math.cos(east), across * math.sin(east), sine


Ground = Disc | Sites | Region


def middle(ups: Floats) -> Place:
    """Return the centre of some places, or the first of them if they ring the Earth evenly."""
    mean = ups.mean(axis=0)
    size = np.linalg.norm(mean)
    x, y, z = (mean / size if size > 1e-6 else ups[0]).tolist()
    return x, y, z
