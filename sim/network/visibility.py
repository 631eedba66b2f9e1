"""When a group's terminals see a moving satellite, and their link to the highest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sim.network.records import LinkState
from sim.sky.antenna import PathGain
from sim.sky.earth import DAY_S, LIGHT_KM_S, Place
from sim.sky.ground import Ground
from sim.sky.sky import Site, Sky


class Window(NamedTuple):
    """A terminal's wait from frame `since`, and one satellite's pass from `first` to `last`.

    If there is no pass for a day or two, `first` is the frame in which to look again, and `last`
    the one before it.
    """

    since: int
    first: int
    last: int
    sets: bool
    """Whether the satellite sets after `last`. Otherwise the search has only ended there."""
    satellite: int = 0


@dataclass(frozen=True)
class Visibility:
    """A frame is in view if one satellite is high enough all through it."""

    sky: Sky
    ground: Ground
    first: int
    """The number of the group's first terminal."""
    places: Sequence[int]
    """The sites on `ground` of the first terminals. Any other terminal's site is its number."""
    frame_s: float
    nominal: LinkState
    """The link state at the least range."""
    gain: PathGain
    feeder_s: float

    def place(self, terminal: int) -> Place:
        number = terminal - self.first
        return self.ground.place(self.places[number] if number < len(self.places) else number)

    def site(self, terminal: int) -> Site:
        return self.sky.site(self.place(terminal))

    def window(self, site: Site, index: int) -> Window:
        """Return the next frames in view from `index` on."""
        sky, frame_s = self.sky, self.frame_s
        satellite, rise_s, set_s, end_s = sky.window(
            site, start_s := index * frame_s, index, frame_s
        )
        until_s = end_s
        while rise_s < until_s:
            first = index if rise_s <= start_s else math.ceil(rise_s / frame_s)
            last = int(min(set_s, end_s) / frame_s) - 1
            if set_s == math.inf:
                return Window(index, first, max(last, first), False, satellite)
            if last >= first:
                return Window(index, first, last, True, satellite)
            from_s = set_s + sky.kernels.PAST_THE_SET_S
            satellite, rise_s, set_s, end_s = sky.window(
                site, from_s, math.ceil(from_s / frame_s), frame_s
            )
        again = max(int(until_s / frame_s), index + 1)
        return Window(index, again, again - 1, True)

    def link(self, site: Site, window: Window, index: int) -> LinkState:
        """Return the link state in the middle of frame `index` of the `window`.

        It is that of the highest satellite, unless that one rises or sets within the frame.
        """
        middle_s, has_risen = (index + 0.5) * self.frame_s, window.since < window.first == index
        satellite, elevation_deg, range_km = self.sky.look(site, middle_s)
        if satellite != window.satellite:
            window = self._handed_over(site, satellite, index) or window
        if satellite != window.satellite:
            satellite, elevation_deg, range_km = self.sky.look(site, middle_s, window.satellite)
        gain = self.gain.ratio(elevation_deg, range_km)
        return LinkState(
            elevation_deg,
            self.nominal.esn0_db + 10 * math.log10(gain),
            self.nominal.level * gain,
            range_km / LIGHT_KM_S + self.feeder_s,
            window.last,
            (window.last + 1 - index) * self.frame_s if window.sets else None,
            has_risen,
            satellite,
            site,
        )

    def _handed_over(self, site: Site, satellite: int, index: int) -> Window | None:
        """Return the rest of another satellite's pass, if it holds frame `index`."""
        set_s = self.sky.set_of(satellite, site, start_s := index * self.frame_s)
        last = int((start_s + DAY_S if set_s == math.inf else set_s) / self.frame_s) - 1
        return Window(index, index, last, set_s < math.inf, satellite) if last >= index else None
