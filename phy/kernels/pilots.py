"""Correlating a slot's pilots with every header, at every offset of a grid.

Both kernels give each header's greatest power in `powers`, and its place on the grid in `cells`.
"""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Complexes, Indices, Singles
from phy.kernels.build import helper, long_kernel, scratch
from phy.kernels.simd import (
    LANES,
    full,
    largest_key,
    load,
    pack,
    packed_power,
    packed_sum,
    store,
    where_less,
)

_SEEDS = 32
"""Headers that are correlated side by side."""
GROUP = 4
"""Pilots whose sums, with each choice of signs, are tabulated together."""


@long_kernel
def across_headers(blocks: Singles, samples: Singles, powers: Singles, cells: Singles) -> None:
    """For a grid of few offsets. `samples` (cells, L, 2) are turned back by each.

    Headers are stored 64 to a block, shaped (blocks, L, 64).
    """
    length = samples.shape[1]
    for group in range(2 * blocks.shape[0]):
        first = group // 2 * length * 2 + group % 2
        best, where = full(0, _SEEDS), full(0, _SEEDS)
        for cell in range(samples.shape[0]):
            real, imaginary = full(0, _SEEDS), full(0, _SEEDS)
            for n in range(length):
                signs = load(blocks, first + 2 * n, _SEEDS)
                real += signs * samples[cell, n, 0]
                imaginary += signs * samples[cell, n, 1]
            power = real * real + imaginary * imaginary
            best, where = max(best, power), where_less(best, power, cell, where)
        store(powers, group, best)
        store(cells, group, where)


@helper
def _tabulate(turns: Singles, samples: Complexes, scale: float, table: Singles) -> None:
    """Write each group's sums with every choice of signs, at 16 offsets."""
    for group in range(turns.shape[0] // GROUP):
        first = group << GROUP
        store(table, first, full(0, LANES))
        for place in range(GROUP):
            n = group * GROUP + place
            sample = samples[n] * scale if n < samples.size else 0j
            cosine, sine = load(turns, 2 * n, LANES), load(turns, 2 * n + 1, LANES)
            x = cosine * sample.real - sine * sample.imag
            y = cosine * sample.imag + sine * sample.real
            plus, minus = pack(x, y), pack(0 - x, 0 - y)
            for low in range(1 << place):
                rest = load(table, first + low, LANES)
                store(table, first + low, packed_sum(rest, minus))
                store(table, first + low + (1 << place), packed_sum(rest, plus))


@long_kernel
def _across_offsets(
    rows: NDArray[np.uint32],
    turns: Singles,
    samples: Complexes,
    table: Singles,
    keys: NDArray[np.int32],
    best: Indices,
    powers: Singles,
    cells: Singles,
) -> None:
    count, reach = rows.shape[0], 1e-15
    for sample in samples:
        reach += (sample.real**2 + sample.imag**2) ** 0.5
    scale = (2**15 - 1 - samples.size / 2) / reach  # no sum overflows, with all its rounding
    for block in range(turns.shape[0]):
        _tabulate(turns[block], samples, scale, table)
        for seed in range(count):
            own, match = rows[seed], full(0, LANES)
            for quad in range(own.size // 4):
                a, b = load(table, own[4 * quad], LANES), load(table, own[4 * quad + 1], LANES)
                c, d = load(table, own[4 * quad + 2], LANES), load(table, own[4 * quad + 3], LANES)
                match = packed_sum(match, packed_sum(packed_sum(a, b), packed_sum(c, d)))
            keys[seed] = largest_key(packed_power(match))
        # Keeping each lane's best instead would take masked stores, which are very slow on AMD.
        for seed in range(count):
            best[seed] = max(best[seed], np.int64(keys[seed]) << 32 | block)
    for seed in range(count):
        key = best[seed] >> 32
        powers[seed] = np.int32(key).view(np.float32) / scale**2
        cells[seed] = (best[seed] & 0xFFFFFFFF) * LANES + (~key & LANES - 1)


def across_offsets(
    rows: NDArray[np.uint32],
    turns: Singles,
    samples: Complexes,
    powers: Singles,
    cells: Singles,
) -> None:
    """For a grid of many offsets, by the method of the four Russians: a quarter of the additions.

    Sums are 16-bit integers. Their rounding is under 1 % of a match with noise, up to 512 pilots.
    `rows` (headers, groups) has each header's rows of the table, in a multiple of 4 groups.
    `turns` (blocks, L, 2, 16) turns back by 16 offsets a block.
    """
    table = scratch("sums", (rows.shape[1] << GROUP) * LANES)
    work = np.empty(len(rows), np.int32), np.zeros(len(rows), np.int64)
    _across_offsets(rows, turns, samples, table, *work, powers, cells)
