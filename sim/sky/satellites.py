"""Real satellites, moved by SGP4."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, NamedTuple

import numpy as np

from phy.arrays import Floats
from sim.sky import earth
from sim.sky.orbits import turning_with_earth

_NOON_2000, _JULIAN_2000 = datetime(2000, 1, 1, 12, tzinfo=UTC), 2_451_545


class Satellite(NamedTuple):
    name: str
    elements: Any
    """A `Satrec` of sgp4."""

    @property
    def epoch(self) -> datetime:
        days = self.elements.jdsatepoch - _JULIAN_2000 + self.elements.jdsatepochF
        return _NOON_2000 + timedelta(days=days)

    @property
    def perigee_km(self) -> float:
        return float(self.elements.altp * self.elements.radiusearthkm)


@dataclass(frozen=True)
class Satellites:
    members: tuple[Satellite, ...]
    start: datetime
    """Time 0."""
    shape: ClassVar = earth.WGS84

    @functools.cached_property
    def lowest_km(self) -> float:
        return min(each.perigee_km for each in self.members)

    def positions_km(self, times_s: Floats) -> Floats:
        from skyfield.sgp4lib import theta_GMST1982

        start = self.start
        seconds = start.second + start.microsecond / 1e6 + times_s
        times = _timescale().utc(*start.timetuple()[:5], seconds)
        angles, _ = theta_GMST1982(times.whole, times.ut1_fraction)
        return turning_with_earth(_fixed_km(self.members, start, times_s), angles)

    def decays(self, end_s: float) -> Iterator[tuple[Satellite, datetime]]:
        """Yield each one that is down by `end_s`, with about when it came down."""
        for each in self.members:
            epoch_s = (each.epoch - self.start).total_seconds()
            times_s = np.linspace(min(epoch_s, 0), end_s, 500)
            (down,) = np.isnan(_fixed_km((each,), self.start, times_s)[0, :, 0]).nonzero()
            if down.size:
                yield each, self.start + timedelta(seconds=times_s[down[0]])


def _fixed_km(members: tuple[Satellite, ...], start: datetime, times_s: Floats) -> Floats:
    """Return positions in SGP4's own frame. Long after a decay it gives wild ones, and no error."""
    from sgp4.api import SatrecArray

    since = start - _NOON_2000
    days = (since.seconds + since.microseconds / 1e6 + times_s) / earth.DAY_S
    whole = np.full(times_s.size, float(_JULIAN_2000 + since.days))
    errors, positions, _ = SatrecArray([each.elements for each in members]).sgp4(whole, days)
    apogees = [(1 + each.elements.alta) * each.elements.radiusearthkm for each in members]
    wild = np.linalg.norm(positions, axis=-1) > 1.5 * np.array(apogees)[:, None]
    return np.where((wild | (errors > 0))[..., None], np.nan, positions)


@functools.cache
def _timescale() -> Any:
    """Return skyfield's with the tables that it ships, so that it downloads nothing."""
    from skyfield.api import load

    return load.timescale(builtin=True)
