"""Where satellites are at any time."""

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
    """One satellite, which crosses the equator northwards at time 0. Its plane does not drift."""

    altitude_km: float
    inclination_deg: float
    longitude_deg: float
    shape: ClassVar = earth.SPHERE

    def positions_km(self, times_s: Floats) -> Floats:
        radius, tilt = self.shape.radius_km + self.altitude_km, math.radians(self.inclination_deg)
        kepler = math.sqrt(earth.GRAVITY_KM3_S2 / radius**3)
        along = times_s * (earth.ROTATION_RAD_S if is_synchronous(self.altitude_km) else kepler)
        sine = np.sin(along)
        fixed = np.stack([np.cos(along), sine * math.cos(tilt), sine * math.sin(tilt)], axis=-1)
        turned = earth.ROTATION_RAD_S * times_s - math.radians(self.longitude_deg)
        return turning_with_earth(radius * fixed[None], turned)
