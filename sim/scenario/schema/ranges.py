"""How far an orbit is from its terminals."""

import functools

from sim.scenario.schema.link import Orbit
from sim.sky import earth
from sim.sky.satellites import Satellites


def least_range_km(orbit: Orbit) -> float | None:
    """Return a frozen geometry's range, or that of a moving satellite at its lowest, overhead."""
    if orbit.file:
        return satellites_of(orbit).lowest_km if orbit.start else None
    if orbit.altitude is None or orbit.elevation is None:
        return orbit.altitude
    return earth.slant_range_km(orbit.altitude, orbit.elevation)


@functools.lru_cache(8)
def satellites_of(orbit: Orbit) -> Satellites:
    assert orbit.file
    assert orbit.start
    return Satellites(orbit.file.elements, orbit.start)
