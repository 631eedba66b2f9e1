"""What the network needs of a scenario, as small records. Its other files know no `Settings`."""

from typing import NamedTuple

from sim.network.constellation import Constellation, FixedPaths, Receivers
from sim.network.records import LinkState
from sim.network.sensor import Detector
from sim.network.shadows import Fades, Paths
from sim.network.visibility import Visibility
from sim.radio.attempts import TICKS
from sim.scenario import geometry, settling
from sim.scenario.plugins.choices import Choice
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Replay
from sim.scenario.syntax import units
from sim.sky.earth import LIGHT_KM_S
from sim.sky.terrain import Terrain
from sim.streams import derived_seed


class Timing(NamedTuple):
    slots: int
    slot_s: float
    frame_s: float
    propagation_s: float
    round_trip: int
    """The frames from an attempt's frame to the first that can use its acknowledgement."""
    longest_round_trip: int
    """Under a moving satellite, the most. `propagation_s` and `round_trip` are then the least."""
    span: int
    """The turns in a frame: the instants at which a terminal can begin one."""
    least_air_s: float
    verdict_frames: int
    """As in `Settings`. It is 0 for common frames."""
    carriers: int

    @property
    def cells(self) -> int:
        return self.slots * self.carriers

    @property
    def cell_s(self) -> float:
        return self.slot_s / self.carriers


class GroupPlan(NamedTuple):
    keys: Group
    first: int
    """The number of its first terminal."""
    link: LinkState
    """The link of all its terminals. Under a moving satellite, the link at the least range."""
    visibility: Visibility | None
    """None unless the satellite moves."""


class Plan(NamedTuple):
    seed: int
    timing: Timing
    groups: tuple[GroupPlan, ...]
    refuses_powers: str
    """Why a policy may not choose powers, if it may not."""
    has_false_alarms: bool
    """Whether noise can pass for a header, so that frames with no burst must be received too."""
    long_waits: bool
    """Whether terminals wait for passes."""
    relays: bool
    """Whether receivers pass packets on to the ground, so that each has a route."""
    constellation: Receivers | None
    """None unless those receivers move, or lie behind terrain."""
    fades: Fades | None
    control: Choice | None
    detector: Detector
    satellites: int

    @property
    def moves(self) -> bool:
        return self.groups[0].visibility is not None


def plan_of(settings: Settings) -> Plan:
    radio = Radio(settings)
    fades = _fades(settings) if settings.channel.has_shadows and radio.has_levels else None
    groups = zip(settings.terminals, settings.first_terminals, strict=True)
    return Plan(
        settings.seed,
        _timing(settings),
        tuple(_group(settings, *each) for each in groups),
        radio.refuses_powers,
        radio.has_false_alarms and not settings.link.orbit.moves,
        settling.wait_frames(settings) > 0,
        radio.setup.diversity is not None,
        _receivers(settings, radio, fades.paths if fades else None),
        fades,
        settings.receiver.control,
        _detector(settings, radio),
        settings.link.orbit.satellites,
    )


def _fades(settings: Settings) -> Fades:
    channel, link, paths = settings.channel, settings.link, None
    if channel.terrain:
        sky = geometry.sky_of(settings) if link.orbit.moves else None
        key = derived_seed(settings.seed, "terrain", 0)
        paths = Paths(Terrain.of(channel.terrain, link.frequency or 0), key, sky)
    return Fades(channel.shadowing.sigma_db or 0.0, channel.shadowing.lasts or 0.0, paths)


def _receivers(settings: Settings, radio: Radio, paths: Paths | None) -> Receivers | None:
    if not radio.setup.diversity:
        return None
    if not (orbit := settings.link.orbit).moves:
        return FixedPaths(paths, radio.setup.receivers, orbit.elevation or 0) if paths else None
    sky, contacts = geometry.sky_of(settings), geometry.contacts_of(settings)
    times_s = settings.frame_s, settings.propagation_s, settings.link.feeder_delay
    return Constellation(sky, contacts, settings.path_gain, *times_s, paths)


def _detector(settings: Settings, radio: Radio) -> Detector:
    setup = radio.setup
    snr = 10 ** (setup.channel.snr_db / 10) if radio.has_levels else None
    dimensions = setup.dimensions if radio.kind.has_bits else 2
    level = sum(setup.levels) / len(setup.levels) if radio.has_levels else 1.0
    spans = 2 if settings.frame.start == "any" else 1
    return Detector(snr, setup.format.word_symbols, dimensions, radio.kind.has_bits, level, spans)


def _timing(settings: Settings) -> Timing:
    coverage, longest = geometry.coverage_of(settings), settings.round_trip_frames
    for extremes in (each.extremes for each in coverage.groups if each.extremes):
        way_s = extremes[0].range_km / LIGHT_KM_S + settings.link.direct_feeder_s
        longest = max(longest, 1 + units.ceiling(2 * way_s / settings.frame_s))
    return Timing(
        settings.frame.slots,
        settings.slot_s,
        settings.frame_s,
        settings.propagation_s,
        settings.round_trip_frames,
        longest,
        _span(settings),
        settings.least_air_s,
        settings.verdict_frames,
        settings.frame.carriers,
    )


def _span(settings: Settings) -> int:
    own = settings.own_frames
    return settings.frame.slots * (1 if own.slotted else TICKS) if own else 1


def _group(settings: Settings, group: Group, first: int) -> GroupPlan:
    orbit, level = settings.link.orbit, 10 ** (settings.offset_db(group) / 10)
    link = LinkState(orbit.elevation, settings.esn0_db(group), level, settings.propagation_s)
    if not orbit.moves:
        return GroupPlan(group, first, link, None)
    visibility = Visibility(
        geometry.sky_of(settings),
        geometry.ground_of(group.location),
        first,
        _places_by_name(group),
        settings.frame_s,
        link,
        settings.path_gain,
        settings.link.direct_feeder_s,
        _span(settings),
    )
    return GroupPlan(group, first, link, visibility)


def _places_by_name(group: Group) -> list[int]:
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
    return [rows.get(str(number), number) for number in range(int(log.names[-1]) + 1)]
