"""Frames whose slots are drawn from a table, and solved with random coefficients."""

from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from mac.arrays import Symbols
from mac.kernels import eliminate
from phy.arrays import Floats, Indices
from phy.kernels.build import helper
from sim.radio.bursts import COLLISION_LIMIT, FADED, INTERFERENCE, UNSOLVED, Codes, Offsets
from sim.radio.kernels.build import kernel
from sim.radio.kernels.random import below, bits


@kernel
def draw_rows(
    key: uint64,
    numbers: Indices,
    frame_starts: Offsets,
    packet_starts: Offsets,
    slots: Offsets,
    slot_count: int,
    first_rows: Indices,
    rows: Offsets,
    members: Offsets,
    sizes: Offsets,
) -> None:
    """Give each slot a row of the table for its size, or -1, and its packets in a random order.

    `rows` and `sizes` are (frames, slots). `members` lists the packets of one slot after another.
    The rows for size k run from first_rows[k - 1] up to first_rows[k].
    """
    starts, filled = np.empty(slot_count, np.int64), np.empty(slot_count, np.int64)
    for frame in range(rows.shape[0]):
        own, low, high = bits(key, numbers[frame]), frame_starts[frame], frame_starts[frame + 1]
        sizes[frame], filled[:] = 0, 0
        for burst in range(packet_starts[low], packet_starts[high]):
            sizes[frame, slots[burst]] += 1
        at = packet_starts[low]
        for slot in range(slot_count):
            size, rows[frame, slot], starts[slot] = sizes[frame, slot], -1, at
            at += size
            if 0 < size < first_rows.size:
                stored = first_rows[size] - first_rows[size - 1]
                rows[frame, slot] = first_rows[size - 1] + np.int64(
                    below(bits(own, slot << 24), stored)
                )
        for packet in range(low, high):
            for burst in range(packet_starts[packet], packet_starts[packet + 1]):
                slot = slots[burst]
                start, place = starts[slot], filled[slot]
                other = np.int64(below(bits(own, (slot << 24) + 1 + place), place + 1))
                members[start + place] = members[start + other]  # Fisher and Yates, inside out
                members[start + other] = packet
                filled[slot] += 1


@helper
def _add_xors(
    system: Symbols, filled: int, columns: Offsets, frame: int, at: int, drawn: Any, factors: Any
) -> int:
    """Write a frame's XORs into `system` from row `filled` on, and return the next free row.

    `columns` has each packet's column, or -1 if it is known. The frame's members begin `at`. With
    places, a coefficient belongs to a packet and a slot, and so is the same at every receiver.
    """
    (rows, members, sizes, subsets), (key, places, nonzero) = drawn, factors
    for slot in range(rows.shape[1]):
        row, size = rows[frame, slot], sizes[frame, slot]
        for equation in range(size if row >= 0 else 0):
            subset = int(subsets[row, equation])
            if subset & subset - 1:
                for user in range(size):
                    packet = members[at + user]
                    if subset >> user & 1 and columns[packet] >= 0:
                        draw = (slot << 24) + places[packet] if places.size else (slot << 4) + user
                        system[filled, columns[packet]] = below(bits(key, draw), nonzero) + uint64(
                            1
                        )
                filled += 1
        at += size
    return filled


