"""When a group's terminals see a moving satellite, and their link to the highest."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sim.network.records import LinkState
from sim.sky.antenna import PathGain
from sim.sky.earth import DAY_S, LIGHT_KM_S, Place
from sim.sky.ground import Ground
from sim.sky.sky import Site, Sky

_KEPT_SITES = 2**14
_new_tuple = tuple.__new__
"""It makes a named tuple in a third of the time that its own constructor takes."""


class Window(NamedTuple):
    """A terminal's wait from turn `since`, and one satellite's pass from `first` to `last`.

    If there is no pass for a day or two, `first` is the turn in which to look again, and `last`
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
    span: int = 1
    """The turns in a frame. Every index here is a turn."""

    def place(self, terminal: int) -> Place:
        number = terminal - self.first
        return self.ground.place(self.places[number] if number < len(self.places) else number)

    @functools.cached_property
    def site(self) -> Callable[[int], Site]:
        """Gives a terminal's site, and remembers those of a small fleet."""
        return functools.lru_cache(_KEPT_SITES)(
            lambda terminal: self.sky.site(self.place(terminal))
        )

    def window(self, site: Site, index: int) -> Window:
        """Return the next turns, from `index` on, whose frames are in view."""
        sky, frame_s, turn_s = self.sky, self.frame_s, self.frame_s / self.span
        satellite, rise_s, set_s, end_s = sky.window(
            site, start_s := index * turn_s, index / self.span, frame_s
        )
        until_s = end_s
        while rise_s < until_s:
            first = index if rise_s <= start_s else math.ceil(rise_s / turn_s)
            last = int(min(set_s, end_s) / turn_s) - self.span
            if set_s == math.inf:
                return Window(index, first, max(last, first), False, satellite)
            if last >= first:
                return _new_tuple(Window, (index, first, last, True, satellite))
            from_s = set_s + sky.kernels.PAST_THE_SET_S
            satellite, rise_s, set_s, end_s = sky.window(
                site, from_s, math.ceil(from_s / turn_s) / self.span, frame_s
            )
        again = max(int(until_s / turn_s), index + 1)
        return Window(index, again, again - 1, True)

    def link(self, site: Site, window: Window, index: int) -> LinkState:
        """Return the link state in the middle of frame `index` of the `window`.

        It is that of the highest satellite, unless that one rises or sets within the frame.
        """
        turn_s, has_risen = self.frame_s / self.span, window.since < window.first == index
        middle_s = (index + self.span / 2) * turn_s
        satellite, elevation_deg, range_km = self.sky.look(site, middle_s)
        if satellite != window.satellite:
            window = self._handed_over(site, satellite, index) or window
        if satellite != window.satellite:
            satellite, elevation_deg, range_km = self.sky.look(site, middle_s, window.satellite)
        gain = self.gain.ratio(elevation_deg, range_km)
        fields = (
            elevation_deg,
            self.nominal.esn0_db + 10 * math.log10(gain),
            self.nominal.level * gain,
            range_km / LIGHT_KM_S + self.feeder_s,
            window.last,
            (window.last + self.span - index) * turn_s if window.sets else None,
            has_risen,
            satellite,
            site,
            1.0,
        )
        return _new_tuple(LinkState, fields)

    def _handed_over(self, site: Site, satellite: int, index: int) -> Window | None:
        """Return the rest of another satellite's pass, if it holds frame `index`."""
        turn_s = self.frame_s / self.span
        set_s = self.sky.set_of(satellite, site, start_s := index * turn_s)
        last = int((start_s + DAY_S if set_s == math.inf else set_s) / turn_s) - self.span
        return Window(index, index, last, set_s < math.inf, satellite) if last >= index else None
