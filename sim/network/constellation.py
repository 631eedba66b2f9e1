"""Which receivers hear each attempt at what level, and when a satellite next meets a station."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats, Indices
from sim.network.records import Frame
from sim.network.shadows import Paths
from sim.radio.attempts import Hearers
from sim.radio.copies import Copies, Flags, Receptions
from sim.radio.sliding.relaying import Stores
from sim.sky.antenna import PathGain
from sim.sky.contacts import Contacts
from sim.sky.earth import LIGHT_KM_S
from sim.sky.sky import Sightings, Sky


@dataclass(frozen=True)
class Constellation:
    """A satellite hears the terminals that have it in view in the middle of the frame."""

    sky: Sky
    contacts: Contacts | None
    gain: PathGain
    frame_s: float
    uplink_s: float
    """From a frame's end until a satellite has all of it."""
    feeder_s: float
    """From a station to the gateway."""
    paths: Paths | None = None

    def copies(self, frames: Sequence[Frame]) -> Copies:
        """Return the copies of some frames' packets. A satellite with none is left out."""
        numbers = np.array([frame.index for frame in frames])
        seen, gains, serves = self._sightings(frames, (numbers + 0.5) * self.frame_s)
        is_first = np.diff(seen.times * self.sky.count + seen.satellites, prepend=-1) > 0
        places = seen.times[is_first]
        own = Receptions.direct(places, numbers[places], seen.satellites[is_first])
        if self.contacts:
            way = self._downlinks(own.receivers, (own.numbers + 1) * self.frame_s)
            own = Receptions(own.frames, own.numbers, own.receivers, *way)
        copies = Copies(own, is_first.cumsum() - 1, seen.sites, gains, seen.elevations_deg, serves)
        return copies.in_order_of_arrival() if self.contacts else copies

    def hearers(self, frames: Sequence[Frame], span: int) -> Hearers:
        """Return who hears the attempts of some own frames, each of which lasts `span` turns."""
        middles_s = (np.array([frame.turn for frame in frames]) / span + 0.5) * self.frame_s
        seen, gains, serves = self._sightings(frames, middles_s)
        return Hearers(seen.sites, seen.satellites, gains, seen.elevations_deg, serves)

    def stores(self, slot_s: float) -> Stores | None:
        if not self.contacts:
            return None
        return Stores(slot_s, lambda receivers, edges: self._downlinks(receivers, edges * slot_s))

    def _sightings(
        self, frames: Sequence[Frame], times_s: Floats
    ) -> tuple[Sightings, Floats, Flags]:
        """Return who sees whom, at what gain, and whether that satellite is the serving one."""
        links = [link for frame in frames for link in frame.sights]
        starts = np.cumsum([0, *(len(frame.sights) for frame in frames)])
        numbers = itertools.chain.from_iterable([link.site for link in links])
        sites = np.fromiter(numbers, np.float64, 6 * len(links)).reshape(-1, 6)
        serving = np.array([link.satellite for link in links], np.int64)
        seen = self.sky.sightings(times_s, starts, sites, serving)
        gains = self.gain.ratios(seen.elevations_deg, seen.ranges_km)
        if self.paths:
            own = seen.satellites.tolist(), sites[seen.sites].tolist(), times_s[seen.times].tolist()
            passes = np.array(list(map(self.paths.pass_of, *own)), np.int64)
            terminals = _terminals(frames)[seen.sites]
            gains *= self.paths.gains(terminals, seen.satellites, passes, seen.elevations_deg)
        return seen, gains, seen.satellites == serving[seen.sites]

    def _downlinks(
        self, receivers: Indices, sent_s: NDArray[np.floating]
    ) -> tuple[Indices, Floats, Floats]:
        """Return the station, the wait for it and the way down, of what was sent by some times."""
        assert self.contacts
        decoded_s = np.asarray(sent_s + self.uplink_s, np.float64)
        stations, leaves_s, ranges_km = self.contacts.downlinks(receivers, decoded_s)
        return stations, leaves_s - decoded_s, ranges_km / LIGHT_KM_S + self.feeder_s


@dataclass(frozen=True)
class FixedPaths:
    """Receivers that do not move. Each hears every burst, through terrain of its own."""

    paths: Paths
    receivers: int
    elevation_deg: float

    def copies(self, frames: Sequence[Frame]) -> Copies:
        starts = np.cumsum([0, *(len(frame.packets) for frame in frames)], dtype=np.int32)
        copies, numbers = Copies.everywhere(0, starts, self.receivers), [f.index for f in frames]
        own = copies.receptions._replace(numbers=np.repeat(numbers, self.receivers))
        gains, angles = self._seen(frames, copies.packets, own.receivers[copies.of])
        return copies._replace(receptions=own, gains=gains, elevations_deg=angles)

    def hearers(self, frames: Sequence[Frame], span: int) -> Hearers:
        hearers = Hearers.everywhere(len(frames), self.receivers)
        gains, angles = self._seen(frames, hearers.attempts, hearers.receivers)
        return hearers._replace(gains=gains, elevations_deg=angles)

    def stores(self, slot_s: float) -> None:
        return None

    def _seen(
        self, frames: Sequence[Frame], packets: Indices, receivers: Indices
    ) -> tuple[Floats, Floats]:
        angles = np.full(packets.size, self.elevation_deg)
        return self.paths.gains(_terminals(frames)[packets], receivers, 0 * packets, angles), angles


Receivers = Constellation | FixedPaths
"""Several receivers, where a burst has another level at each."""


def _terminals(frames: Sequence[Frame]) -> Indices:
    return np.array([packet.terminal for frame in frames for packet in frame.packets], np.int64)
