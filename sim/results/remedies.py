"""Why packets do not arrive, and the changes that this scenario can take and that would help."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sim.network.records import ON_PURPOSE
from sim.radio.cancellation import CANCELLATIONS
from sim.results.powers import Powers
from sim.results.tally import Tally
from sim.scenario import geometry, limits, settling
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Burst, Steady

UNRESOLVED = ("interference", "unsolved")
WEAK = "bursts are too weak"
HIDDEN = "bursts of nearly equal gain hide each other, as they all have one phase"
ALIASED = "the frequency offsets are too wide for the pilots to tell apart"
_MOST_GROUPS = 3


def listed(changes: Iterable[str]) -> str:
    """Return `a, b, or c`."""
    *others, last = list(dict.fromkeys(changes)) or [""]
    return f"{', '.join(others)}, or {last}" if others else last


def sentence(finding: str, changes: Iterable[str]) -> str:
    fix = listed(changes)
    return f"{finding}: {fix}." if fix else f"{finding}."


def key_of(settings: Settings, group: Group, key: str) -> str:
    """Return the dotted key that reaches one group."""
    if len(settings.terminals) == 1:
        return f"terminals.{key}"
    named = re.fullmatch(r"[a-zA-Z][\w-]*", group.name) and group.name not in Group.model_fields
    return f"terminals.{group.name if named else settings.terminals.index(group)}.{key}"


def less_traffic(settings: Settings, groups: Sequence[Group]) -> Iterator[str]:
    for group in groups[:_MOST_GROUPS]:
        if isinstance(group.traffic, Burst):
            yield f"lengthen {key_of(settings, group, 'traffic.window')}"
        elif isinstance(group.traffic, Steady) and group.traffic.interval:
            yield f"lengthen {key_of(settings, group, 'traffic.interval')}"
        elif isinstance(group.traffic, Steady) and group.traffic.load:
            yield f"lower {key_of(settings, group, 'traffic.load')}"


def fewer_retries(settings: Settings, groups: Sequence[Group]) -> Iterator[str]:
    retrying = [group for group in groups if group.retries][:_MOST_GROUPS]
    return (f"lower {key_of(settings, group, 'retries')}" for group in retrying)


def shorter_queues(settings: Settings, groups: Sequence[Group]) -> Iterator[str]:
    """Yield the ways to offer each terminal less, or to let it send more often."""
    for group in groups[:_MOST_GROUPS]:
        if isinstance(group.traffic, Steady) and not group.traffic.interval:
            yield f"raise {key_of(settings, group, 'count')}"
    yield from less_traffic(settings, groups)


def explain(
    settings: Settings, groups: Sequence[Group], tally: Tally, cause: str
) -> tuple[str, list[str]]:
    """Return what a cause of loss means for `groups`, and the changes that would help."""
    if cause in ("queue_full", "deadline"):
        return _waiting(settings, groups, cause)
    louder = _louder(settings, groups)
    if changes := narrower_offsets(settings):
        return ALIASED, changes
    if cause == "header_missed":
        return "headers are not detected", ["raise frame.header_symbols", louder]
    if cause == "false_equation":
        longer = ["raise receiver.crc_bits"] if settings.receiver.crc_bits < 32 else []
        return "wrong words pass the CRC", longer or ["choose another receiver.decoder"]
    if cause == "seed_clash":
        more = ["raise frame.seeds"] * (settings.frame.seeds < limits.SEEDS)
        return "terminals pick the same seed", [*more, *less_traffic(settings, settings.terminals)]
    if cause == "faded" or _too_weak(settings, groups, tally):
        stronger = [louder, *["raise the policy's powers"] * (tally.powers.mean_db < 0)]
        if geometry.budget_of(settings):
            stronger.append("lower link.symbol_rate")
            stronger += ["raise link.orbit.min_elevation"] * bool(settling.wait_frames(settings))
        if settings.code.load().rate > 0.5:
            stronger.append("choose a code of lower rate")
        return WEAK, stronger
    if cause in ON_PURPOSE:
        reason = f"attempts fail, and their packets are {cause} before a retry gets through"
        return reason, list(less_traffic(settings, settings.terminals))
    if cause in UNRESOLVED and gains_hide(settings, groups, tally.powers):
        return HIDDEN, [random_phase(settings)]
    return _crowding(settings, tally, cause)


def _louder(settings: Settings, groups: Sequence[Group]) -> str:
    if not geometry.budget_of(settings):
        return f"raise channel.{settings.channel.level_key}"
    return f"raise {'link.eirp' if groups[0].eirp is None else key_of(settings, groups[0], 'eirp')}"


def narrower_offsets(settings: Settings) -> list[str]:
    """Return the changes that let a detecting receiver tell every offset, if it cannot now."""
    carrier = Radio(settings).setup.carrier
    if settings.receiver.headers != "detected" or not carrier:
        return []
    widest_hz = int(carrier.widest_offset * settings.link.symbol_rate)
    changes = [f"keep channel.frequency_offset under {widest_hz} Hz", "raise frame.header_symbols"]
    return changes * (carrier.max_offset > carrier.widest_offset)


def random_phase(settings: Settings) -> str:
    able = settings.receiver.decoder.load().complex_samples
    first = "" if able else "let the decoder take complex samples, and "
    return f"{first}set channel.phase to random, as on a real link"


def hidden_note(settings: Settings, group: Group, powers: Powers) -> list[str]:
    """Return the note for a group whose collisions were not all resolved, if it applies."""
    note = sentence(f"Packets are lost because {HIDDEN}", [random_phase(settings)])
    return [note] if gains_hide(settings, [group], powers) else []


def gains_hide(settings: Settings, groups: Sequence[Group], powers: Powers) -> bool:
    radio, level = Radio(settings), 10 ** ((settings.offset_db(groups[0]) + powers.mean_db) / 10)
    spread_db = float(np.hypot(radio.setup.spread_db, powers.deviation_db))
    return radio.kind.hides_equal_gains(replace(radio.setup, levels=(level,), spread_db=spread_db))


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


def _waiting(settings: Settings, groups: Sequence[Group], cause: str) -> tuple[str, list[str]]:
    lighter = list(less_traffic(settings, groups))
    if cause == "deadline":
        hurried = [group for group in groups if group.deadline][:_MOST_GROUPS]
        later = [f"lengthen {key_of(settings, group, 'deadline')}" for group in hurried]
        if settling.wait_frames(settings):
            return "packets miss their deadline while they wait for a pass", later
        return "packets miss their deadline", later + lighter
    # Room helps only against bursts: a terminal that is offered too much fills any queue.
    swamped = [group for group in groups if settling.utilisation(settings, group) >= 1]
    room = [f"raise {key_of(settings, g, 'queue_limit')}" for g in groups[:_MOST_GROUPS]]
    changes = list(shorter_queues(settings, swamped)) if swamped else room + lighter
    if settling.wait_frames(settings) and not swamped:
        return "queues fill up between passes", changes
    return "queues are full, as a terminal sends one packet a frame", changes


def _crowding(settings: Settings, tally: Tally, cause: str) -> tuple[str, list[str]]:
    receiver, radio, changes = settings.receiver, Radio(settings), []
    repeats = tally["replicas"].sum() > 1.01 * tally["attempts"].sum()
    uncancelled = repeats and not CANCELLATIONS[receiver.cancellation].cancels
    if uncancelled:
        model = " with receiver.model waveform" * (
            "hard" in radio.kind.lacks.get("cancellation", ())
        )
        changes.append(f"set receiver.cancellation to hard{model}")
    elif repeats and receiver.max_rounds is not None:
        changes.append("raise receiver.max_rounds")
    if settling.wait_frames(settings) and not any(g.policy.plugin for g in settings.terminals):
        changes.append("spread the rush at the start of a pass, as the scenario leo_rush does")
    changes += less_traffic(settings, settings.terminals)
    changes += fewer_retries(
        settings, [g for g in settings.terminals if not settling.is_passing(g)]
    )
    if cause == "interference":
        if settings.channel.fading != "none" or settings.channel.spread_db:
            changes.append(_louder(settings, settings.terminals))  # equal gains stay hidden
        return "collisions are not resolved", changes
    if cause == "unsolved":
        return "frames yield too few equations", changes
    if radio.collision_limit < receiver.max_collision:
        changes.append("choose a receiver.decoder that takes larger collisions")
    elif receiver.max_collision < radio.kind.largest_collision(radio.setup.processing.decoder.kind):
        changes.append("raise receiver.max_collision")
    if uncancelled:
        return "replicas crowd slots past the collision limit, and none is cancelled", changes
    return "slots are over the collision limit", changes
