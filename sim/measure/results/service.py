"""Messages and batteries: their columns in a sample, and their metrics."""

from collections.abc import Sequence

import numpy as np

from sim.measure.delays import Delays
from sim.measure.plan import GroupFacts, MeterPlan
from sim.measure.results import losses
from sim.measure.tally import Tally
from sim.scenario.syntax.sheet_units import YEAR_S
from sim.stats import mover, ratios
from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.proportions import Proportion
from sim.stats.quantiles import woodruff
from sim.stats.units import Units

Groups = Sequence[tuple[GroupFacts, Tally]]
Columns = dict[str, Floats]
STATES = ("transmit", "receive", "sleep")


def _summed(parts: Sequence[Columns]) -> Columns:
    names = parts[0] if parts else ()
    return {name: np.sum([part[name] for part in parts], axis=0) for name in names}


def message_columns(groups: Groups) -> Columns:
    """In a group that gives no size, each packet is a message."""
    parts = []
    for group, tally in groups:
        own = tally["delivered"], tally.finished - tally["delivered"], tally["delay_s"]
        if group.cut > 1:
            own = tally["messages_delivered"], tally["messages_failed"], tally["message_delay_s"]
        columns = (*own, *(group.message_bits * each for each in own[:2]))
        names = "messages_delivered messages_failed message_delay_s bits_delivered bits_failed"
        parts.append(dict(zip(names.split(), columns, strict=True)))
    return _summed(parts)


def of_messages(units: Units) -> dict[str, Linearised]:
    """Return their loss, and the goodput of those that arrive whole.

    Each packet of an unseen cluster of failures would cost a message.
    """
    packets = losses.with_table(losses.failures(units, "failure_rate"))
    failed = units["messages_failed"]
    finished = units["messages_delivered"] + failed
    count, bits = units.total(finished), units["bits_delivered"] + units["bits_failed"]
    allowance = packets.allowance * max(units.total(packets.trials) / max(count, 1), 1)
    size = units.total(bits) / count if count else units.constants["message_bits"]
    lost = Proportion(units, units["bits_failed"] / size, bits / size, allowance).estimate()
    rate = ratios.rate(units, bits / size, units["slots"])  # in messages of the mean size
    if lost.value is not None:
        value = units.total(units["bits_delivered"]) / size / units.total(units["slots"])
        rate = mover.product(rate, mover.complement(lost), value)
    return {
        "goodput_bps": rate.scaled(size * units.constants["slots_a_second"]),
        "message_loss_rate": Proportion(units, failed, finished, allowance).estimate(),
    }


def of_message_delays(units: Units, delays: Delays) -> dict[str, Linearised]:
    delivered, within = units["messages_delivered"], units["messages_within_p99"]
    return {
        "message_delay_mean": ratios.ratio(units, units["message_delay_s"], delivered),
        "message_delay_p99": woodruff(units, within, delivered, 0.99, delays.quantiles),
    }


def battery_columns(plan: MeterPlan, groups: Groups, frames: Floats) -> Columns:
    """Return the joules drawn in each state, over the groups that have a battery."""
    parts, slot_s = [], plan.frame_s / plan.time_slots
    for group, tally in groups:
        if drain := group.drain:
            terminal_s = frames * plan.frame_s * group.in_use
            sending_s = tally["replicas"] * slot_s
            listening_s = tally["attempts"] * slot_s * drain.awaits_answers
            own = {
                "transmit_j": drain.transmit * slot_s * tally.energy,
                "receive_j": drain.receive * listening_s,
                "sleep_j": drain.sleep * (terminal_s - sending_s - listening_s).clip(0),
            }
            parts.append(
                own | {"battery_s": terminal_s, "battery_j_s": drain.capacity_j * terminal_s}
            )
    return _summed(parts)


def drawn_j(units: Units | Columns) -> Floats:
    total: Floats = np.sum([units[f"{state}_j"] for state in STATES], axis=0)
    return total


def years_of(drain: Linearised) -> Linearised:
    """Take the share of a battery that is drawn in a second."""
    return ratios.power(drain, -1).scaled(1 / YEAR_S)


def battery_years(units: Units) -> Linearised:
    """Return the mean capacity over the mean power."""
    return years_of(ratios.ratio(units, drawn_j(units), units["battery_j_s"]))


def power_parts(units: Units) -> dict[str, float]:
    if "battery_s" not in units:
        return {}
    time_s = units.total(units["battery_s"])
    return {state: float(units.total(units[f"{state}_j"]) / time_s) for state in STATES}
