"""The compiled inner loops. Callers import this module on first use, since numba is slow to load.

They share one file because numba's cache misses a change to a callee in another.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from _seekdecode.kernels import Kernel, cache_folder, cached
from mac.arrays import Indices, Symbols

_CACHE = cache_folder(Path(__file__))


def _kernel(function: Kernel) -> Kernel:
    return cached(function, _CACHE, error_model="numpy")


@_kernel
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    value += np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return value ^ value >> np.uint64(31)


@_kernel
def _key(seed: int, slot: int) -> np.uint64:
    key: np.uint64 = _mix(_mix(np.uint64(seed)) + np.uint64(slot))
    return key


@_kernel
def draw_coefficients(seeds: Indices, slots: Indices, order: int, out: Symbols) -> None:
    for replica in range(out.size):
        out[replica] = np.uint64(1) + _key(seeds[replica], slots[replica]) % np.uint64(order - 1)


@_kernel
def draw_interleavers(seeds: Indices, slots: Indices, out: NDArray[np.uint16]) -> None:
    """Fill each row by the inside-out Fisher-Yates shuffle."""
    half, others = np.uint64(32), np.empty(out.shape[1], np.uint16)
    for replica in range(out.shape[0]):
        key, order = _key(seeds[replica], slots[replica]), out[replica]
        for n in range(order.size):  # apart from the shuffle, so that it runs on vectors
            others[n] = (_mix(key + np.uint64(n)) >> half) * np.uint64(n + 1) >> half
        for n in range(order.size):
            other = others[n]
            order[n] = order[other]
            order[other] = n


@_kernel
def eliminate(
    products: Symbols, inverses: Symbols, system: Symbols, unknowns: int, work: Indices
) -> int:
    """Reduce [A | b] in place by Gauss-Jordan, and return the rank of A.

    The sparsest row is always the next pivot, which peels single packets before anything fills
    in. Afterwards work[0, u] is the row that equals unknown u, or -1 if there is none.
    """
    rows, width = system.shape
    solution, weight, pivot_of, support = work[0], work[1], work[2], work[3]
    solution[:] = -1
    pivot_of[:] = -1
    for row in range(rows):
        count = 0
        for column in range(unknowns):
            count += system[row, column] != 0
        weight[row] = count
    rank = 0
    while True:
        best, lightest = -1, width + 1
        for row in range(rows):
            if 0 < weight[row] < lightest and pivot_of[row] < 0:
                best, lightest = row, weight[row]
                if lightest == 1:
                    break
        if best < 0:
            break
        source, count = system[best], 0
        for column in range(unknowns):
            if source[column]:
                support[count] = column
                count += 1
        pivot = pivot_of[best] = support[0]
        times = products[inverses[source[pivot]]]
        for index in range(count):
            source[support[index]] = times[source[support[index]]]
        for column in range(unknowns, width):
            source[column] = times[source[column]]
        for row in range(rows):
            if system[row, pivot] and row != best:
                target, times = system[row], products[system[row, pivot]]
                for index in range(count):
                    column = support[index]
                    weight[row] -= target[column] != 0
                    target[column] ^= times[source[column]]
                    weight[row] += target[column] != 0
                for column in range(unknowns, width):
                    target[column] ^= times[source[column]]
        rank += 1
    for row in range(rows):
        if pivot_of[row] >= 0 and weight[row] == 1:
            solution[pivot_of[row]] = row
    return rank
