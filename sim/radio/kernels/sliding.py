"""The loops of the sliding receivers. tests/sim/radio/sliding/plain.py is their plain twin.

A try at slot edge t has the bursts that have ended by t, and that began at t - memory or later.
`when` has the try that recovered each attempt, or -1.
"""

from typing import Any

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from phy.arrays import Flags, Floats, Indices
from phy.kernels.build import helper
from sim.radio.attempts import TICK_BITS, TICKS
from sim.radio.bursts import Codes, Offsets
from sim.radio.kernels.build import kernel

_ONE, _HALF = uint64(1), uint64(32)


@kernel
def lay_out(
    begins: Indices,
    packet_starts: Offsets,
    slots: Offsets,
    frame: int,
    memory: int,
    step: int,
    silent: int,
    causes: Codes,
    starts: Indices,
    ends: Indices,
) -> None:
    """Find the tick at which each burst starts, and each attempt's last try.

    An attempt with no burst gets the cause `silent`, at the end of its frame.
    """
    for packet in range(uint64(begins.size)):
        begin, last = begins[packet], -1
        for burst in range(uint64(packet_starts[packet]), uint64(packet_starts[packet + _ONE])):
            starts[burst], last = (
                begin + (np.int64(slots[burst]) << TICK_BITS),
                max(last, slots[burst]),
            )
        end = (begin >> TICK_BITS) + last + memory
        ends[packet] = end if step == 1 else end // step * step
        if last < 0:
            causes[packet], ends[packet] = silent, (begin >> TICK_BITS) + frame


@kernel
def extent(starts: Indices) -> tuple[int, int]:
    """Return the first slot in which a burst begins, and the one after the last."""
    low = high = starts[0] if starts.size else 0
    for burst in range(starts.size):
        low, high = min(low, starts[burst]), max(high, starts[burst])
    return low >> TICK_BITS, (high >> TICK_BITS) + 1


@kernel
def collect(
    numbers: Indices,
    ends: Indices,
    when: Indices,
    causes: Codes,
    after: int,
    until: int,
    found_numbers: Indices,
    found_times: Indices,
    found_causes: Codes,
) -> int:
    """List the verdicts of a span of time, and return their count. The lists need a spare entry."""
    count = uint64(0)
    for packet in range(uint64(numbers.size)):
        failed = when[packet] < 0
        time = ends[packet] if failed else when[packet]
        found_numbers[count], found_times[count] = numbers[packet], time
        found_causes[count] = causes[packet] if failed else 0
        count += uint64((after < time) & (time <= until))
    return int(count)


@kernel
def peel(
    packet_starts: Indices,
    starts: Indices,
    first: int,
    last: int,
    step: int,
    memory: int,
    base: int,
    top: int,
    when: Indices,
) -> None:
    """Recover what lone bursts give, and cancel until nothing changes.

    As in `collision.peel_lone`, a slot keeps the number of its packets and their sum in one word.
    """
    cells, lone = np.zeros(top - base, uint64), np.empty(top - base + 1, uint32)
    for packet in range(uint64(when.size)):
        word = (uint64(packet) << _HALF | _ONE) if when[packet] < 0 else uint64(0)
        for burst in range(uint64(packet_starts[packet]), uint64(packet_starts[packet + _ONE])):
            cells[uint64((starts[burst] >> TICK_BITS) - base)] += word
    seen = max(first - memory, base)
    for time in range(first, last + 1, step):
        found = uint64(0)
        while seen < min(time, top):
            cell = cells[uint64(seen - base)]
            lone[found] = cell >> _HALF
            found, seen = found + uint64(uint32(cell) == 1), seen + 1
        while found:
            found -= _ONE
            own = uint64(lone[found])
            if when[own] >= 0:
                continue
            when[own], word = time, own << _HALF | _ONE
            for burst in range(uint64(packet_starts[own]), uint64(packet_starts[own + _ONE])):
                slot = starts[burst] >> TICK_BITS
                cell = cells[uint64(slot - base)] = cells[uint64(slot - base)] - word
                lone[found] = cell >> _HALF
                found += uint64((uint32(cell) == 1) & (uint64(time - 1 - slot) < uint64(memory)))


@kernel
def by_slot(
    packet_starts: Indices, starts: Indices, base: int, top: int
) -> tuple[Indices, Indices, Indices]:
    """Sort the bursts by slot. Return the edges of the slots, the order, and each one's attempt.

    Slot s has the bursts order[edges[s - base + 1] : edges[s - base + 2]], and there is an empty
    slot at either end.
    """
    edges = np.zeros(top - base + 4, np.int64)
    order, owners = np.empty(starts.size, np.int64), np.empty(starts.size, np.int64)
    for burst in range(starts.size):
        edges[(starts[burst] >> TICK_BITS) - base + 3] += 1
    for at in range(1, edges.size):
        edges[at] += edges[at - 1]
    for packet in range(packet_starts.size - 1):
        for burst in range(packet_starts[packet], packet_starts[packet + 1]):
            cell = (starts[burst] >> TICK_BITS) - base + 2
            order[edges[cell]], owners[burst] = burst, packet
            edges[cell] += 1
    return edges, order, owners


