"""Notes on messages, batteries, lasting fades and load control."""

import math
from collections.abc import Iterator

import scipy

from sim.diagnose.remedies import key_of
from sim.measure.types import Spread, Summary
from sim.notes import Change, Note, info, warning
from sim.scenario import settling
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings

_SHELF_YEARS = 10
"""Over so long, a self-discharge of 1 % a year takes a tenth of the capacity."""
_MARGIN_DB = 3
"""Losses of this size are likely to hold a margin for shadowing already."""
_ENOUGH = 10
"""A share of fewer terminals, or packets, may be chance."""
_HIDDEN = 1e-4
"""A smaller share of attempts that fade is not worth a note."""


def of_the_link(settings: Settings, radio: Radio) -> Iterator[Note]:
    if settings.channel.has_shadows and radio.has_levels and settings.link.losses_db >= _MARGIN_DB:
        text = f"Shadows come on top of the {settings.link.losses_db:g} dB of link.losses_db, "
        yield info("shadow_margin", text + "so leave any margin for them out.", ["link.losses_db"])
    if settings.receiver.control and not radio.has_levels:
        yield info(
            "exact_energies",
            f"The {radio.name} model has no levels, so the controller's energies are exact counts "
            "of bursts. That flatters it: sinr and waveform add fading and noise.",
            ["receiver.model"],
        )


def of_a_group(settings: Settings, radio: Radio, group: Group, summary: Summary) -> Iterator[Note]:
    if (size := group.traffic.message) and summary.counts.generated:
        packets = f"{size.packets:,} packet{'s' * (size.packets > 1)}"
        used = size.bits / (size.packets * radio.payload_bits)
        text = f"A message of {size} takes {packets} of {radio.payload_bits} bits"
        yield info("message_cut", f"{text}, and fills {100 * used:.3g} % of that.")
    yield from _of_the_battery(settings, group, summary)
    yield from _of_the_fades(settings, radio, group, summary)
    if not group.policy.plugin:
        return
    if settings.receiver.control and not group.policy.reads("broadcast"):
        finding = "The policy does not seem to read context.broadcast, so it ignores the controller"
        key = key_of(settings, group, "policy")
        yield warning("unheeded_control", finding, [Change("heed its back-off in", key)])
    if group.policy.reads("load") and not radio.has_false_alarms:
        yield info(
            "true_load",
            "context.load is the true number of senders here, which no real gateway knows, and "
            "that flatters a policy. A receiver.control sees only what a receiver could.",
            ["receiver.control"],
        )


def _of_the_battery(settings: Settings, group: Group, summary: Summary) -> Iterator[Note]:
    life = summary.metrics.get("battery_years")
    if not life or not life.value or not group.battery.is_given:
        return
    if settling.is_transient(group):
        yield warning(
            "battery_of_a_burst",
            "The battery's life takes this run's traffic as repeating for ever",
            [Change("set", "duration", "to the time between such bursts or logs")],
        )
    elif life.value > _SHELF_YEARS:
        yield warning(
            "self_discharge",
            f"Over {_SHELF_YEARS} years a cell's self-discharge and shelf life count, and both are "
            "left out",
            [Change("add the self-discharge to", key_of(settings, group, "battery.sleep"))],
        )
    if settings.receiver.control or settings.link.orbit.moves:
        what = "the controller's broadcast" if settings.receiver.control else "a satellite"
        text = f"The battery's life leaves out the time for which a terminal listens for {what}."
        yield info("unpaid_listening", text)


def _is_unshared(spread: Spread, failure_rate: float, together: int) -> bool:
    """Return whether far more terminals are never heard, or fail again, than chance explains.

    One busy spell may take the packets of a message `together`, so only messages count as trials.
    """
    if spread.never_heard * spread.terminals < _ENOUGH:
        return False
    further = spread.packets_each / together - 1
    if spread.terminals * further * failure_rate >= _ENOUGH:
        across_messages = further / (spread.packets_each - 1)
        if 1 - (spread.repeat_failure_rate or 0) < across_messages * (1 - failure_rate) / 2:
            return True
    # By Jensen's inequality, the root is the most that independent messages would give.
    return bool(spread.never_heard > 2 * spread.never_heard_by_chance ** (1 / together))


def _of_the_fades(
    settings: Settings, radio: Radio, group: Group, summary: Summary
) -> Iterator[Note]:
    spread, failure = summary.by_terminal, summary.metrics["failure_rate"]
    together = group.traffic.message.packets if group.traffic.message else 1
    if spread and _is_unshared(spread, failure.value or 0, together):
        yield warning(
            "never_heard",
            f"The loss is not shared: {100 * spread.never_heard:.3g} % of the terminals were never "
            f"heard in this run, and {100 * (spread.repeat_failure_rate or 0):.3g} % of the "
            "packets that follow a failure fail too",
        )
    sigma_db = settings.channel.spread_db
    if not (sigma_db and group.retries and radio.has_levels) or settings.channel.has_shadows:
        return
    level = summary.metrics.get("esn0_db")
    esn0_db = settings.esn0_db(group) if not level or level.value is None else level.value
    weakest = radio.kind.weakest_gain(radio.setup)
    margin_db = esn0_db - 10 * math.log10(weakest**2 / 2) if weakest else math.inf
    faded = float(scipy.special.ndtr(-margin_db / sigma_db))
    if faded > max(2 * (failure.high or 1), _HIDDEN):
        yield warning(
            "spread_is_redrawn",
            f"channel.spread_db fades about {100 * faded:.2g} % of the attempts, and each retry "
            "draws it anew. A shadowed terminal would lose its retries too",
            [Change("for shadows, use", "channel.shadowing", "in its place")],
        )
