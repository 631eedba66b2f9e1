"""When each satellite can hand what it holds to a ground station."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.sky import earth
from sim.sky.earth import DAY_S
from sim.sky.sky import Sky, mask_of

LOOK_AHEAD_DAYS = 16
"""A satellite that meets no station in so many days is taken never to meet one."""
NO_STATION = -1


class Station(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float
    min_elevation_deg: float


class Contact(NamedTuple):
    satellite: int
    start_s: float
    end_s: float
    station: int


class Downlinks(NamedTuple):
    """For each of some satellites, its next chance to send."""

    stations: Indices
    """`NO_STATION` where there is none."""
    times_s: Floats
    """Infinity where there is none."""
    ranges_km: Floats


class Contacts:
    """A station takes any number of satellites at once, and a contact empties a store at once."""

    def __init__(self, sky: Sky, stations: tuple[Station, ...]) -> None:
        self.sky, self.stations = sky, stations
        self._sites = [sky.site(earth.place(*station[1:3])) for station in stations]
        self._table = functools.lru_cache(4 * LOOK_AHEAD_DAYS)(self._tabulated)

    def on(self, day: int) -> Iterator[Contact]:
        """Yield that day's contacts by satellite, in order. One ends before the next begins."""
        for satellite in range(self.sky.count):
            free_s = day * DAY_S
            for start_s, end_s, station in sorted(self._passes(satellite, day)):
                if end_s > free_s:
                    yield Contact(satellite, max(start_s, free_s), free_s := end_s, station)

    def downlinks(self, satellites: Indices, times_s: Floats) -> Downlinks:
        """Return when each satellite is next in contact, from its time on."""
        count = times_s.size
        found = Downlinks(np.full(count, NO_STATION), np.full(count, np.inf), np.zeros(count))
        days, waiting = (times_s // DAY_S).astype(np.int64), np.arange(count)
        day = int(days.min(initial=2**62))
        while waiting.size:
            keys, table = self._table(day)
            own = waiting[days[waiting] <= day]
            from_s = np.maximum(times_s[own], day * DAY_S)
            rows = table[np.searchsorted(keys, _key(satellites[own], from_s, day))]
            met = rows[:, 0] == satellites[own]
            own, rows = own[met], rows[met]
            found.times_s[own] = starts_s = np.maximum(from_s[met], rows[:, 1])
            found.stations[own] = stations = rows[:, 3].astype(np.int64)
            if own.size:
                sites, ranges_km = np.array(self._sites)[stations], np.empty(own.size)
                self.sky.kernels.ranges(
                    self.sky.track(day), satellites[own], sites, starts_s, ranges_km
                )
                found.ranges_km[own] = ranges_km
            day += 1
            waiting = waiting[np.isinf(found.times_s[waiting])]
            waiting = waiting[days[waiting] + LOOK_AHEAD_DAYS > day]
        return found

    @functools.cached_property
    def longest_gaps_s(self) -> Floats:
        """Each satellite's longest time between contacts in the first days, or infinity."""
        gaps_s, free_s = np.zeros(self.sky.count), np.zeros(self.sky.count)
        for day in range(LOOK_AHEAD_DAYS):
            for satellite, start_s, end_s, _ in self._table(day)[1][:-1].tolist():
                at = int(satellite)
                gaps_s[at], free_s[at] = max(gaps_s[at], start_s - free_s[at]), end_s
            if day and free_s.min() > day * DAY_S:  # a whole night of each has been seen
                break
        return np.where(free_s > 0, gaps_s, np.inf)

    def _passes(self, satellite: int, day: int) -> Iterator[tuple[float, float, int]]:
        kernels, paths, end_s = self.sky.kernels, self.sky.track(day), (day + 1) * DAY_S
        for station, site in enumerate(self._sites):
            time_s, mask = day * DAY_S, mask_of(self.stations[station].min_elevation_deg)
            while time_s < end_s:
                rise_s, set_s = kernels.next_pass(paths, satellite, site, mask, time_s, math.inf)
                if rise_s < end_s:
                    yield rise_s, min(set_s, end_s), station
                time_s = set_s + kernels.PAST_THE_SET_S

    def _tabulated(self, day: int) -> tuple[Floats, Floats]:
        """Return a key for the end of each contact, and the contacts with one more of nobody."""
        table = np.array([*self.on(day), (-1, 0, 0, NO_STATION)], np.float64)
        return _key(table[:-1, 0], table[:-1, 2], day), table


def _key(satellites: Indices | Floats, times_s: Floats, day: int) -> Floats:
    """Order one day's times by their satellite first."""
    return satellites * (2 * DAY_S) + (times_s - day * DAY_S)
