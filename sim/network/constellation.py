"""Which satellites hear each attempt, and when each of them next meets a station."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.network.records import Frame
from sim.radio.copies import Copies, Receptions
from sim.sky.antenna import PathGain
from sim.sky.contacts import Contacts
from sim.sky.earth import LIGHT_KM_S
from sim.sky.sky import Sky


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

    def copies(self, frames: Sequence[Frame]) -> Copies:
        """Return the copies of some frames' packets. A satellite with none is left out."""
        links = [link for frame in frames for link in frame.sights]
        numbers = np.array([frame.index for frame in frames])
        starts = np.cumsum([0, *(len(frame.sights) for frame in frames)])
        sites = np.array([link.site for link in links]).reshape(-1, 6)
        serving = np.array([link.satellite for link in links], np.int64)
        seen = self.sky.sightings((numbers + 0.5) * self.frame_s, starts, sites, serving)
        is_first = np.diff(seen.times * self.sky.count + seen.satellites, prepend=-1) > 0
        places = seen.times[is_first]
        own = Receptions.direct(places, numbers[places], seen.satellites[is_first])
        if self.contacts:
            decoded_s = (own.numbers + 1) * self.frame_s + self.uplink_s
            stations, leaves_s, ranges_km = self.contacts.downlinks(own.receivers, decoded_s)
            way = stations, leaves_s - decoded_s, ranges_km / LIGHT_KM_S + self.feeder_s
            own = Receptions(own.frames, own.numbers, own.receivers, *way)
        copies = Copies(
            own,
            is_first.cumsum() - 1,
            seen.sites,
            self.gain.ratios(seen.elevations_deg, seen.ranges_km),
            seen.elevations_deg,
            seen.satellites == serving[seen.sites],
        )
        return copies.in_order_of_arrival() if self.contacts else copies
