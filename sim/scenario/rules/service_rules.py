"""What messages, batteries, lasting fades and load control need of a scenario."""

from collections.abc import Iterator
from dataclasses import replace

from sim.radio.setup import Refusal
from sim.scenario import limits
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import OF_MESSAGES, Group, Settings
from sim.scenario.schema.traffic import PluginTraffic


def with_messages_cut(settings: Settings) -> Settings:
    """Fill in the packets of each message, and give a default queue room for as many messages."""
    if not settings.has_messages:
        return settings
    groups, payload_bits = [], Radio(settings).payload_bits
    for group in settings.terminals:
        traffic, update = group.traffic, dict[str, object]()
        if size := traffic.message and traffic.message.cut(payload_bits):
            update["traffic"] = (
                replace(traffic, message=size)
                if isinstance(traffic, PluginTraffic)
                else traffic.model_copy(update={"message": size})
            )
            if "queue_limit" not in group.model_fields_set:
                update["queue_limit"] = group.queue_limit * size.packets
        groups.append(group.model_copy(update=update))
    return settings.model_copy(update={"terminals": tuple(groups)})


def refusals(settings: Settings, radio: Radio) -> Iterator[Refusal]:
    if settings.stop.metric in OF_MESSAGES.values() and not settings.has_messages:
        yield Refusal("stop.metric", "there are no messages; give terminals.traffic.message a size")
    yield from _fades(settings, radio)
    if not (control := settings.receiver.control):
        return
    if not EXPERIMENTS[settings.experiment].has_time:
        yield _needs_a_network(settings, "receiver.control", "load control")
    try:
        control.create()
    except ValueError as error:
        yield Refusal("receiver.control", str(error))


def _fades(settings: Settings, radio: Radio) -> Iterator[Refusal]:
    channel = settings.channel
    if channel.shadowing.is_given and None in vars(channel.shadowing).values():
        yield Refusal("channel.shadowing", "needs both keys, as in {sigma_db: 4, lasts: 30 s}")
    if not channel.has_shadows or not radio.has_levels:
        return
    key = "channel.terrain" if channel.terrain else "channel.shadowing"
    if not EXPERIMENTS[settings.experiment].has_time:
        keys, message = _needs_a_network(settings, key, "a fade that lasts")
        yield Refusal(keys, f"{message}, or channel.spread_db for a level that each attempt draws")
    elif radio.table_slots:
        yield Refusal(
            f"{key} receiver.model",
            "the table model has one SNR, and shadows give each terminal another; "
            "use receiver.model waveform or sinr",
        )
    if channel.terrain and not settings.budget:
        yield Refusal(
            "channel.terrain link",
            "its losses follow the band and the elevation, so it needs a link budget; give "
            "link.frequency, eirp, g_over_t and orbit, or use channel.shadowing",
        )


def _needs_a_network(settings: Settings, key: str, what: str) -> Refusal:
    lack = f"{what} needs terminals, and the {settings.experiment} experiment has none"
    return Refusal(f"{key} experiment", f"{lack}; use experiment network")


def group_refusals(settings: Settings, group: Group) -> Iterator[Refusal]:
    """Here `~` stands for the group's own path."""
    missing = [key for key, value in group.battery if value is None]
    if group.battery.is_given and missing:
        hint = "" if missing == ["capacity"] else "; 0 W leaves a state out"
        yield Refusal("~battery", f"is not complete; add {' and '.join(missing)}{hint}")
    experiment, size = EXPERIMENTS[settings.experiment], group.traffic.message
    if not size or size.packets == 1 or not experiment.has_traffic:
        return
    cut = f"a message of {size} takes {size.packets:,} packets"
    if size.packets > limits.MESSAGE_PACKETS:
        fix = f"use at most {limits.MESSAGE_PACKETS:,}, by a longer code or a shorter message"
        yield Refusal("~traffic.message code", f"{cut}, which is above the limit; {fix}")
    elif not experiment.has_time:
        yield _needs_a_network(settings, "~traffic.message", f"{cut}, and joining them")
    elif group.keeps_newest:
        yield Refusal(
            "~queue ~traffic.message",
            f"{cut}, and newest keeps only one; use queue fifo, or a longer code",
        )
    elif group.queue_limit < size.packets:
        yield Refusal("~queue_limit ~traffic.message", f"{cut}; give the queue room for them all")
    elif group.deadline and group.deadline <= (least_s := settings.least_delay_of(group)):
        yield Refusal(
            "~deadline ~traffic.message", f"{cut}, which need over {least_s:.4g} s; allow more"
        )
