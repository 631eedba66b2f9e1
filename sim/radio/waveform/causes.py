"""Why a packet was not recovered."""

from collections.abc import Iterable

from sim.radio import bursts
from sim.radio.bursts import SlotOutcome

_GAP_DB = 2.0
"""A rough gap from Shannon's limit to a short LDPC code's threshold. It only names a cause."""


def weakest_gain(code_rate: float, symbol_bits: int) -> float:
    """Return the gain under which a burst counts as faded: 2 dB above Shannon's limit."""
    return float((symbol_bits * (4**code_rate - 1) * 10 ** (_GAP_DB / 10)) ** 0.5)


def cause_of_loss(
    position: int, slots: Iterable[SlotOutcome], weakest: float, clashed: bool
) -> int:
    """Return the code of the cause of a packet's best replica, given the slots of them all.

    A seed clash is the cause, unless every replica was faded or over the collision limit.
    """
    cause = max(_cause(position, slot, weakest) for slot in slots)
    return bursts.SEED_CLASH if clashed and cause > bursts.FADED else cause


def _cause(position: int, slot: SlotOutcome, weakest: float) -> int:
    for equation in slot.equations:
        if position in equation:
            return bursts.UNSOLVED
    if slot.over_limit:
        return bursts.COLLISION_LIMIT
    if slot.gains[slot.packets.index(position)] < weakest:
        return bursts.FADED
    if position in slot.missed:
        return bursts.HEADER_MISSED
    return bursts.INTERFERENCE if len(slot.packets) > 1 else bursts.FADED
