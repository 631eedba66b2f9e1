"""When a group's terminals see a satellite that moves, and their link to it, frame by frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sim.network.records import LinkState
from sim.sky.earth import LIGHT_KM_S
from sim.sky.ground import Ground
from sim.sky.sky import Site, Sky

_PAST_THE_SET_S = 0.01
"""The search for the next pass starts so long after one has ended."""


class Window(NamedTuple):
    """A terminal's wait from frame `since`, and its pass from `first` to `last`.

    If there is no pass for a day or two, `first` is the frame in which to look again, and `last`
    the one before it.
    """

    since: int
    first: int
    last: int
    sets: bool
    """Whether the satellite sets after `last`. Otherwise the search has only ended there."""


@dataclass(frozen=True)
class Visibility:
    """A frame is in view if the satellite is high enough all through it."""

    sky: Sky
    ground: Ground
    first: int
    """The number of the group's first terminal."""
    places: Sequence[int]
    """The sites on `ground` of the first terminals. Any other terminal's site is its number."""
    frame_s: float
    nominal: LinkState
    """The link state at the least range."""
    least_km: float | None
    """The least range, if a link budget makes the level depend on range."""
    feeder_s: float

    def site(self, terminal: int) -> Site:
        number = terminal - self.first
        place = self.places[number] if number < len(self.places) else number
        return self.sky.site(self.ground.place(place))

    def window(self, site: Site, index: int) -> Window:
        """Return the next frames in view from `index` on."""
        frame_s = self.frame_s
        rise_s, set_s, end_s = self.sky.window(site, start_s := index * frame_s)
        until_s = end_s
        while rise_s < until_s:
            first = index if rise_s <= start_s else math.ceil(rise_s / frame_s)
            last = int(min(set_s, end_s) / frame_s) - 1
            if set_s == math.inf:
                return Window(index, first, max(last, first), False)
            if last >= first:
                return Window(index, first, last, True)
            rise_s, set_s, end_s = self.sky.window(site, set_s + _PAST_THE_SET_S)
        again = max(int(until_s / frame_s), index + 1)
        return Window(index, again, again - 1, True)

    def link(self, site: Site, window: Window, index: int) -> LinkState:
        """Return the link state in the middle of frame `index` of the `window`."""
        elevation_deg, range_km, _ = self.sky.look_angles(site, (index + 0.5) * self.frame_s)
        gain = (self.least_km / range_km) ** 2 if self.least_km else 1.0
        return LinkState(
            elevation_deg,
            self.nominal.esn0_db + 10 * math.log10(gain),
            self.nominal.level * gain,
            range_km / LIGHT_KM_S + self.feeder_s,
            window.last,
            (window.last + 1 - index) * self.frame_s if window.sets else None,
            window.since < window.first == index,
        )