@kernel
def solve_frames(
    key: uint64,
    numbers: Indices,
    places: Indices,
    frame_starts: Offsets,
    rows: Offsets,
    members: Offsets,
    sizes: Offsets,
    subsets: NDArray[np.uint16],
    strong: NDArray[np.uint16],
    products: Symbols,
    inverses: Symbols,
    causes: Codes,
    ranks: Indices,
) -> None:
    """Find each packet's fate. Bit k of a row's `strong` says that its user k did not fade.

    Single packets are known at once. Only the XORs that hold others go to the solver.
    """
    unknowns = np.empty(causes.size, np.int32)
    causes[:] = COLLISION_LIMIT
    start = 0
    for frame in range(ranks.size):
        low, high, at, xors = frame_starts[frame], frame_starts[frame + 1], start, 0
        for slot in range(rows.shape[1]):
            row, size = rows[frame, slot], sizes[frame, slot]
            if row >= 0:
                single = combined = 0
                for equation in range(size):
                    subset = int(subsets[row, equation])
                    if subset & subset - 1:
                        combined, xors = combined | subset, xors + 1
                    else:
                        single |= subset
                for user in range(size):
                    packet = members[at + user]
                    cause = INTERFERENCE if size > 1 and strong[row] >> user & 1 else FADED
                    cause = UNSOLVED if combined >> user & 1 else cause
                    known = single >> user & 1 or not causes[packet]
                    causes[packet] = 0 if known else max(causes[packet], cause)
            at += size
        columns = ranks[frame] = 0
        for packet in range(low, high):
            ranks[frame] += causes[packet] == 0
            unknowns[packet] = columns if causes[packet] == UNSOLVED else -1
            columns += causes[packet] == UNSOLVED
        if columns:
            system = np.zeros((xors, columns), np.uint8)
            factors = bits(key, numbers[frame]), places, inverses.size - 1
            _add_xors(system, 0, unknowns, frame, start, (rows, members, sizes, subsets), factors)
            work = np.empty((4, max(xors, columns)), np.int64)
            ranks[frame] += eliminate(products, inverses, system, columns, work)
            for packet in range(low, high):
                if causes[packet] == UNSOLVED and work[0, unknowns[packet]] >= 0:
                    causes[packet] = 0
        start = at


@kernel
def pool_frames(
    key: uint64,
    numbers: Indices,
    places: Indices,
    starts: Offsets,
    packet_starts: Offsets,
    packets: Indices,
    causes: Codes,
    drawn: Any,
    products: Symbols,
    inverses: Symbols,
    completed: Indices,
) -> None:
    """Solve the receptions of each frame together, after each one's arrival.

    `starts`, `packet_starts` and `causes` are those of the receptions as frames, and `packets` has
    each copy's packet. `completed` starts at -1, and gets the reception that makes it known.
    """
    column_of, columns = np.empty(completed.size, np.int32), np.empty(packets.size, np.int32)
    first = 0
    for last in range(numbers.size):
        if numbers[last] != numbers[first]:
            first = last
        for copy in range(starts[last], starts[last + 1]):
            if causes[copy] == 0 and completed[packets[copy]] < 0:
                completed[packets[copy]] = last
        so_far, count = range(starts[first], starts[last + 1]), 0
        for copy in so_far:
            column_of[packets[copy]] = -1
        for copy in so_far:
            packet = packets[copy]
            if causes[copy] == UNSOLVED and completed[packet] < 0 and column_of[packet] < 0:
                column_of[packet], count = count, count + 1
        if first == last or not count:
            continue
        for copy in so_far:
            columns[copy] = column_of[packets[copy]]
        bursts = packet_starts[starts[last + 1]] - packet_starts[starts[first]]
        system, filled = np.zeros((bursts, count), np.uint8), 0
        factors = bits(key, numbers[last]), places, inverses.size - 1
        for own in range(first, last + 1):
            at = packet_starts[starts[own]]
            filled = _add_xors(system, filled, columns, own, at, drawn, factors)
        work = np.empty((4, max(filled, count)), np.int64)
        eliminate(products, inverses, system[:filled], count, work)
        for copy in so_far:
            if columns[copy] >= 0 and work[0, columns[copy]] >= 0:
                completed[packets[copy]] = last


@kernel
def sum_use(
    frame_starts: Offsets, causes: Codes, edges: Indices, rows: Offsets, kinds: Indices, use: Floats
) -> None:
    """Add the frames to `use`, as `TableUse.effects` takes it. Their `rows` begin at `edges`."""
    for frame in range(edges.size - 1):
        packets, failures = frame_starts[frame + 1] - frame_starts[frame], 0
        for packet in range(frame_starts[frame], frame_starts[frame + 1]):
            failures += causes[packet] != 0
        terms = min(float(packets), 1.0), float(packets), float(failures)
        for term in range(3):
            for other in range(3):
                use[term, other] += terms[term] * terms[other]
            for own in range(edges[frame], edges[frame + 1]):
                for slot in range(rows.shape[1]):
                    if rows[own, slot] >= 0:
                        use[term, 3 + kinds[rows[own, slot]]] += terms[term]
