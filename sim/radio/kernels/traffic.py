"""Drawing frames that have no terminals, and counting what became of them."""

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from phy.arrays import Floats, Indices
from sim.radio.attempts import TICKS
from sim.radio.bursts import Codes, Offsets
from sim.radio.kernels.build import kernel
from sim.radio.kernels.random import below, bits, uniform


@kernel
def draw_sizes(
    key: uint64, first: int, least: int, cdf: Floats, limits: NDArray[uint64], sizes: Offsets
) -> None:
    """Fill sizes (frames, classes) with one group's packets of each number of replicas.

    A frame has least + n packets, where n has the distribution `cdf`. A packet is in class c or
    a lower one if its random word is under limits[c].
    """
    frames, classes = sizes.shape
    for frame in range(frames):
        own = bits(key, first + frame)
        packets = least + np.searchsorted(cdf, uniform(own))
        so_far = 0
        for column in range(classes - 1):
            limit, under = limits[column], 0
            for packet in range(packets):
                under += bits(own, packet) < limit
            sizes[frame, column], so_far = under - so_far, under
        sizes[frame, classes - 1] = packets - so_far


@kernel
def draw_slots(
    keys: NDArray[uint64],
    first: int,
    sizes: Offsets,
    groups: Indices,
    degrees: Indices,
    at_once: NDArray[np.bool_],
    slot_count: int,
    frame_starts: Offsets,
    packet_starts: Offsets,
    slots: Offsets,
) -> None:
    """Give each packet distinct uniform slots, by Floyd's algorithm.

    Packets come class by class, so that the processor can foresee the length of each loop. A
    packet's draws depend on its place in its group, which keeps most of a frame the same when
    the shares of the classes change a little. A class that sends `at_once` always has slot 0.
    """
    owner = np.full(slot_count, 2**32 - 1, uint32)
    packet = burst = uint64(0)
    one = uint64(1)
    for frame in range(sizes.shape[0]):
        frame_starts[frame] = packet
        group, place, own = -1, 0, uint64(0)
        for column in range(degrees.size):
            if groups[column] != group:
                group, place = groups[column], 0
                own = bits(keys[group], first + frame)
            skipped = uint64(at_once[column])
            degree, top = degrees[column] - at_once[column], slot_count - degrees[column]
            for _ in range(sizes[frame, column]):
                packet_starts[packet] = burst
                if skipped:
                    slots[burst], burst = 0, burst + one
                word = uint64(0)
                for replica in range(degree):
                    word = word << uint64(32) if replica & 1 else bits(own, (place << 17) + replica)
                    slot = below(word, top + replica + 1)
                    if owner[slot] == uint32(packet):
                        slot = uint64(top + replica)
                    owner[slot], slots[burst] = packet, slot + skipped
                    burst += one
                packet += one
                place += 1
    frame_starts[sizes.shape[0]], packet_starts[packet] = packet, burst


@kernel
def draw_carriers(
    key: uint64,
    first: int,
    frame_starts: Offsets,
    packet_starts: Offsets,
    carriers: int,
    slots: Offsets,
) -> None:
    """Put each burst on a uniform carrier, which turns its slot into a cell."""
    for frame in range(frame_starts.size - 1):
        own, low = bits(key, first + frame), frame_starts[frame]
        for packet in range(low, frame_starts[frame + 1]):
            place = (np.int64(packet - low) << 17) - packet_starts[packet]
            for burst in range(packet_starts[packet], packet_starts[packet + 1]):
                carrier = np.int64(below(bits(own, place + burst), carriers))
                slots[burst] = slots[burst] * carriers + carrier


@kernel
def draw_times(
    key: uint64,
    first: int,
    frame_starts: Offsets,
    slots: int,
    grid: int,
    made: Floats,
    begins: Indices,
) -> None:
    """Give each packet a uniform time within its frame, in slots, and a frame of its own.

    That begins at the next multiple of `grid` ticks, which is a power of 2.
    """
    for frame in range(frame_starts.size - 1):
        own, low = bits(key, first + frame), uint64(frame_starts[frame])
        for packet in range(low, uint64(frame_starts[frame + 1])):
            ticks = uniform(bits(own, packet - low)) * (slots * TICKS)
            made[packet] = (first + frame) * slots + ticks / TICKS
            begins[packet] = (first + frame) * slots * TICKS + (np.int64(ticks) | grid - 1) + 1


