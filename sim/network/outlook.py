"""What a group's terminals see of a satellite that moves, frame by frame."""

import math

from sim.network.records import Sight
from sim.scenario import geometry
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Replay
from sim.sky.earth import LIGHT_KM_S
from sim.sky.sky import Site, Sky


def fixed_sight(settings: Settings, group: Group) -> Sight:
    """Return the sight of every terminal, where the satellite does not move."""
    level = 10 ** (settings.offset_db(group) / 10)
    return Sight(
        settings.link.orbit.elevation, settings.esn0_db(group), level, settings.propagation_s
    )


class Outlook:
    """A frame is in view if the satellite is high enough all through it."""

    def __init__(self, sky: Sky, settings: Settings, group: Group, first: int) -> None:
        """The group's terminals are numbered from `first`."""
        self.sky, self.frame_s, self._first = sky, settings.frame_s, first
        self._ground, self._rows = geometry.ground_of(group.location), _rows_by_name(group)
        self.nominal = fixed_sight(settings, group)
        """At the least range."""
        self._feeder_s = settings.link.feeder_delay
        budget = geometry.budget_of(settings)
        self._least_km = geometry.least_range_km(settings.link.orbit) if budget else None

    def site(self, terminal: int) -> Site:
        number = terminal - self._first
        row = self._rows[number] if number < len(self._rows) else number
        return self.sky.site(self._ground.place(row))

    def window(self, site: Site, index: int) -> tuple[int, int, bool]:
        """Return the next frames in view from `index` on, the first and the last, and if it sets.

        If there is none for a day or two, the first is the frame in which to look again, and the
        last the one before it.
        """
        frame_s = self.frame_s
        rise_s, set_s, end_s = self.sky.window(site, start_s := index * frame_s)
        until_s = end_s
        while rise_s < until_s:
            first = index if rise_s <= start_s else math.ceil(rise_s / frame_s)
            last = int(min(set_s, end_s) / frame_s) - 1
            if set_s == math.inf:
                return first, max(last, first), False
            if last >= first:
                return first, last, True
            rise_s, set_s, end_s = self.sky.window(site, set_s + 0.01)
        again = max(int(until_s / frame_s), index + 1)
        return again, again - 1, True

    def sight(self, view: "View", index: int) -> Sight:
        elevation_deg, range_km, _ = self.sky.look(view.site, (index + 0.5) * self.frame_s)
        gain = (self._least_km / range_km) ** 2 if self._least_km else 1.0
        return Sight(
            elevation_deg,
            self.nominal.esn0_db + 10 * math.log10(gain),
            self.nominal.level * gain,
            range_km / LIGHT_KM_S + self._feeder_s,
            view.last,
            (view.last + 1 - index) * self.frame_s if view.sets else None,
            view.since < view.first == index,
        )


class View:
    """One terminal's wait from frame `since` up to `first`, and its pass from there to `last`."""

    __slots__ = ("_outlook", "first", "last", "sets", "since", "site")

    def __init__(self, outlook: Outlook, terminal: int, index: int) -> None:
        self._outlook, self.site = outlook, outlook.site(terminal)
        self.since = index
        self.first, self.last, self.sets = outlook.window(self.site, index)

    def move_on(self) -> None:
        """Go on to the next wait and pass."""
        self.since = self.last + 1
        self.first, self.last, self.sets = self._outlook.window(self.site, self.since)


def _rows_by_name(group: Group) -> list[int]:
    """Return the site of each terminal of a traffic file, where both files have names."""
    sites, traffic = group.location.file, group.traffic
    if not sites or not isinstance(traffic, Replay) or not traffic.file:
        return []
    rows = {name: row for row, name in enumerate(sites.sites.names)}
    log = traffic.arrivals
    if not rows.keys() >= set(log.names):
        return []
    if not log.keeps_numbers(group.count):
        return [rows[name] for name in log.names]
    return [rows.get(str(number), number) for number in range(log.needed)]
