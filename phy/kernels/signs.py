"""Summing exactly over the signs of some binary unknowns, for 16 samples at a time.

The unknowns are split into two halves. Each half's choices are tabulated, and every pair of choices
then takes a few operations and one exponential.
"""

import math
from typing import Any, NamedTuple

from phy.arrays import Singles
from phy.kernels.build import aligned, helper
from phy.kernels.simd import LANES, exp2, full, load, log, store

_X, _Y, _PRIOR, _OUT = range(4)
"""Rows of an unknown, and of a choice. The last is the L-value of one and the mass of the other."""
_BITS = 1 / math.log(2)
_SCALE = math.sqrt(_BITS / 2)
"""With this, the likelihood of a distance d is 2^(-d²)."""


class Signs(NamedTuple):
    unknowns: Singles
    low: Singles
    high: Singles
    metrics: Singles


def memory(exact: int) -> Signs:
    half = 4 << -(-exact // 2)
    return Signs(*(aligned(rows * LANES) for rows in (4 * exact, half, half, 1 << exact)))


@helper
def _get(table: Singles, entry: int, row: int) -> Any:
    return load(table, 4 * entry + row, LANES)


@helper
def set_unknown(signs: Signs, place: int, x: Any, y: Any, prior: Any) -> None:
    """Take an unknown's gain, over noise of variance 1, and its prior L-value."""
    store(signs.unknowns, 4 * place + _X, x * _SCALE)
    store(signs.unknowns, 4 * place + _Y, y * _SCALE)
    store(signs.unknowns, 4 * place + _PRIOR, prior * (-_BITS / 2))


@helper
def extrinsic(signs: Signs, place: int) -> Any:
    return _get(signs.unknowns, place, _OUT)


@helper
def _tabulate(unknowns: Singles, first: int, places: int, x: Any, y: Any, half: Singles) -> None:
    """Write what each choice of signs for some unknowns leaves of (x, y), and its prior."""
    store(half, _X, x)
    store(half, _Y, y)
    store(half, _PRIOR, full(0, LANES))
    for place in range(places):
        for row in range(3):
            step = _get(unknowns, first + place, row)
            for low in range(1 << place):
                value = _get(half, low, row)
                store(half, 4 * low + row, value + step)
                store(half, 4 * (low + (1 << place)) + row, value - step)
    for choice in range(1 << places):
        store(half, 4 * choice + _OUT, full(0, LANES))


@helper
def _weigh(signs: Signs, lows: int, highs: int, in_a_plane: bool) -> None:
    """Give each choice of both halves its mass, summed over the other half."""
    low, high, best = signs.low, signs.high, full(-3e38, LANES)
    for h in range(highs):
        hx, hy, most = _get(high, h, _X), _get(high, h, _Y), full(-3e38, LANES)
        for n in range(lows):
            x = _get(low, n, _X) + hx
            metric = _get(low, n, _PRIOR) - x * x
            if in_a_plane:
                y = _get(low, n, _Y) + hy
                metric -= y * y
            store(signs.metrics, h * lows + n, metric)
            most = max(most, metric)
        best = max(best, most + _get(high, h, _PRIOR))
    for h in range(highs):
        own, top = full(0, LANES), best - _get(high, h, _PRIOR)
        for n in range(lows):
            chance = exp2(load(signs.metrics, h * lows + n, LANES) - top)
            store(low, 4 * n + _OUT, _get(low, n, _OUT) + chance)
            own += chance
        store(high, 4 * h + _OUT, own)


@helper
def _marginalise(unknowns: Singles, first: int, places: int, half: Singles) -> None:
    for place in range(places - 1, -1, -1):
        zeros, ones = full(0, LANES), full(0, LANES)
        for low in range(1 << place):
            zero, one = _get(half, low, _OUT), _get(half, low + (1 << place), _OUT)
            zeros, ones = zeros + zero, ones + one
            store(half, 4 * low + _OUT, zero + one)
        own = _get(unknowns, first + place, _PRIOR) * (2 / _BITS)
        store(unknowns, 4 * (first + place) + _OUT, log(ones) - log(zeros) + own)


@helper
def sum_over(signs: Signs, exact: int, x: Any, y: Any, in_a_plane: bool) -> None:
    """Work out the `extrinsic` L-values of so many unknowns, from the sample (x, y) or from x."""
    lows, highs, none = exact - exact // 2, exact // 2, full(0, LANES)
    _tabulate(signs.unknowns, 0, lows, x * _SCALE, y * _SCALE, signs.low)
    _tabulate(signs.unknowns, lows, highs, none, none, signs.high)
    _weigh(signs, 1 << lows, 1 << highs, in_a_plane)
    _marginalise(signs.unknowns, 0, lows, signs.low)
    _marginalise(signs.unknowns, lows, highs, signs.high)
