"""Defaults and rules that involve more than one key."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from phy.crc import CRC_POLYNOMIALS
from phy.slot import MAX_USERS
from sim.scenario import limits, settling
from sim.scenario.schema import Group, Settings
from sim.scenario.section import Reading
from sim.scenario.traffic import DEFAULT_LOAD, Burst, Periodic, Replay, Steady
from sim.scenario.tree import Node
from sim.scenario.units import Span


class Conflict(NamedTuple):
    keys: str
    """The keys involved, separated by spaces. The first that was typed takes the blame."""
    message: str


def complete(settings: Settings) -> Settings:
    """Fill in the defaults that depend on other keys."""
    receiver = settings.receiver
    if "max_collision" not in receiver.model_fields_set:
        usual = MAX_USERS if settings.experiment == "slot" else receiver.max_collision
        receiver = receiver.model_copy(
            update={"max_collision": 1 if receiver.model == "collision" else usual}
        )
    groups = []
    for number, group in enumerate(settings.terminals, 1):
        update: dict[str, object] = {"name": group.name or f"group {number}"}
        traffic = group.traffic
        if isinstance(traffic, Replay) and traffic.file and "count" not in group.model_fields_set:
            update["count"] = traffic.file.arrivals.needed
        if isinstance(traffic, Steady) and traffic.load is traffic.interval is None:
            update["traffic"] = traffic.model_copy(update={"load": DEFAULT_LOAD})
        groups.append(group.model_copy(update=update))
    return settings.model_copy(update={"receiver": receiver, "terminals": tuple(groups)})


def timed(settings: Settings) -> Settings:
    """Give a checked network the warm-up and the duration that it needs, where none was typed."""
    update, typed = {}, settings.model_fields_set
    if settings.experiment == "network":
        if "warmup" not in typed:
            update["warmup"] = Span(float(settling.default_warmup(settings)), "frames")
        if "duration" not in typed and any(map(settling.is_passing, settings.terminals)):
            update["duration"] = replace(settings.duration, at_least=True)
    return settings.model_copy(update=update)


def check(settings: Settings, root: Node, reading: Reading) -> None:
    """Report each conflict, unless it rests on a value that is already known to be wrong."""
    failed = set(reading.failed)
    groups = reading.nodes.get("terminals")
    listed = groups is not None and isinstance(groups.value, list)
    conflicts = [*_run(settings), *_receiver(settings)]
    for at, group in enumerate(settings.terminals):
        prefix = f"terminals.{at}." if listed else "terminals."
        conflicts += [Conflict(k.replace("~", prefix), m) for k, m in _group(settings, group)]
    for keys, message in conflicts:
        paths = keys.split()
        if any(f"{p}.".startswith(f"{f}.") or f.startswith(f"{p}.") for p in paths for f in failed):
            continue
        typed = [reading.nodes[path] for path in paths if path in reading.nodes]
        reading.report(typed[0] if typed else root, message)


def _run(settings: Settings) -> Iterator[Conflict]:
    network = settings.experiment == "network"
    for key, span in ("duration", settings.duration), ("warmup", settings.warmup):
        if not span.unit and network:
            yield Conflict(
                f"{key} experiment", f"{span} has no unit; write {span} frames, slots or s"
            )
        elif settings.frames(span) > limits.FRAMES:
            yield Conflict(
                key, f"{span} is above the limit; use at most {limits.FRAMES:.0e} frames"
            )
    if not settings.duration.amount:
        yield Conflict("duration", "nothing would be measured; give at least 1 frame")
    if settings.link.propagation / settings.frame_s > limits.FRAMES_IN_FLIGHT:
        yield Conflict(
            "link.propagation link.symbol_rate frame.slots",
            f"more than the limit of {limits.FRAMES_IN_FLIGHT:,} frames would be in flight; "
            "lengthen the frame or shorten the propagation",
        )
    if settings.terminal_count > limits.TERMINALS:
        yield Conflict(
            "terminals", f"the groups pass the limit; use at most {limits.TERMINALS:,} in all"
        )
    names = [group.name.lower() for group in settings.terminals]
    if len(set(names)) < len(names):
        yield Conflict("terminals", "two groups have the same name; rename one")
    if not network and (settings.stop.lost_packets or settings.stop.metric != "throughput"):
        yield Conflict("stop experiment", "only a network has this rule; keep precision alone")
    if settings.experiment == "slot" and settings.receiver.model != "waveform":
        yield Conflict("receiver.model experiment", "the slot experiment decodes; use waveform")
    if settings.experiment == "slot" and settings.receiver.cancellation != "none":
        yield Conflict("receiver.cancellation experiment", "a slot has no replicas; use none")
    if settings.experiment == "bound":
        if settings.replications > 1:
            yield Conflict("replications", "the bound is a formula, and has no runs; remove it")
        group = settings.terminals[0]
        if len(settings.terminals) > 1 or group.policy.name != "bernoulli":
            yield Conflict(
                "terminals experiment", "the bound is for one group; give it policy bernoulli"
            )
        if not isinstance(group.traffic, Steady) or settings.receiver.model == "collision":
            yield Conflict("experiment", "the bound needs a load and a real decoder; give it both")


def _receiver(settings: Settings) -> Iterator[Conflict]:
    receiver, frame, code = settings.receiver, settings.frame, settings.code.load()
    if receiver.crc_bits not in CRC_POLYNOMIALS:
        yield Conflict(
            "receiver.crc_bits", f"no CRC has {receiver.crc_bits} bits; use 8, 16, 24 or 32"
        )
    if settings.payload_bits < 1:
        yield Conflict(
            "code receiver.error_detection frame.field_bits receiver.decoder",
            f"the code's {code.message_bits} message bits leave no room for a payload; "
            "use a longer code, fewer frame.field_bits or a shorter CRC",
        )
    model = "table" if settings.experiment == "bound" else receiver.model
    beyond = {
        "cancellation": ("hard", "soft") if model == "table" else ("soft",),
        "error_detection": ("crc",),
        "headers": ("detected",),
    }
    for key, values in beyond.items():
        if model != "waveform" and getattr(receiver, key) in values:
            yield Conflict(
                f"receiver.{key} receiver.model",
                f"the {model} model cannot represent {getattr(receiver, key)}; "
                "use receiver.model waveform in a network",
            )
    if model == "table" and len({group.snr_offset_db for group in settings.terminals}) > 1:
        yield Conflict(
            "receiver.model terminals",
            "the table model cannot represent groups with unequal snr_offset_db; use waveform",
        )
    if receiver.cancellation == "soft" and receiver.max_rounds == 0:
        yield Conflict("receiver.max_rounds", "soft decoding happens in rounds; allow at least 1")
    if model == "collision":
        return
    largest = settings.users if settings.experiment == "slot" else receiver.max_collision
    if receiver.max_collision > MAX_USERS:
        yield Conflict(
            "receiver.max_collision receiver.model",
            f"{receiver.max_collision} is above the limit, as memory doubles with each step; "
            f"use at most {MAX_USERS}, or the collision model",
        )
    elif (code.graph.variable.size + code.length) * 4 << largest > limits.DECODER_BYTES:
        yield Conflict(
            "receiver.max_collision users code",
            f"decoding would pass the limit of {limits.DECODER_BYTES / 1e9:g} GB; "
            "use smaller collisions",
        )
    if (
        model == "waveform"
        and frame.slots * (code.length + frame.header_symbols) > limits.SAMPLES_A_FRAME
    ):
        yield Conflict(
            "frame.slots code receiver.model",
            f"a frame passes the limit of {limits.SAMPLES_A_FRAME:,} samples; use fewer slots",
        )
    if receiver.headers == "detected":
        keys = "frame.header_symbols frame.seeds receiver.headers"
        if frame.header_symbols < 16:
            yield Conflict(keys, "headers this short cannot be detected; use at least 16 symbols")
        if frame.header_symbols * frame.seeds > limits.HEADER_BITS:
            yield Conflict(
                keys, f"the headers pass the limit of {limits.HEADER_BITS:,} bits; use fewer seeds"
            )
    if receiver.decoder.plugin:
        try:
            settings.make_decoder()
        except ValueError as error:
            yield Conflict("receiver.decoder", str(error))


def _group(settings: Settings, group: Group) -> Iterator[Conflict]:
    """Here `~` stands for the group's own path."""
    if not -60 <= settings.channel.snr_db + group.snr_offset_db <= 100:
        yield Conflict("~snr_offset_db channel.snr_db", "keep the group's SNR within -60 to 100 dB")
    if settings.experiment == "slot":
        return
    if not group.backoff.unit:
        yield Conflict(
            "~backoff", f"{group.backoff} has no unit; write {group.backoff} frames or s"
        )
    elif settings.frames(group.backoff) > limits.FRAMES_IN_FLIGHT:
        yield Conflict(
            "~backoff", f"is above the limit; use at most {limits.FRAMES_IN_FLIGHT:,} frames"
        )
    fastest = settings.least_delay_s
    if group.deadline is not None and group.deadline <= fastest:
        yield Conflict(
            "~deadline link frame.slots",
            f"no packet can arrive within {fastest:.4g} s, a frame plus propagation; allow more",
        )
    replicas = 1.0
    try:
        group.policy.create()
    except ValueError as error:
        option = "" if group.policy.plugin else f"~policy.{next(iter(group.policy.options), '')} "
        yield Conflict(f"{option}~policy", str(error))
    else:
        shares = group.replica_shares(settings.frame.slots)
        replicas, most = sum(count * share for count, share in shares.items()), max(shares)
        if most > settings.frame.slots:
            yield Conflict(
                "~policy.replicas ~policy.degrees ~policy frame.slots",
                f"{most} replicas do not fit in {settings.frame.slots} slots; "
                "use fewer replicas, or raise frame.slots",
            )
            return
    yield from _traffic(settings, group, replicas)


