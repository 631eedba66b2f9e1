"""Why packets do not arrive, and the changes that this scenario can take and that would help.

No change swaps the receiver's model for another, as that would answer a different question.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.measure.powers import Powers
from sim.measure.tally import Tally
from sim.network.records import ON_PURPOSE
from sim.notes import Change, Note, warning
from sim.radio.cancellation import CANCELLATIONS
from sim.scenario import limits, settling
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Burst, Steady

UNRESOLVED = ("interference", "unsolved")
_MOST_GROUPS = 3
_LONGEST_CRC = 32
"""The most that `receiver.crc_bits` takes."""
_LOWEST_RATE = 0.5
"""A code of lower rate is advised only in place of one whose rate is above this."""
_REPEATS = 1.01
"""Above this many replicas an attempt, packets repeat often enough for cancellation to matter."""


class Diagnosis(NamedTuple):
    reason: str
    changes: list[Change]
    code: str = "overloaded"
    """The code of the note that reports this diagnosis."""


NO_STATION = Diagnosis(
    "the satellites never see a station",
    [Change("add to", "link.stations", "one under their track"), Change("lower its min_elevation")],
    "no_contact",
)


def key_of(settings: Settings, group: Group, key: str) -> str:
    """Return the dotted key that reaches one group."""
    if len(settings.terminals) == 1:
        return f"terminals.{key}"
    named = re.fullmatch(r"[a-zA-Z][\w-]*", group.name) and group.name not in Group.model_fields
    return f"terminals.{group.name if named else settings.terminals.index(group)}.{key}"


def in_groups(settings: Settings, verb: str, groups: Sequence[Group], key: str) -> list[Change]:
    return [Change(verb, key_of(settings, group, key)) for group in groups[:_MOST_GROUPS]]


def less_traffic(settings: Settings, groups: Sequence[Group]) -> Iterator[Change]:
    for group in groups[:_MOST_GROUPS]:
        if isinstance(group.traffic, Burst):
            yield Change("lengthen", key_of(settings, group, "traffic.window"))
        elif isinstance(group.traffic, Steady) and group.traffic.interval:
            yield Change("lengthen", key_of(settings, group, "traffic.interval"))
        elif isinstance(group.traffic, Steady) and group.traffic.load:
            yield Change("lower", key_of(settings, group, "traffic.load"))


def fewer_retries(settings: Settings, groups: Sequence[Group]) -> list[Change]:
    return in_groups(settings, "lower", [group for group in groups if group.retries], "retries")


def shorter_queues(settings: Settings, groups: Sequence[Group]) -> list[Change]:
    """Return the ways to offer each terminal less, or to let it send more often."""
    by_load = [g for g in groups if isinstance(g.traffic, Steady) and not g.traffic.interval]
    return [*in_groups(settings, "raise", by_load, "count"), *less_traffic(settings, groups)]


def explain(
    settings: Settings, groups: Sequence[Group], crowd: Sequence[Group], tally: Tally, cause: str
) -> Diagnosis:
    """Return what a cause of loss means for `groups`. `crowd` are the groups that send most."""
    if cause in ("queue_full", "deadline"):
        return _waiting(settings, groups, cause)
    if cause == "no_station":
        return NO_STATION
    if cause == "silent":
        changes = in_groups(settings, "raise", groups, "policy.p")
        return Diagnosis("packets draw no slot", changes, "silent_packets")
    louder = _louder(settings, groups)
    if aliasing := wide_offsets(settings):
        return aliasing
    if cause == "header_missed":
        longer = Change("raise", "frame.header_symbols")
        return Diagnosis("headers are not detected", [longer, louder])
    if cause == "false_equation":
        change = Change("choose another", "receiver.decoder")
        if settings.receiver.crc_bits < _LONGEST_CRC:
            change = Change("raise", "receiver.crc_bits")
        return Diagnosis("wrong words pass the CRC", [change])
    if cause == "seed_clash":
        more = [Change("raise", "frame.seeds")] if settings.frame.seeds < limits.SEEDS else []
        return Diagnosis("terminals pick the same seed", [*more, *less_traffic(settings, crowd)])
    if cause == "faded" and "channel" not in Radio(settings).kind.reads:
        return Diagnosis("the receiver loses bursts that are alone", [], "weak_link")
    if cause == "faded" or _too_weak(settings, groups, tally):
        return Diagnosis("bursts are too weak", [louder, *_sturdier(settings, tally)], "weak_link")
    if cause in ON_PURPOSE:
        reason = f"attempts fail, and their packets are {cause} before a retry gets through"
        return Diagnosis(reason, list(less_traffic(settings, crowd)))
    if cause in UNRESOLVED and (hiding := aligned_phases(settings, groups[0], tally.powers)):
        return hiding
    return _crowding(settings, groups, crowd, tally, cause)


def _louder(settings: Settings, groups: Sequence[Group]) -> Change:
    if not settings.budget:
        return Change("raise", f"channel.{settings.channel.level_key}")
    own = groups[0].eirp is not None
    return Change("raise", key_of(settings, groups[0], "eirp") if own else "link.eirp")


def _sturdier(settings: Settings, tally: Tally) -> Iterator[Change]:
    if tally.powers.mean_db < 0:
        yield Change("raise the policy's powers")
    if settings.budget:
        yield Change("lower", "link.symbol_rate")
        if settling.wait_frames(settings):
            yield Change("raise", "link.orbit.min_elevation")
    if settings.code.load().rate > _LOWEST_RATE and not Radio(settings).given_threshold:
        yield Change("choose a", "code", "of lower rate")


def wide_offsets(settings: Settings) -> Diagnosis | None:
    """Return a diagnosis if frequency offsets exceed what the pilots can estimate unambiguously."""
    radio = Radio(settings)
    if not radio.has_false_alarms or not (carrier := radio.setup.carrier):
        return None
    if carrier.max_offset <= carrier.widest_offset:
        return None
    widest_hz = int(carrier.widest_offset * settings.link.symbol_rate)
    changes = [
        Change("keep", "channel.frequency_offset", f"under {widest_hz} Hz"),
        Change("raise", "frame.header_symbols"),
    ]
    reason = "the frequency offsets are too wide for the pilots to tell apart"
    return Diagnosis(reason, changes, "wide_offsets")


def aligned_phases(settings: Settings, group: Group, powers: Powers) -> Diagnosis | None:
    """Return a diagnosis if a group's unresolved collisions may be due to equal carrier phases."""
    radio, level = Radio(settings), 10 ** ((settings.offset_db(group) + powers.mean_db) / 10)
    spread_db = float(np.hypot(radio.setup.spread_db, powers.deviation_db))
    setup = replace(radio.setup, levels=(level,), spread_db=spread_db)
    if not radio.decoding or not radio.decoding.hides_equal_gains(setup):
        return None
    able = settings.receiver.decoder.load().complex_samples
    verb = "set" if able else "let the decoder take complex samples, and set"
    return Diagnosis(
        "bursts of nearly equal gain hide each other, as they all have one phase",
        [Change(verb, "channel.phase", "to random, as on a real link")],
        "aligned_phases",
    )