@helper
def _share(start: int, other: int, by_share: bool) -> float:
    """Return how much of a burst's power reaches another as interference."""
    overlap = max(TICKS - abs(start - other), 0)
    return overlap / TICKS if by_share else float(min(overlap, 1))


@helper
def _nearby(edges: Indices, start: int, base: int, unslotted: bool) -> range:
    """Return the places in the order of all bursts that may overlap one."""
    cell = (start >> TICK_BITS) - base + 1
    return range(edges[cell - unslotted], edges[cell + 1 + unslotted])


@kernel
def _by_carrier(starts: Indices, carriers: int, base: int, top: int) -> tuple[Indices, int]:
    """Lay the carriers end to end, so that only bursts that can overlap lie near each other.

    Return the bursts' starts on that axis, and its length in slots.
    """
    first, lanes = base // carriers, np.empty_like(starts)
    length = top // carriers - first + 3
    for burst in range(starts.size):
        slot, carrier = divmod(starts[burst] >> TICK_BITS, carriers)
        lanes[burst] = (carrier * length + slot - first) * TICKS + starts[burst] % TICKS
    return lanes, carriers * length


@helper
def _is_decoded(
    low: int, high: int, bursts: Any, oldest: int, newest: int, combines: bool, gave: Flags
) -> bool:
    """Try the bursts from `low` to `high` that start within two ticks. Note which gave it."""
    starts, powers, thresholds, noise = bursts
    decoded, total = False, 0.0
    for burst in range(low, high):
        if oldest <= starts[burst] <= newest:
            total += powers[burst] / noise[burst]
            decoded |= powers[burst] >= thresholds[burst] * noise[burst]
    if combines:
        decoded = total >= thresholds[low]
    if gave.size and decoded:
        for burst in range(low, high):
            passes = combines or powers[burst] >= thresholds[burst] * noise[burst]
            gave[burst] = passes and oldest <= starts[burst] <= newest
    return decoded


@kernel
def capture(
    packet_starts: Indices,
    starts: Indices,
    powers: Floats,
    thresholds: Floats,
    unslotted: bool,
    carriers: int,
    rounds: int,
    residual: float,
    combines: bool,
    by_share: bool,
    first: int,
    last: int,
    step: int,
    memory: int,
    base: int,
    top: int,
    when: Indices,
    gave: NDArray[np.bool_],
) -> None:
    """Decode by SINR, in a pass and up to so many `rounds` after it at each step.

    Only an attempt that has a new burst, or less interference, is tried again. What the last round
    of a step recovers is cancelled in time for the next step.
    """
    edges, order, owners = by_slot(packet_starts, starts, base, top)
    lanes, lane_edges, lane_order, lane_base = starts, edges, order, base
    if carriers > 1:
        (lanes, length), lane_base = _by_carrier(starts, carriers, base, top), 0
        lane_edges, lane_order, _ = by_slot(packet_starts, lanes, 0, length)
        starts = starts - (starts >> TICK_BITS) % carriers * TICKS  # each at its slot's first cell
    noise = np.ones(starts.size)
    for burst in range(starts.size):
        if when[owners[burst]] < 0:
            for at in _nearby(lane_edges, lanes[burst], lane_base, unslotted):
                other = lane_order[at]
                if other != burst:
                    left = residual if rounds and when[owners[other]] >= 0 else 1.0
                    noise[burst] += (
                        left * powers[other] * _share(lanes[burst], lanes[other], by_share)
                    )
    due, fresh = np.empty(when.size, np.int64), np.empty(when.size, np.int64)
    is_due, waiting, seen = np.zeros(when.size, np.bool_), 0, first - memory
    for time in range(first, last + 1, step):
        oldest, newest = (time - memory) << TICK_BITS, (time - carriers) << TICK_BITS
        for at in range(
            edges[min(max(seen, base), top) - base + 1], edges[min(time, top) - base + 1]
        ):
            packet = owners[order[at]]
            if when[packet] < 0 and not is_due[packet]:
                due[waiting], is_due[packet], waiting = packet, True, waiting + 1
        seen, rounds_left = time - unslotted * carriers, rounds
        while waiting and rounds_left >= 0:
            new = 0
            for at in range(waiting):
                packet, own = due[at], (starts, powers, thresholds, noise)
                low, high, is_due[packet] = packet_starts[packet], packet_starts[packet + 1], False
                if _is_decoded(low, high, own, oldest, newest, combines, gave):
                    when[packet], fresh[new], new = time, packet, new + 1
            waiting, rounds_left = 0, rounds_left - 1
            for index in range(new if rounds else 0):
                for burst in range(packet_starts[fresh[index]], packet_starts[fresh[index] + 1]):
                    gone = (1 - residual) * powers[burst]
                    for at in _nearby(lane_edges, lanes[burst], lane_base, unslotted):
                        other, packet = lane_order[at], owners[lane_order[at]]
                        if when[packet] < 0:
                            noise[other] -= gone * _share(lanes[burst], lanes[other], by_share)
                            if not is_due[packet] and starts[other] <= newest:
                                due[waiting], is_due[packet], waiting = packet, True, waiting + 1
