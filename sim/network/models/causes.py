"""Why a packet was not recovered."""

from collections.abc import Iterable

from sim.network.records import Cause, SlotOutcome

_GAP_DB = 2.0


def weakest_gain(rate: float) -> float:
    """Return the gain under which a burst counts as faded: 2 dB above Shannon's limit."""
    return float(((4**rate - 1) * 10 ** (_GAP_DB / 10)) ** 0.5)


def cause_of_loss(position: int, slots: Iterable[SlotOutcome], weakest: float) -> Cause:
    """Return the cause that goes with the packet's best replica, given the slots of them all."""
    cause: Cause = "collision_limit"
    for slot in slots:
        for equation in slot.equations:
            if position in equation:
                return "unsolved"
        if slot.over_limit or cause == "interference":
            continue
        strong = slot.gains[slot.packets.index(position)] >= weakest
        if strong and position in slot.missed:
            cause = "header_missed"
        elif strong and len(slot.packets) > 1:
            cause = "interference"
        elif cause == "collision_limit":
            cause = "faded"
    return cause
