"""From a point's settings to its sky."""

import functools

from sim.scenario.schema.link import Location, Orbit
from sim.scenario.schema.ranges import satellites_of
from sim.scenario.schema.settings import Settings
from sim.sky import earth
from sim.sky.coverage import Coverage, coverage, frozen
from sim.sky.ground import Disc, Ground
from sim.sky.orbits import Circular, is_synchronous
from sim.sky.satellites import Satellites
from sim.sky.sky import Sky, centre_of
from sim.streams import stream

_sky = functools.lru_cache(8)(Sky)


def ground_of(location: Location) -> Ground:
    if location.file:
        return location.file.sites
    return Disc(location.latitude or 0, location.longitude or 0, location.radius or 0)


def sky_of(settings: Settings) -> Sky:
    """Return the sky of a moving satellite. Points with the same sky share its tracks."""
    orbit = settings.link.orbit
    assert orbit.moves
    grounds = tuple(ground_of(group.location) for group in settings.terminals)
    return _sky(_orbits(orbit, grounds, settings.seed), grounds, orbit.min_elevation or 0)


def coverage_of(settings: Settings) -> Coverage:
    """Return the link's coverage. A satellite that does not move is always in view."""
    if not settings.link.orbit.moves:
        return frozen(len(settings.terminals))
    return coverage(sky_of(settings), settings.frame_s)


def draws_passes(orbit: Orbit) -> bool:
    """Return whether the seed decides when the satellite passes."""
    return not orbit.file and orbit.longitude is None and not is_synchronous(orbit.altitude or 0)


def _orbits(orbit: Orbit, grounds: tuple[Ground, ...], seed: int) -> Circular | Satellites:
    if orbit.file:
        return satellites_of(orbit)
    longitude = orbit.longitude
    if draws_passes(orbit):
        longitude = stream(seed, "orbit").uniform(-180, 180)
    elif longitude is None:
        longitude = earth.coordinates(centre_of(grounds))[1]
    return Circular(orbit.altitude or 0, orbit.inclination or 0, longitude)
