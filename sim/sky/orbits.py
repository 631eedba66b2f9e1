"""Where satellites are at any time."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from phy.arrays import Floats
from sim.sky import earth

_SYNCHRONOUS_KM = 25.0
"""A circular orbit within this of the geostationary altitude is taken as synchronous."""


class Orbits(Protocol):
    shape: ClassVar[earth.Shape]

    @property
    def names(self) -> tuple[str, ...]: ...

    def positions_km(self, times_s: Floats) -> Floats:
        """Return (satellites, times, 3), with NaN where one has no orbit any more."""


def is_synchronous(altitude_km: float) -> bool:
    """Return whether a satellite at this altitude is taken to keep pace with the Earth."""
    return abs(altitude_km - earth.GEO_ALTITUDE_KM) <= _SYNCHRONOUS_KM


def turning_with_earth(fixed_km: Floats, angles: Floats) -> Floats:
    """Return positions (satellites, times, 3) as seen from an Earth that has turned by `angles`."""
    across = (fixed_km[..., 0] + 1j * fixed_km[..., 1]) * np.exp(-1j * angles)
    return np.stack([across.real, across.imag, fixed_km[..., 2]], axis=-1)


@dataclass(frozen=True)
class Circular:
    """A Walker constellation, by default of one satellite. Its planes do not drift.

    At time 0, plane p of P has its ascending node at the longitude plus p / P of the `spread_deg`.
    Its satellite s of S is (s + phasing · p / P) / S of a turn past that node.
    """

    altitude_km: float
    inclination_deg: float
    longitude_deg: float
    planes: int = 1
    per_plane: int = 1
    phasing: int = 0
    spread_deg: float = 360
    shape: ClassVar = earth.SPHERE

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(f"P{p}-S{s}" for p in range(self.planes) for s in range(self.per_plane))

    def positions_km(self, times_s: Floats) -> Floats:
        radius, tilt = self.shape.radius_km + self.altitude_km, math.radians(self.inclination_deg)
        kepler = math.sqrt(earth.GRAVITY_KM3_S2 / radius**3)
        rate = earth.ROTATION_RAD_S if is_synchronous(self.altitude_km) else kepler
        found = np.empty((self.planes, self.per_plane, times_s.size, 3))
        for plane, own in enumerate(found):
            turns = (
                np.arange(self.per_plane) + self.phasing * plane / self.planes
            ) / self.per_plane
            along = times_s * rate + math.tau * turns[:, None]
            sine = np.sin(along)
            fixed = np.stack([np.cos(along), sine * math.cos(tilt), sine * math.sin(tilt)], axis=-1)
            node = math.radians(self.longitude_deg + plane * self.spread_deg / self.planes)
            own[:] = turning_with_earth(radius * fixed, earth.ROTATION_RAD_S * times_s - node)
        return found.reshape(-1, times_s.size, 3)