def phase_notes(settings: Settings, group: Group, powers: Powers) -> list[Note]:
    if not (found := aligned_phases(settings, group, powers)):
        return []
    return [warning(found.code, f"Packets are lost because {found.reason}", found.changes)]


def _too_weak(settings: Settings, groups: Sequence[Group], tally: Tally) -> bool:
    """Return whether most bursts would fail alone, so that crowding is not what loses them."""
    radio = Radio(settings)
    gains = radio.setup.channel.gains(np.random.default_rng(0), 1001)
    offset_db = max(map(settings.offset_db, groups))
    if settings.link.orbit.moves and (bursts := tally["replicas"].sum()):
        first = settings.terminals[0]
        offset_db = (
            tally["esn0_db"].sum() / bursts - settings.esn0_db(first) + settings.offset_db(first)
        )
    strongest = 10 ** ((offset_db + tally.powers.mean_db) / 20)
    return bool(strongest * np.median(gains) < radio.kind.weakest_gain(radio.setup))


def _waiting(settings: Settings, groups: Sequence[Group], cause: str) -> Diagnosis:
    lighter = list(less_traffic(settings, groups))
    if cause == "deadline":
        later = in_groups(settings, "lengthen", groups, "deadline")
        if settings.link.stores:
            reason = "packets miss their deadline while they wait for a pass or a station"
            return Diagnosis(reason, [*later, Change("add to", "link.stations")])
        if settling.wait_frames(settings):
            return Diagnosis("packets miss their deadline while they wait for a pass", later)
        return Diagnosis("packets miss their deadline", later + lighter)
    # A longer queue helps only against bursts: an overloaded terminal fills any queue.
    swamped = [group for group in groups if settling.utilisation(settings, group) >= 1]
    longer = in_groups(settings, "raise", groups, "queue_limit")
    changes = shorter_queues(settings, swamped) if swamped else longer + lighter
    if settling.wait_frames(settings) and not swamped:
        return Diagnosis("queues fill up between passes", changes)
    if settings.receiver.control and not swamped:
        return Diagnosis("queues fill up while terminals back off under load control", changes)
    return Diagnosis("queues are full, as a terminal sends one packet a frame", changes)


def _crowding(
    settings: Settings, groups: Sequence[Group], crowd: Sequence[Group], tally: Tally, cause: str
) -> Diagnosis:
    receiver, radio, changes = settings.receiver, Radio(settings), []
    repeats = tally["replicas"].sum() > _REPEATS * tally["attempts"].sum()
    repeats = repeats and "receiver.cancellation" in radio.kind.reads
    uncancelled = repeats and not CANCELLATIONS[receiver.cancellation].cancels
    if uncancelled and "hard" not in radio.kind.lacks:
        changes.append(Change("set", "receiver.cancellation", "to hard"))
    elif repeats and not uncancelled and receiver.max_rounds is not None:
        changes.append(Change("raise", "receiver.max_rounds"))
    if settling.wait_frames(settings) and not any(group.policy.plugin for group in crowd):
        changes.append(
            Change("spread the rush at the start of a pass, as the scenario leo_rush does")
        )
    changes += less_traffic(settings, crowd)
    changes += fewer_retries(settings, [g for g in crowd if not settling.is_transient(g)])
    if cause == "interference":
        varies = settings.channel.fading != "none" or settings.channel.spread_db
        if varies and "channel" in radio.kind.reads:
            changes.append(_louder(settings, groups))  # equal gains stay hidden
        return Diagnosis("collisions are not resolved", changes)
    if cause == "unsolved":
        return Diagnosis("frames yield too few equations", changes)
    if radio.decoding:  # without a decoder, the collision limit is the model itself
        decoder = radio.setup.processing.decoder.kind
        if radio.collision_limit < receiver.max_collision:
            changes.append(Change("choose a", "receiver.decoder", "that takes larger collisions"))
        elif receiver.max_collision < radio.decoding.largest_collision(decoder):
            changes.append(Change("raise", "receiver.max_collision"))
    if uncancelled:
        reason = "replicas crowd slots past the collision limit, and none is cancelled"
        return Diagnosis(reason, changes)
    return Diagnosis("slots are over the collision limit", changes)
