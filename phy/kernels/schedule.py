"""The residual schedule of a sliding soft receiver: which slots and packets have news.

A packet's doubt is the mean variance 4 p (1 - p) of its bits, from 1 for unknown ones to 0.
"""

from typing import Any, NamedTuple

from phy.arrays import Flags, Floats, Indices, Singles
from phy.kernels.build import helper, kernel
from phy.kernels.simd import LANES, exp, full, load, total
from phy.kernels.soft import clipped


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
    """A packet goes on moving while its doubt moves by this share."""
    most_doubts: Floats
    """With more, its checks have too little to tell."""
    latest: Floats
    """Its doubt after this round's detectors."""
    is_picked: Flags
    """Whether it is decoded in this round. From `doubts` to here, all are by packet."""
    news: Floats
    """A slot is detected again once its interference has moved by this share."""
    is_due: Flags
    sums: Floats
    """(3, slots) of working memory."""


@kernel
def plan(own: Schedule, scale: int, is_open: Flags, gone: Indices) -> int:
    """Mark the slots that are due by `scale` times their news, and the packets that move.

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
        own.is_due[slot] = not moved[slot] <= scale * own.news[slot] * (1 + left[slot])
    for replica in range(own.slots.size):
        if own.is_due[own.slots[replica]]:
            own.seen[replica] = own.doubts[own.packets[replica]]
            own.is_moving[own.packets[replica]] = True
    count = -1
    for packet in range(is_open.size):
        own.is_moving[packet] &= is_open[packet]
        count = 0 if own.is_moving[packet] else count
    for replica in range(own.slots.size if count == 0 else 0):
        slot = own.slots[replica]
        if own.is_left[replica] and own.is_due[slot] and crowds[slot]:
            own.is_left[replica], gone[count] = False, replica
            count += 1
    return count


@helper
def _doubt(belief: Singles) -> Any:
    """It is only a measure for the schedule, so bits past the last whole vector are left out."""
    blocks, doubt = belief.size // LANES, full(0, LANES)
    for block in range(blocks):
        odds = exp(clipped(load(belief, block, LANES)))
        doubt += odds / ((1 + odds) * (1 + odds))
    return total(doubt) * 4 / (max(blocks, 1) * LANES)


@kernel
def pick(own: Schedule, beliefs: Singles) -> None:
    """Mark the moving packets that are worth decoding."""
    for packet in range(own.doubts.size):
        moves = own.is_moving[packet]
        own.latest[packet] = _doubt(beliefs[packet]) if moves else own.doubts[packet]
        own.is_picked[packet] = moves and own.latest[packet] <= own.most_doubts[packet]


@kernel
def review(own: Schedule, is_open: Flags, beliefs: Singles) -> float:
    """Work out the doubts of the packets that moved, and which go on. Return all doubt."""
    found = 0.0
    for packet in range(is_open.size):
        before = own.doubts[packet]
        if not is_open[packet]:
            own.doubts[packet] = 0
        elif own.is_picked[packet]:
            own.doubts[packet] = _doubt(beliefs[packet])
        else:
            own.doubts[packet] = own.latest[packet]
        own.is_moving[packet] = abs(own.doubts[packet] - before) > own.own_news[packet] * before
        found += own.doubts[packet]
    return found
