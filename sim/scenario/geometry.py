"""From a point's settings to its budget, its ranges and its sky."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from sim.scenario.link import Location, Orbit
from sim.sky import earth
from sim.sky.budget import Budget
from sim.sky.ground import Disc, Ground
from sim.sky.orbits import Circular, is_synchronous
from sim.sky.satellites import Satellites
from sim.sky.sky import Sky, centre_of
from sim.sky.survey import Survey, survey
from sim.streams import stream

if TYPE_CHECKING:
    from sim.scenario.schema import Settings

_sky = functools.lru_cache(8)(Sky)


def budget_of(settings: Settings) -> Budget | None:
    """Return the budget of `link.eirp`, or else of the first group's, if it is complete."""
    link = settings.link
    eirp = settings.terminals[0].eirp if link.eirp is None else link.eirp
    if link.frequency is None or link.g_over_t is None or eirp is None:
        return None
    if least_range_km(link.orbit) is None:
        return None
    return Budget(link.frequency, eirp, link.g_over_t, link.losses_db, link.symbol_rate)


def least_range_km(orbit: Orbit) -> float | None:
    """Return a frozen geometry's range, or that of a moving satellite at its lowest, overhead."""
    if orbit.file:
        return satellites_of(orbit).lowest_km if orbit.start else None
    if orbit.altitude is None or orbit.elevation is None:
        return orbit.altitude
    return earth.slant_range_km(orbit.altitude, orbit.elevation)


@functools.lru_cache(8)
def satellites_of(orbit: Orbit) -> Satellites:
    """Of several sets of elements for one satellite, that nearest to the start is taken."""
    file, start = orbit.file, orbit.start
    assert file
    assert start
    nearest = (min(sets, key=lambda each: abs(each.epoch - start)) for sets in file.elements)
    return Satellites(tuple(nearest), start)


def ground_of(location: Location) -> Ground:
    if location.file:
        return location.file.sites
    return Disc(location.latitude or 0, location.longitude or 0, location.radius or 0)


def sky_of(settings: Settings) -> Sky | None:
    """Return the sky, if the satellite moves. Points that have the same one share its tracks."""
    orbit = settings.link.orbit
    if not orbit.moves:
        return None
    grounds = tuple(ground_of(group.location) for group in settings.terminals)
    return _sky(_orbits(orbit, grounds, settings.seed), grounds, orbit.min_elevation or 0)


def survey_of(settings: Settings) -> Survey | None:
    sky = sky_of(settings)
    return survey(sky, settings.frame_s) if sky else None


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
