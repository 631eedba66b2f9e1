"""What measuring needs of a scenario, as small records."""

from collections.abc import Callable
from typing import NamedTuple

from sim.measure import places
from sim.measure.batches import BatchPlan, PassEnds
from sim.measure.trace.header import FORMAT, About, TraceHeader
from sim.network.plan import plan_of
from sim.scenario import geometry, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Burst, Constant, Model, Poisson, Steady
from sim.sky.contacts import Station
from sim.sky.earth import Place

_LUCK = 50
"""In packets: a margin for a small group, whose terminals may all deliver by chance."""


class Drain(NamedTuple):
    """A terminal's battery, and the watts that it draws in each state."""

    capacity_j: float
    transmit: float
    receive: float
    sleep: float
    awaits_answers: bool


class GroupFacts(NamedTuple):
    name: str
    first: int
    """The number of its first terminal."""
    terminals: int
    in_use: int
    has_age: bool
    packets: int | None
    """The group's total packets, if its traffic is a burst or a file."""
    retries: int
    least_bursts: int
    """The fewest bursts in an attempt that is not silent."""
    esn0_db: float
    burst_joules: float | None
    """With a link budget: its EIRP times a slot."""
    cut: int
    message_bits: int
    """The packets of a message, and the user's bits in it."""
    drain: Drain | None


class MeterPlan(NamedTuple):
    slots: int
    """Of a frame, on all its carriers together."""
    frame_s: float
    propagation_s: float
    groups: tuple[GroupFacts, ...]
    batches: BatchPlan
    has_time: bool
    is_sequential: bool
    """These two are as in `Experiment`."""
    least_air_s: float
    verdict_frames: int
    """These two are as in `Settings`."""
    moves: bool
    """Whether the satellite moves, so that each attempt has its own elevation and level."""
    detects_headers: bool
    symbol_bits: float
    """Message bits a symbol."""
    packet_bps: float
    """The goodput of one packet a slot."""
    table_slots: int | None
    diversity: str | None
    """As in the radio's `Setup`."""
    receivers: tuple[str, ...]
    """Their names, where they pass packets on to the ground."""
    stations: tuple[Station, ...]
    places: tuple[Callable[[int], Place], ...]
    """Under satellites that move: for each group, where a terminal is."""
    cell_deg: float
    time_slots: int
    has_messages: bool
    has_shadows: bool


def meter_plan(settings: Settings, *, may_give_up: bool = False) -> MeterPlan:
    groups = zip(settings.terminals, settings.first_terminals, strict=True)
    radio, moves = Radio(settings), settings.link.orbit.moves
    seen = (
        [group.visibility for group in plan_of(settings).groups if group.visibility]
        if moves
        else []
    )
    probes = [up for each in seen for up in each.ground.probes()]
    return MeterPlan(
        settings.cells,
        settings.frame_s,
        settings.propagation_s,
        tuple(_group(settings, radio, *each) for each in groups),
        _batches(settings, may_give_up),
        EXPERIMENTS[settings.experiment].has_time,
        EXPERIMENTS[settings.experiment].is_sequential(settings),
        settings.least_air_s,
        settings.verdict_frames,
        moves,
        radio.has_false_alarms,
        settings.rate,
        radio.payload_bits / settings.cell_s,
        radio.table_slots,
        radio.setup.diversity,
        _receivers(settings, radio),
        _stations(settings),
        tuple(each.place for each in seen),
        places.cell_size_deg(probes) if probes else 0.0,
        settings.frame.slots,
        settings.has_messages,
        settings.channel.has_shadows and radio.has_levels,
    )


def _receivers(settings: Settings, radio: Radio) -> tuple[str, ...]:
    if not radio.setup.diversity:
        return ()
    if settings.link.orbit.moves:
        return geometry.sky_of(settings).orbits.names
    return tuple(f"receiver {at}" for at in range(radio.setup.receivers))


def _stations(settings: Settings) -> tuple[Station, ...]:
    return geometry.stations_of(settings.link) if settings.link.stores else ()


def _group(settings: Settings, radio: Radio, group: Group, first: int) -> GroupFacts:
    joules = None
    if budget := settings.budget:
        joules = settings.slot_s * 10 ** (
            (budget.eirp_dbw if group.eirp is None else group.eirp) / 10
        )
    return GroupFacts(
        group.name,
        first,
        group.count,
        group.in_use,
        _has_age(settings, group),
        settling.transient_packets(group) if settling.is_transient(group) else None,
        group.retries,
        min(filter(None, group.replica_shares(settings.frame.slots)), default=1),
        settings.esn0_db(group),
        joules,
        group.traffic.cut,
        group.traffic.message.bits if group.traffic.message else radio.payload_bits,
        _drain(group) if EXPERIMENTS[settings.experiment].has_time else None,
    )


def _drain(group: Group) -> Drain | None:
    if not (own := group.battery).capacity:
        return None
    watts = own.transmit or 0.0, own.receive or 0.0, own.sleep or 0.0
    return Drain(own.capacity, *watts, group.awaits_answers)


def _has_age(settings: Settings, group: Group) -> bool:
    """Return whether to track ages, which need steady traffic and a delivery from each terminal."""
    if not EXPERIMENTS[settings.experiment].has_time:
        return False
    frames = settings.frames(settings.warmup) + settings.frames(settings.duration)
    sparse = frames * settings.packets_a_frame(group) / group.traffic.cut < group.count / 2 - _LUCK
    hopeless = isinstance(group.traffic, Steady) and sparse and not settings.duration.at_least
    return not hopeless and not isinstance(group.traffic, Burst)


def _batches(settings: Settings, may_give_up: bool) -> BatchPlan:
    groups, coverage = settings.terminals, geometry.coverage_of(settings)
    warmup, pass_ends = settings.frames(settings.warmup), None
    if coverage.has_gaps:
        pass_ends = PassEnds(geometry.sky_of(settings), settings.frame_s, warmup)
    built_in = not any(group.policy.plugin for group in groups) and not settings.receiver.control
    is_stationary = built_in and all(isinstance(g.traffic, Poisson | Constant) for g in groups)
    is_stationary &= not settings.channel.has_shadows
    return BatchPlan(
        warmup,
        settings.frames(settings.duration),
        open_ended=may_give_up or settings.stop.has_rule or settings.duration.at_least,
        pass_ends=pass_ends,
        is_stationary=is_stationary and coverage.is_steady,
        has_plugins=not built_in or not all(isinstance(g.traffic, Model) for g in groups),
    )


def trace_header(settings: Settings, about: About) -> TraceHeader:
    """Return the header of a trace that has just begun."""
    radio = Radio(settings)
    return TraceHeader(
        FORMAT,
        False,
        settings.frame.slots,
        settings.slot_s,
        settings.propagation_s,
        settings.frames(settings.warmup),
        settings.terminal_count,
        radio.collision_limit,
        settings.code.load().rate,
        radio.payload_bits,
        settings.symbol_bits,
        (),
        [group.name for group in settings.terminals],
        *about,
        _receivers(settings, radio),
        [station.name for station in _stations(settings)],
        settings.frame.start,
        *(settings.own_frames or (True, 0, 0))[1:],
        settings.frame.carriers,
    )
