"""Cancellation on the collision channel. `mac.peel` is the plain twin."""

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from phy.arrays import Indices
from sim.radio.bursts import COLLISION_LIMIT, Codes
from sim.radio.kernels.build import kernel

Unsigned = NDArray[uint32]
_ONE, _HALF = uint64(1), uint64(32)


@kernel
def peel_lone(
    frame_starts: Unsigned,
    packet_starts: Unsigned,
    slots: Unsigned,
    slot_count: int,
    rounds: int,
    causes: Codes,
    ranks: Indices,
) -> None:
    """Recover what lone bursts give, in a first pass and up to so many `rounds` after it.

    A slot keeps the number of its packets and the sum of their numbers in one word, so a lone one
    names itself. What decides a step is only ever added to a counter, and never branched on.
    """
    cells, lone = np.empty(slot_count, uint64), np.empty(slot_count + 1, uint32)
    fresh = np.empty(slot_count + 1, uint32)
    causes[:] = COLLISION_LIMIT
    for frame in range(ranks.size):
        low, high = uint64(frame_starts[frame]), uint64(frame_starts[frame + 1])
        ranks[frame] = 0
        if low == high:
            continue
        cells[:] = 0
        for each in range(low, high):
            word = uint64(each) << _HALF | _ONE
            for burst in range(uint64(packet_starts[each]), uint64(packet_starts[each + _ONE])):
                cells[slots[burst]] += word
        found = uint64(0)
        for slot in range(uint64(slot_count)):
            lone[found] = cells[slot] >> _HALF
            found += uint64(uint32(cells[slot]) == 1)
        left, rounds_left = high - low, rounds
        while found:
            new = uint64(0)
            for at in range(found):
                fresh[new] = lone[at]
                new += uint64(causes[lone[at]] != 0)
                causes[lone[at]] = 0
            left, found = left - new, uint64(0)
            if not left or not rounds_left:
                break
            rounds_left -= 1
            for at in range(new):
                packet = uint64(fresh[at])
                word = packet << _HALF | _ONE
                for burst in range(
                    uint64(packet_starts[packet]), uint64(packet_starts[packet + _ONE])
                ):
                    cell = cells[slots[burst]] = cells[slots[burst]] - word
                    lone[found] = cell >> _HALF
                    found += uint64(uint32(cell) == 1)
        ranks[frame] = high - low - left


@kernel
def peel_crowds(
    frame_starts: Unsigned,
    packet_starts: Unsigned,
    slots: Unsigned,
    slot_count: int,
    rounds: int,
    causes: Codes,
    ranks: Indices,
    limit: int,
) -> None:
    """Do the same where a slot of up to `limit` packets yields them all, with linked lists."""
    counts, heads = np.empty(slot_count, np.int64), np.empty(slot_count, np.int64)
    ready, fresh = np.empty(slot_count, np.int64), np.empty(causes.size, np.int64)
    links, owners = np.empty(slots.size, np.int32), np.empty(slots.size, np.int32)
    causes[:] = COLLISION_LIMIT
    for frame in range(ranks.size):
        counts[:], heads[:], ranks[frame] = 0, -1, 0
        for packet in range(frame_starts[frame], frame_starts[frame + 1]):
            for burst in range(packet_starts[packet], packet_starts[packet + 1]):
                slot = slots[burst]
                links[burst], owners[burst], heads[slot] = heads[slot], packet, burst
                counts[slot] += 1
        found, rounds_left = 0, rounds
        for slot in range(slot_count):
            ready[found] = slot
            found += 0 < counts[slot] <= limit
        while found:
            new = 0
            for at in range(found):
                burst = heads[ready[at]]
                while burst >= 0:
                    if causes[owners[burst]]:
                        causes[owners[burst]], fresh[new] = 0, owners[burst]
                        new += 1
                    burst = links[burst]
            ranks[frame] += new
            if not rounds_left:
                break
            found, rounds_left = 0, rounds_left - 1
            for packet in fresh[:new]:
                for burst in range(packet_starts[packet], packet_starts[packet + 1]):
                    counts[slots[burst]] -= 1
                    if counts[slots[burst]] == limit:
                        ready[found] = slots[burst]
                        found += 1
