"""Defaults and rules that cross the sections of a scenario.

A receiver model or an experiment states its own in its own file.
"""

from collections.abc import Iterator
from dataclasses import replace

import phy
from mac.policies import ArgumentError
from phy.crc import CRC_POLYNOMIALS
from sim.radio.models.base import PACKETS_A_FRAME, too_many
from sim.radio.setup import Refusal
from sim.scenario import limits
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio, kind_of
from sim.scenario.rules import link_rules, service_rules, sliding_rules
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import DEFAULT_LOAD, Model, Replay, Steady
from sim.scenario.syntax.section import Reading
from sim.scenario.syntax.tree import Node
from sim.sky.ground import Sites

_MINOR_OPTIONS = ("powers_db", "silent", "first_at_once")
_LEAST_SNR_DB, _MOST_SNR_DB = -60, 100
"""The range of `channel.snr_db`, which a group's level must also keep after its offset."""


def complete(settings: Settings) -> Settings:
    """Fill in the defaults that depend on other keys."""
    receiver = settings.receiver
    decoder = phy.SlotDecoder if receiver.decoder.plugin else receiver.decoder.load()
    experiment = EXPERIMENTS[settings.experiment]
    usual = kind_of(settings).usual_collision(decoder) or experiment.usual_collision
    if usual and "max_collision" not in receiver.model_fields_set:
        receiver = receiver.model_copy(update={"max_collision": usual})
    groups = []
    for number, group in enumerate(settings.terminals, 1):
        update: dict[str, object] = {"name": group.name or f"group {number}"}
        traffic = group.traffic
        if isinstance(traffic, Replay) and traffic.file and "count" not in group.model_fields_set:
            update["count"] = traffic.arrivals.needed
        elif (file := group.location.file) and "count" not in group.model_fields_set:
            update["count"] = len(file.sites.ups) if isinstance(file.sites, Sites) else group.count
        if isinstance(traffic, Steady) and traffic.load is traffic.interval is None:
            update["traffic"] = traffic.model_copy(update={"load": DEFAULT_LOAD})
        groups.append(group.model_copy(update=update))
    channel = settings.channel
    if getattr(channel, channel.level_key) is None and not settings.budget:
        channel = channel.model_copy(update={"snr_db": settings.snr_db})
    update = {"receiver": receiver, "channel": channel, "terminals": tuple(groups)}
    return service_rules.with_messages_cut(settings.model_copy(update=update))


def check(settings: Settings, root: Node, reading: Reading) -> None:
    """Report each conflict, unless it rests on a value that is already known to be wrong."""
    failed, radio = set(reading.failed), Radio(settings)
    groups = reading.nodes.get("terminals")
    listed = groups is not None and isinstance(groups.value, list)
    experiment = EXPERIMENTS[settings.experiment]
    refusals = [*_run(settings), *experiment.refusals(settings), *_receiver(settings, radio)]
    refusals += [*link_rules.refusals(settings), *sliding_rules.refusals(settings, radio)]
    refusals += service_rules.refusals(settings, radio)
    for at, group in enumerate(settings.terminals):
        prefix = f"terminals.{at}." if listed else "terminals."
        own = [*_group(settings, group, radio), *experiment.group_refusals(settings, group)]
        own += link_rules.group_refusals(settings, group)
        own += service_rules.group_refusals(settings, group)
        refusals += [Refusal(keys.replace("~", prefix), message) for keys, message in own]
    refusals += _together(settings, radio) if not refusals and not failed else ()
    for keys, message in refusals:
        paths = keys.split()
        if any(f"{p}.".startswith(f"{f}.") or f.startswith(f"{p}.") for p in paths for f in failed):
            continue
        typed = [reading.nodes[path] for path in paths if path in reading.nodes]
        reading.report(typed[0] if typed else root, message)


def _run(settings: Settings) -> Iterator[Refusal]:
    in_frames = EXPERIMENTS[settings.experiment].counts_losses
    for key, span in ("duration", settings.duration), ("warmup", settings.warmup):
        if not span.unit and in_frames:
            yield Refusal(
                f"{key} experiment", f"{span} has no unit; write {span} frames, slots or s"
            )
        elif settings.frames(span) > limits.FRAMES:
            yield Refusal(key, f"{span} is above the limit; use at most {limits.FRAMES:.0e} frames")
    if not settings.duration.amount:
        yield Refusal("duration", "nothing would be measured; give at least 1 frame")
    if settings.propagation_s / settings.frame_s > limits.FRAMES_IN_FLIGHT:
        yield Refusal(
            "link.propagation link.feeder_delay link.symbol_rate frame.slots",
            f"more than the limit of {limits.FRAMES_IN_FLIGHT:,} frames would be in flight; "
            "lengthen the frame or shorten the propagation",
        )
    if settings.cells > limits.SLOTS:
        yield Refusal(
            "frame.carriers frame.slots",
            f"all carriers together pass the limit of {limits.SLOTS:,} slots a frame; use fewer",
        )
    if settings.terminal_count > limits.TERMINALS:
        yield Refusal(
            "terminals", f"the groups pass the limit; use at most {limits.TERMINALS:,} in all"
        )
    names = [group.name.lower() for group in settings.terminals]
    if len(set(names)) < len(names):
        yield Refusal("terminals", "two groups have the same name; rename one")


