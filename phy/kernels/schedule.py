"""The residual schedule of a sliding soft receiver: which slots and packets have news.

A packet's doubt is the mean variance 4 p (1 - p) of its bits, from 1 for unknown ones to 0.
"""

from typing import NamedTuple

from phy.arrays import Flags, Floats, Indices, Singles
from phy.kernels.build import kernel
from phy.kernels.simd import LANES, exp, full, load, total
from phy.kernels.soft import clipped

_NEIGHBOURS = 16
"""So many packets in a row are decoded if one moves. Alone, they stall more often."""


class Schedule(NamedTuple):
    slots: Indices
    packets: Indices
    powers: Floats
    seen: Floats
    """Its packet's doubt when its slot was last detected."""
    is_left: Flags
    """Whether it is finished and still in the samples. So far, all are by replica."""
    doubts: Floats
    is_moving: Flags
    own_news: Floats
    """A packet is decoded again while its doubt moves by this share. These three are by packet."""
    news: Floats
    """A slot is detected again once its interference has moved by this share."""
    is_due: Flags
    sums: Floats
    """(3, slots) of working memory."""


@kernel
def plan(own: Schedule, is_open: Flags, gone: Indices) -> int:
    """Mark the slots that are due, and the packets that move.

    Finished replicas wait in the samples until their slot is due and has an open one. Write those
    whose time has come to `gone`, and return how many they are, or -1 if nothing moves.
    """
    moved, left, crowds = own.sums[0], own.sums[1], own.sums[2]
    for slot in range(own.news.size):
        moved[slot] = left[slot] = crowds[slot] = 0
    for replica in range(own.slots.size):
        slot, packet = own.slots[replica], own.packets[replica]
        moved[slot] += own.powers[replica] * abs(own.doubts[packet] - own.seen[replica])
        left[slot] += own.powers[replica] * own.doubts[packet]
        crowds[slot] += is_open[packet]
    for slot in range(own.news.size):
        own.is_due[slot] = not moved[slot] <= own.news[slot] * (1 + left[slot])
    for replica in range(own.slots.size):
        if own.is_due[own.slots[replica]]:
            own.seen[replica] = own.doubts[own.packets[replica]]
            own.is_moving[own.packets[replica]] = True
    count = -1
    for first in range(0, is_open.size, _NEIGHBOURS):
        end, moves = min(first + _NEIGHBOURS, is_open.size), False
        for packet in range(first, end):
            moves |= own.is_moving[packet] & is_open[packet]
        for packet in range(first, end):
            own.is_moving[packet] = moves & is_open[packet]
        count = 0 if moves else count
    for replica in range(own.slots.size if count == 0 else 0):
        slot = own.slots[replica]
        if own.is_left[replica] and own.is_due[slot] and crowds[slot]:
            own.is_left[replica], gone[count] = False, replica
            count += 1
    return count


@kernel
def review(own: Schedule, is_open: Flags, beliefs: Singles) -> float:
    """Work out the doubts of the packets that were decoded, and which go on. Return all doubt.

    It is only a measure for the schedule, so bits past the last whole vector are left out.
    """
    blocks, found = beliefs.shape[1] // LANES, 0.0
    for packet in range(is_open.size):
        before = own.doubts[packet]
        if not is_open[packet]:
            own.doubts[packet] = 0
        elif own.is_moving[packet]:
            doubt = full(0, LANES)
            for block in range(blocks):
                odds = exp(clipped(load(beliefs[packet], block, LANES)))
                doubt += odds / ((1 + odds) * (1 + odds))
            own.doubts[packet] = total(doubt) * 4 / (max(blocks, 1) * LANES)
        own.is_moving[packet] = abs(own.doubts[packet] - before) > own.own_news[packet] * before
        found += own.doubts[packet]
    return found
