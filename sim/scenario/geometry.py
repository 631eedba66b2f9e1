"""From a point's settings to its sky."""

import functools
import itertools

from sim.scenario.schema.link import Link, Location, Orbit
from sim.scenario.schema.ranges import satellites_of
from sim.scenario.schema.settings import Settings
from sim.sky import earth
from sim.sky.contacts import Contacts, Station
from sim.sky.coverage import Coverage, coverage, frozen
from sim.sky.ground import Disc, Ground, Sites
from sim.sky.orbits import Circular, is_synchronous
from sim.sky.satellites import Satellites
from sim.sky.sky import Sky, centre_of
from sim.streams import stream

_Parts = tuple[Circular | Satellites, tuple[Ground, ...], float]
_sky = functools.lru_cache(8)(Sky)
_contacts = functools.lru_cache(8)(Contacts)


def ground_of(location: Location) -> Ground:
    if location.file:
        return location.file.sites
    return Disc(location.latitude or 0, location.longitude or 0, location.radius or 0)


def sky_of(settings: Settings) -> Sky:
    """Return the sky of a moving satellite. Points with the same sky share its tracks."""
    return _sky(*_parts(settings, settings.seed))


def _parts(settings: Settings, seed: int) -> _Parts:
    orbit = settings.link.orbit
    assert orbit.moves
    grounds = tuple(ground_of(group.location) for group in settings.terminals)
    return _orbits(orbit, grounds, seed), grounds, orbit.min_elevation or 0


@functools.lru_cache(1024)
def _coverage(parts: _Parts, frame_s: float) -> Coverage:
    """It is kept for many more points than a sky is, whose track is large."""
    return coverage(_sky(*parts), frame_s)


def coverage_of(settings: Settings) -> Coverage:
    """Return the link's coverage. A satellite that does not move is always in view."""
    if not settings.link.orbit.moves:
        return frozen(len(settings.terminals))
    # A constellation's statistics are costly, and hardly depend on how the seed has turned it.
    seed = settings.seed if settings.link.orbit.satellites == 1 else 0
    return _coverage(_parts(settings, seed), settings.frame_s)


def stations_of(link: Link) -> tuple[Station, ...]:
    """Return the stations, with those of files. One that has no name gets its number, from 1."""
    found = []
    for keys in link.stations or ():
        if not keys.file:
            found.append(
                Station(keys.name, keys.latitude or 0, keys.longitude or 0, keys.min_elevation)
            )
            continue
        sites, _, _, masks = keys.file.station_list
        assert isinstance(sites, Sites)
        for up, name, mask in itertools.zip_longest(sites.ups.tolist(), sites.names, masks):
            own = keys.min_elevation if mask is None else mask
            found.append(Station(name, *earth.coordinates(up), own))
    return tuple(s._replace(name=s.name or f"station {at}") for at, s in enumerate(found, 1))


def contacts_of(settings: Settings) -> Contacts | None:
    link = settings.link
    return _contacts(sky_of(settings), stations_of(link)) if link.stores else None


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
    walker = orbit.planes or 1, orbit.per_plane or 1, orbit.phasing or 0
    spread_deg = 180 if orbit.pattern == "star" else 360
    return Circular(orbit.altitude or 0, orbit.inclination or 0, longitude, *walker, spread_deg)
