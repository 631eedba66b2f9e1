"""The Earth's shape, and places on it."""

import math
from typing import NamedTuple

DAY_S = 86_400.0
LIGHT_KM_S = 299_792.458
ROTATION_RAD_S = 7.2921159e-5
GRAVITY_KM3_S2 = 398_600.4418
GEO_ALTITUDE_KM = 35_786.0

Place = tuple[float, float, float]
"""A place on the ground, as the unit vector of its local vertical."""


class Shape(NamedTuple):
    radius_km: float
    eccentricity_squared: float


SPHERE = Shape(6371.0, 0.0)
"""The spherical Earth of 3GPP TR 38.821."""
WGS84 = Shape(6378.137, 6.69437999014e-3)


def place(latitude_deg: float, longitude_deg: float) -> Place:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    across = math.cos(latitude)
    return across * math.cos(longitude), across * math.sin(longitude), math.sin(latitude)


def coordinates(up: Place) -> tuple[float, float]:
    """Return the latitude and the longitude in degrees."""
    x, y, z = up
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def position_km(shape: Shape, up: Place) -> tuple[float, float, float]:
    x, y, z = up
    normal = shape.radius_km / math.sqrt(1 - shape.eccentricity_squared * z * z)
    return normal * x, normal * y, normal * (1 - shape.eccentricity_squared) * z


def slant_range_km(altitude_km: float, elevation_deg: float) -> float:
    """Return √(R² sin²e + a² + 2aR) - R sin e, on the sphere."""
    rise = SPHERE.radius_km * math.sin(math.radians(elevation_deg))
    return math.sqrt(rise**2 + altitude_km * (altitude_km + 2 * SPHERE.radius_km)) - rise
