"""Satellites over the places of terminals."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.sky import earth
from sim.sky.earth import DAY_S, Place
from sim.sky.ground import Ground, middle
from sim.sky.orbits import Orbits
from sim.sky.track import SAMPLES, track

Site = tuple[float, ...]
"""A place as the kernels take it."""
Span = tuple[float, float]
HIGHEST = -1
"""In place of a satellite's number: whichever is highest."""
_PASS_PROBES = 48
_KEPT_DAYS, _KEPT_BYTES = (3, 24), 64e6
"""The fewest and the most days of the track that are kept, and between those, its size."""
_INSTANT_S = 1e-6
"""As the length of a frame, it lets every pass count."""
_RATE_STEP_S = 0.01
"""A range rate is a central difference over twice this."""


class LookAngles(NamedTuple):
    elevation_deg: float
    range_km: float
    rate_km_s: float


class Sightings(NamedTuple):
    """Pairs of a satellite and a site in its view, ordered by the first three fields."""

    times: Indices
    satellites: Indices
    sites: Indices
    elevations_deg: Floats
    ranges_km: Floats


def centre_of(grounds: tuple[Ground, ...]) -> Place:
    return middle(np.array([ground.centre for ground in dict.fromkeys(grounds)]))


def mask_of(min_elevation_deg: float) -> tuple[float, float]:
    return math.cos(math.radians(min_elevation_deg)), math.sin(math.radians(min_elevation_deg))


class Sky:
    """Visibility and look angles. The satellites' track is computed day by day, on demand."""

    def __init__(
        self, orbits: Orbits, grounds: tuple[Ground, ...], min_elevation_deg: float
    ) -> None:
        from sim.sky import kernels

        self.orbits, self.grounds, self.kernels = orbits, grounds, kernels
        self._mask = mask_of(min_elevation_deg)
        self.count = len(orbits.names)
        self._states = np.empty((self.count, 2))
        kept = int(np.clip(_KEPT_BYTES / (24 * SAMPLES * self.count), *_KEPT_DAYS))
        self.track = functools.lru_cache(kept)(functools.partial(track, orbits))
        self.passes_on = functools.lru_cache(4096)(self._passes_on)

    def site(self, up: Place) -> Site:
        return earth.position_km(self.orbits.shape, up) + up

    def look(self, site: Site, time_s: float, satellite: int = HIGHEST) -> tuple[int, float, float]:
        """Return the satellite, its elevation in degrees and its range."""
        day = self.track(int(time_s // DAY_S))
        found: tuple[int, float, float] = self.kernels.look(day, satellite, site, time_s)
        return found

    def look_angles(self, site: Site, time_s: float) -> LookAngles:
        """Return those of the highest satellite."""
        satellite, elevation_deg, range_km = self.look(site, time_s)
        day, times_s = self.track(int(time_s // DAY_S)), time_s + np.array([-1, 1]) * _RATE_STEP_S
        before, after = (self.kernels.look(day, satellite, site, each)[2] for each in times_s)
        return LookAngles(elevation_deg, range_km, (after - before) / (2 * _RATE_STEP_S))

    def window(
        self, site: Site, time_s: float, first: float, frame_s: float
    ) -> tuple[int, float, float, float]:
        """Return the next pass: its satellite, its rise (or now), its set, and the horizon.

        Passes that end too soon for a whole frame, from frame `first` on, are left out, except
        across midnight. The horizon is at least a day ahead, and a time beyond it is infinity.
        """
        today = int(time_s // DAY_S)
        for day in today, today + 1:
            satellite, rise_s, set_s = self.kernels.window(
                self.track(day), site, self._mask, time_s, float(first), frame_s, self._states
            )
            if rise_s < math.inf:
                break
            time_s = (day + 1) * DAY_S
            first = math.ceil(time_s / frame_s)
        if set_s == math.inf > rise_s:
            return (
                satellite,
                rise_s,
                self.set_of(satellite, site, (day + 1) * DAY_S, 1),
                (day + 2) * DAY_S,
            )
        return satellite, rise_s, set_s, (today + 2) * DAY_S

    def set_of(self, satellite: int, site: Site, time_s: float, days: int = 2) -> float:
        """Return when it sets: now if it is out of view, or infinity if not in so many days."""
        today = int(time_s // DAY_S)
        for day in range(today, today + days):
            from_s = max(time_s, day * DAY_S)
            rise_s, set_s = self.kernels.next_pass(
                self.track(day), satellite, site, self._mask, from_s, from_s
            )
            if rise_s == math.inf or set_s < math.inf:
                return from_s if rise_s == math.inf else float(set_s)
        return math.inf

    def windows_on(self, site: Site, day: int) -> Iterator[Span]:
        """Yield when one site has any satellite in view, within that day."""
        return united(self._chained(site, day))

    def sightings(
        self, times_s: Floats, starts: Indices, sites: Floats, serving: Indices
    ) -> Sightings:
        """Return who sees whom, as `kernels.hear` finds it. The times are in order."""
        parts, days = [], (times_s // DAY_S).astype(np.int64)
        for day in range(days[0], days[-1] + 1):
            low, high = np.searchsorted(days, [day, day + 1])
            own = times_s[low:high], starts[low : high + 1], sites, serving
            room, count = -1, len(sites) * (2 + self.count // 25)  # a low orbit sees a 25th
            while count > room:
                pairs, angles = np.empty((room := count, 3), np.int64), np.empty((count, 2))
                count = self.kernels.hear(self.track(day), self._mask, *own, pairs, angles)
            pairs[:, 0] += low
            parts.append((*pairs[:count].T, *angles[:count].T))
        return Sightings(*map(np.concatenate, zip(*parts, strict=True)))

    def passes(self, from_s: float, to_s: float) -> Iterator[Span]:
        """Yield when any part of the area has a satellite in view, within those times."""
        days = range(int(from_s // DAY_S), int(to_s // DAY_S) + 1)
        for rise_s, set_s in united(itertools.chain.from_iterable(map(self.passes_on, days))):
            if set_s > from_s and rise_s < to_s:
                yield max(rise_s, from_s), min(set_s, to_s)

    def _chained(self, site: Site, day: int) -> Iterator[Span]:
        """Yield one pass after another. One that is under way joins the pass before it."""
        paths, end_s = self.track(day), (day + 1) * DAY_S
        time_s = set_s = day * DAY_S
        while time_s < end_s:
            since_s = set_s
            _, rise_s, set_s = self.kernels.window(
                paths, site, self._mask, time_s, 0.0, _INSTANT_S, self._states
            )
            if rise_s < end_s:
                yield since_s if rise_s == time_s else rise_s, min(set_s, end_s)
            time_s = set_s + self.kernels.PAST_THE_SET_S

    def _passes_on(self, day: int) -> list[Span]:
        found = (span for site in self._probes for span in self.windows_on(site, day))
        return list(united(iter(sorted(found))))

    @functools.cached_property
    def _probes(self) -> set[Site]:
        return {self.site(up) for each in self.grounds for up in each.probes()[:_PASS_PROBES]}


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
