"""A sliding receiver whose slots are drawn from a table, and solved with random coefficients."""

from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from mac.arrays import Symbols
from mac.kernels import eliminate
from phy.arrays import Indices
from sim.radio.bursts import FADED, INTERFERENCE, UNSOLVED, Codes
from sim.radio.kernels.build import kernel
from sim.radio.kernels.random import below, bits
from sim.radio.kernels.sliding import by_slot


@kernel
def draw_slots(
    key: uint64, packet_starts: Indices, starts: Indices, base: int, top: int, first_rows: Indices
) -> tuple[Indices, Indices, Indices, Indices]:
    """Return each slot's row of the table, or -1, and `by_slot` with its bursts in random order.

    A slot's draws depend on its number and its size, and so are the same in each call.
    """
    edges, order, owners = by_slot(packet_starts, starts, base, top)
    rows = np.full(top - base, -1)
    for cell in range(top - base):
        low, size = edges[cell + 1], edges[cell + 2] - edges[cell + 1]
        if 0 < size < first_rows.size:
            own, stored = bits(key, base + cell), first_rows[size] - first_rows[size - 1]
            rows[cell] = first_rows[size - 1] + np.int64(below(bits(own, 0), stored))
            for place in range(1, size):  # Fisher and Yates
                other = low + np.int64(below(bits(own, place), place + 1))
                order[low + place], order[other] = order[other], order[low + place]
    return rows, edges, order, owners


@kernel
def _solve_window(
    cells: Indices,
    drawn: Any,
    stored: Any,
    factors: Symbols,
    time: int,
    when: Indices,
    columns: Indices,
) -> None:
    """Solve the XORs of some slots together. `columns` is all -1, before and after."""
    (rows, edges, order, owners), (subsets, _, products, inverses) = drawn, stored
    unknowns, count, equations = np.empty(cells.size * subsets.shape[1], np.int64), 0, 0
    for cell in cells:
        for at in range(edges[cell + 1], edges[cell + 2]):
            equations += 1
            packet = owners[order[at]]
            if when[packet] < 0 and columns[packet] < 0:
                unknowns[count], columns[packet], count = packet, count, count + 1
    system, filled = np.zeros((equations, count), np.uint8), 0
    for cell in cells:
        low, size = edges[cell + 1], edges[cell + 2] - edges[cell + 1]
        for equation in range(size):
            subset = int(subsets[rows[cell], equation])
            if subset & subset - 1:
                for user in range(size):
                    burst = order[low + user]
                    if subset >> user & 1 and columns[owners[burst]] >= 0:
                        system[filled, columns[owners[burst]]] = factors[burst]
                filled += 1
    work = np.empty((4, max(filled, count)), np.int64)
    eliminate(products, inverses, system[:filled], count, work)
    for column in range(count):
        columns[unknowns[column]] = -1
        if work[0, column] >= 0:
            when[unknowns[column]] = time


@kernel
def solve(
    drawn: Any,
    stored: Any,
    factors: NDArray[np.uint8],
    first: int,
    last: int,
    step: int,
    memory: int,
    base: int,
    top: int,
    when: Indices,
    causes: Codes,
) -> None:
    """Take single packets as their slots come, and solve the XORs in the memory at each step.

    `stored` is the table's subsets and strong users, and the field's products and inverses.
    `factors` has each burst's coefficient.
    """
    (rows, edges, order, owners), (subsets, strong, _, _) = drawn, stored
    combined, columns = np.zeros(top - base, np.int64), np.full(when.size, -1)
    cells, count = np.empty(top - base, np.int64), 0  # those whose XORs may hold an unknown
    seen = max(first - memory, base)
    for time in range(first, last + 1, step):
        is_new = False
        for cell in range(seen - base, min(time, top) - base):
            row = rows[cell]
            if row < 0:
                continue
            low, size, single = edges[cell + 1], edges[cell + 2] - edges[cell + 1], 0
            for equation in range(size):
                subset = int(subsets[row, equation])
                single |= 0 if subset & subset - 1 else subset
                combined[cell] |= subset if subset & subset - 1 else 0
            for user in range(size):
                packet = owners[order[low + user]]
                if when[packet] < 0:
                    cause = INTERFERENCE if size > 1 and strong[row] >> user & 1 else FADED
                    cause = UNSOLVED if combined[cell] >> user & 1 else cause
                    causes[packet] = max(causes[packet], cause)
                    is_new |= causes[packet] == UNSOLVED
                    when[packet] = time if single >> user & 1 else -1
            cells[count], count = cell, count + (combined[cell] != 0)
        seen, kept = max(time, seen), 0
        if not is_new:
            continue
        for cell in cells[:count]:
            is_open = False
            for user in range(edges[cell + 2] - edges[cell + 1]):
                is_unknown = when[owners[order[edges[cell + 1] + user]]] < 0
                is_open = is_open or (is_unknown and combined[cell] >> user & 1 != 0)
            cells[kept], kept = cell, kept + (is_open and base + cell >= time - memory)
        count = kept
        if count:
            _solve_window(cells[:count], drawn, stored, factors, time, when, columns)