@kernel
def deal_powers(
    key: uint64, first: int, sizes: Offsets, degrees: Indices, powers_db: Floats, dealt: Floats
) -> None:
    """Give each packet's bursts the powers of its class, which stand one class after the other.

    They are shuffled, since the slots that Floyd's algorithm picks are not in a random order.
    """
    burst = 0
    for frame in range(sizes.shape[0]):
        own, start, base = bits(key, first + frame), 0, burst
        for column in range(degrees.size):
            for _ in range(sizes[frame, column]):
                for replica in range(degrees[column]):
                    other = burst + np.int64(below(bits(own, burst - base + replica), replica + 1))
                    dealt[burst + replica] = dealt[other]
                    dealt[other] = powers_db[start + replica]
                burst += degrees[column]
            start += degrees[column]


@kernel
def count_fates(
    first: int,
    sizes: Offsets,
    packet_starts: Offsets,
    causes: Codes,
    sums: Floats,
    frame_sums: Floats,
) -> None:
    """Add to `sums` (batches, groups, codes + 1) the packets by cause, and the bursts.

    Add to `frame_sums` (batches, 1 + groups, 3), for all groups and for each: the frames with a
    packet, those with a failure, and the squares of their packets. `sizes` is (frames, groups),
    and frame f goes to batch f mod batches.
    """
    low = 0
    for frame in range(sizes.shape[0]):
        batch, start, any_failed = (first + frame) % sums.shape[0], low, False
        for group in range(sizes.shape[1]):
            high = low + sizes[frame, group]
            own = causes[low:high]
            left, code = own.size, 0
            while left:
                found = uint32(0)
                for packet in range(own.size):
                    found += uint32(own[packet] == code)
                sums[batch, group, code] += found
                left, code = left - int(found), code + 1
            sums[batch, group, -1] += packet_starts[high] - packet_starts[low]
            frame_sums[batch, 1 + group, 0] += high > low
            frame_sums[batch, 1 + group, 1] += code > 1
            frame_sums[batch, 1 + group, 2] += float(high - low) ** 2
            low, any_failed = high, any_failed or code > 1
        frame_sums[batch, 0, 0] += low > start
        frame_sums[batch, 0, 1] += any_failed
        frame_sums[batch, 0, 2] += float(low - start) ** 2


@kernel
def count_verdicts(
    times: Indices,
    causes: Codes,
    waited: Floats,
    logs: Floats,
    groups: Codes,
    first: int,
    slots: int,
    bin_width: float,
    by_frame: Floats,
    by_code: Floats,
    delays: Floats,
    ends: Floats,
) -> None:
    """Count the verdicts of the frames from `first` on, each with its delay and that one's log.

    `by_frame` (frames, groups, 3) gets the delivered packets, the others, and the delays in slots.
    For each group, `by_code` gets the causes, `delays` a histogram of ln(delay), and `ends` the
    least and the greatest delay.
    """
    per_slot, per_bin = 1 / slots, 1 / bin_width
    for at in range(uint64(times.size)):
        group, frame = groups[at], uint64((times[at] - first * slots - 0.5) * per_slot)
        by_code[group, causes[at]] += 1
        if causes[at]:
            by_frame[frame, group, 1] += 1
            continue
        delay = waited[at]
        by_frame[frame, group, 0] += 1
        by_frame[frame, group, 2] += delay
        delays[group, uint64(max(logs[at], 0.0) * per_bin)] += 1
        if not ends[group, 0] <= delay <= ends[group, 1]:
            ends[group, 0], ends[group, 1] = min(ends[group, 0], delay), max(ends[group, 1], delay)