def _receiver(settings: Settings, radio: Radio) -> Iterator[Refusal]:
    if (bits := settings.receiver.crc_bits) not in CRC_POLYNOMIALS:
        yield Refusal("receiver.crc_bits", f"no CRC has {bits} bits; use 8, 16, 24 or 32")
    if (length := settings.code.load().length) % settings.symbol_bits:
        yield Refusal(
            "modulation code",
            f"QPSK sends bits in pairs, and the code has {length}; use an even length",
        )
    if settings.channel.frequency_offset > settings.link.symbol_rate / 2:
        yield Refusal(
            "channel.frequency_offset link.symbol_rate",
            "one sample a symbol cannot show an offset of over half the symbol rate; lower it",
        )
    if radio.payload_bits < 1:
        fix = "use a longer code, fewer frame.field_bits or a shorter CRC"
        if settings.frame.seed_choice == "random":
            fix += ", or distinct seeds, which need no check of the packet"
        elif radio.setup.format.sealed:
            fix += ", or link.diversity packets, which needs no check of the packet"
        yield Refusal(
            "code receiver.error_detection frame.seed_choice frame.field_bits receiver.decoder",
            f"the code's {settings.code.load().message_bits} message bits leave no room for a "
            f"payload; {fix}",
        )
    largest = EXPERIMENTS[settings.experiment].largest_collision(settings)
    processing = radio.setup.processing._replace(max_collision=largest)
    yield from radio.kind.refusals(replace(radio.setup, processing=processing))


def _together(settings: Settings, radio: Radio) -> Iterator[Refusal]:
    """Check the frame limits for all groups' peak traffic together, where their peaks overlap."""
    slots, groups = settings.frame.slots, settings.terminals
    if len(groups) < 2 or not EXPERIMENTS[settings.experiment].has_traffic:
        return
    crowds = []
    for group in groups:
        if isinstance(traffic := group.traffic, Model):
            senders = min(traffic.peak(group.count, settings.cell_s, settings.cells), group.count)
            replicas = sum(n * share for n, share in group.replica_shares(slots).items())
            crowds.append((traffic.busiest_s(), senders, senders * replicas))
    for start_s, _ in {span for span, *_ in crowds}:
        at_once = [sizes for (begin_s, end_s), *sizes in crowds if begin_s <= start_s <= end_s]
        if at_once and (excess := radio.excess(*map(sum, zip(*at_once, strict=True)))):
            yield Refusal(
                "terminals frame.slots receiver.model", f"from all groups together, {excess}"
            )
            return


def _group(settings: Settings, group: Group, radio: Radio) -> Iterator[Refusal]:
    """Here `~` stands for the group's own path."""
    if not _LEAST_SNR_DB <= (snr_db := settings.snr_db + settings.offset_db(group)) <= _MOST_SNR_DB:
        yield Refusal(
            f"~snr_offset_db ~eirp link.eirp channel.{settings.channel.level_key}",
            f"keep the group's SNR within {_LEAST_SNR_DB} to {_MOST_SNR_DB} dB; "
            f"it is {snr_db:.4g} dB",
        )
    if not EXPERIMENTS[settings.experiment].has_traffic:
        return
    if not group.backoff.unit:
        yield Refusal("~backoff", f"{group.backoff} has no unit; write {group.backoff} frames or s")
    elif settings.frames(group.backoff) > limits.FRAMES_IN_FLIGHT:
        yield Refusal(
            "~backoff", f"is above the limit; use at most {limits.FRAMES_IN_FLIGHT:,} frames"
        )
    fastest, slots = settings.least_delay_s, settings.frame.slots
    if group.deadline is not None and group.deadline <= fastest:
        yield Refusal(
            "~deadline link frame.slots",
            f"no packet can arrive within {fastest:.4g} s, {settings.least_delay_words}; "
            "allow more",
        )
    if group.first_at_once and not settings.own_frames:
        yield Refusal(
            "~policy.first_at_once frame.start",
            "in a common frame all packets would meet in its first slot; "
            "remove it, or set frame.start to slot",
        )
    shares = {1: 1.0}
    try:
        group.policy.create()
        shares = group.replica_shares(slots)
    except ValueError as error:
        own = (key for key in group.policy.options if key not in _MINOR_OPTIONS)
        key = error.argument if isinstance(error, ArgumentError) else next(own, "")
        yield Refusal("~policy" if group.policy.plugin else f"~policy.{key} ~policy", str(error))
    else:
        if group.replica_powers(slots) and radio.refuses_powers:
            yield Refusal("~policy.powers_db receiver.model", radio.refuses_powers)
    if max(shares) > slots:
        yield Refusal(
            "~policy.replicas ~policy.degrees ~policy frame.slots",
            f"{max(shares)} replicas do not fit in {slots} slots; "
            "use fewer replicas, or raise frame.slots",
        )
    elif isinstance(group.traffic, Model):
        yield from group.traffic.refusals(group.count, settings.cell_s, settings.cells)
        packets = group.traffic.peak(group.count, settings.cell_s, settings.cells)
        senders, replicas = min(packets, group.count), sum(n * share for n, share in shares.items())
        keys = "~traffic.load ~traffic.interval ~count ~traffic frame.slots"
        if packets > PACKETS_A_FRAME:
            yield Refusal(keys, too_many(packets, PACKETS_A_FRAME, "packets"))
        elif excess := radio.excess(senders, senders * replicas):
            yield Refusal(f"{keys} receiver.model", excess)
