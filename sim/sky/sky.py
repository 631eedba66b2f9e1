"""Satellites over a service area."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats
from sim.sky import earth
from sim.sky.earth import DAY_S, Place
from sim.sky.ground import Ground, middle
from sim.sky.orbits import Orbits
from sim.sky.track import track

Site = tuple[float, ...]
"""A place as the kernels take it."""
Span = tuple[float, float]
_PASS_PROBES = 48


class LookAngles(NamedTuple):
    elevation_deg: float
    range_km: float
    rate_km_s: float


def centre_of(grounds: tuple[Ground, ...]) -> Place:
    return middle(np.array([ground.centre for ground in dict.fromkeys(grounds)]))


class Sky:
    """Visibility and look angles. The satellites' track is computed day by day, on demand."""

    def __init__(
        self, orbits: Orbits, grounds: tuple[Ground, ...], min_elevation_deg: float
    ) -> None:
        from sim.sky import kernels

        self.orbits, self.grounds, self._kernels = orbits, grounds, kernels
        mask = math.radians(min_elevation_deg)
        self._mask = math.cos(mask), math.sin(mask)
        self.track = functools.lru_cache(24)(functools.partial(track, orbits, centre_of(grounds)))
        self._two_days = functools.lru_cache(4)(self._joined)
        self.passes_on = functools.lru_cache(4096)(self._passes_on)

    def site(self, up: Place) -> Site:
        return earth.position_km(self.orbits.shape, up) + up

    def look_angles(self, site: Site, time_s: float) -> tuple[float, float, float]:
        """Return the fields of a `LookAngles`."""
        pieces = self.track(int(time_s // DAY_S))
        found: tuple[float, float, float] = self._kernels.look(pieces, time_s, *site)
        return found

    def window(self, site: Site, time_s: float) -> tuple[float, float, float]:
        """Return the next rise (or now, if in view), the set after it, and the search's horizon.

        The horizon is at least a day ahead. A rise or a set beyond it is returned as infinity.
        """
        day = int(time_s // DAY_S)
        end_s = (day + 2) * DAY_S
        rise_s, set_s = self._kernels.window(self._two_days(day), time_s, end_s, *self._mask, *site)
        if set_s == math.inf and end_s - DAY_S <= rise_s < math.inf:
            return self.window(site, rise_s)
        return rise_s, set_s, end_s

    def windows_on(self, site: Site, day: int) -> Iterator[Span]:
        """Yield when one site has the satellite in view, within that day."""
        pieces, time_s, end_s = self.track(day), day * DAY_S, (day + 1) * DAY_S
        while time_s < end_s:
            rise_s, set_s = self._kernels.window(pieces, time_s, end_s, *self._mask, *site)
            if rise_s < end_s:
                yield rise_s, min(set_s, end_s)
            time_s = set_s + 0.01

    def passes(self, from_s: float, to_s: float) -> Iterator[Span]:
        """Yield when any part of the area has the satellite in view, within those times."""
        days = range(int(from_s // DAY_S), int(to_s // DAY_S) + 1)
        for rise_s, set_s in united(itertools.chain.from_iterable(map(self.passes_on, days))):
            if set_s > from_s and rise_s < to_s:
                yield max(rise_s, from_s), min(set_s, to_s)

    def _passes_on(self, day: int) -> list[Span]:
        found = (span for site in self._probes for span in self.windows_on(site, day))
        return list(united(iter(sorted(found))))

    @functools.cached_property
    def _probes(self) -> set[Site]:
        return {self.site(up) for each in self.grounds for up in each.probes()[:_PASS_PROBES]}

    def _joined(self, day: int) -> Floats:
        return np.vstack([self.track(day), self.track(day + 1)])


def united(spans: Iterator[Span]) -> Iterator[Span]:
    """Join the spans that touch. They come in order of their starts."""
    current = next(spans, None)
    while current:
        following = next(spans, None)
        if following and following[0] <= current[1]:
            current = current[0], max(current[1], following[1])
        else:
            yield current
            current = following