def _traffic(settings: Settings, group: Group, replicas: float) -> Iterator[Conflict]:
    traffic, packets = group.traffic, 0.0
    if isinstance(traffic, Replay):
        if not traffic.file:
            yield Conflict("~traffic", "replay has nothing to replay; add file: my.csv")
        elif len(traffic.file.arrivals.names) > group.count:
            yield Conflict(
                "~count ~traffic",
                f"the traffic file has {len(traffic.file.arrivals.names)} terminals; "
                "raise the count or remove it",
            )
    elif isinstance(traffic, Steady):
        load = traffic.rate(group.count, settings.slot_s)
        packets = load * settings.frame.slots
        if (
            isinstance(traffic, Periodic)
            and traffic.jitter * load > 1.000001 * group.count * settings.slot_s
        ):
            yield Conflict("~traffic.jitter ~traffic", "is longer than the period; shorten it")
    elif isinstance(traffic, Burst):
        packets = group.count * min(1, 2.1 * settings.frame_s / traffic.window)  # at the peak
    keys = "~traffic.load ~traffic.interval ~count ~traffic frame.slots"
    if packets > limits.PACKETS_A_FRAME:
        yield Conflict(keys, _too_many(packets, limits.PACKETS_A_FRAME, "packets"))
    elif excess := frame_excess(
        settings, min(packets, group.count), min(packets, group.count) * replicas
    ):
        yield Conflict(f"{keys} receiver.model", excess)


def frame_excess(settings: Settings, packets: float, replicas: float) -> str | None:
    """Return why the receiver model cannot take such a frame, if it cannot."""
    model, most = settings.receiver.model, limits.REPLICAS_A_FRAME
    if model == "waveform":
        most = limits.SAMPLES_A_FRAME // settings.code.load().length
    if model != "collision" and packets > limits.DECODED_PACKETS_A_FRAME:
        return _too_many(packets, limits.DECODED_PACKETS_A_FRAME, "packets")
    if replicas > most:
        return _too_many(replicas, most, "bursts")
    if settings.receiver.headers == "detected" and packets > settings.frame.seeds:
        return f"{packets:,.0f} terminals in a frame each need their own header; raise frame.seeds"
    return None


def _too_many(count: float, limit: int, what: str) -> str:
    return (
        f"{count:,.0f} {what} in a frame are above the limit of {limit:,}; "
        "lower the load or frame.slots"
    )
