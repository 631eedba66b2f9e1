"""The steps of a matching pursuit for headers and their offsets, in one slot's pilots."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Bits, Complexes, Floats, Indices, Singles
from phy.kernels.build import helper, kernel
from phy.kernels.carrier import SWEEPS, fit_with, power, turn, turning_memory

_CANDIDATES = 12
"""So many of the best matches are looked at, before all headers are correlated anew."""


class Rules(NamedTuple):
    """What is sought. `back` (offsets, L) turns the pilots back by each offset of the `grid`."""

    bits: Bits
    grid: Floats
    back: Complexes
    places: Indices
    weights: Floats
    span: int
    max_offset: float
    threshold: float
    """For |gain|² over the variance of its real part."""
    apart: float
    """Two bursts may have one header if their offsets differ by so much."""


class Heard(NamedTuple):
    """Room for the bursts that are found, what they leave of the pilots, and working memory."""

    seeds: Indices
    gains: Complexes
    offsets: Floats
    residual: Complexes
    symbols: Complexes
    steps: Complexes
    wave: Complexes

    @classmethod
    def nothing(cls, samples: Complexes, most: int, span: int) -> "Heard":
        return cls(
            np.empty(most, np.int64),
            np.empty(most, np.complex128),
            np.empty(most),
            np.array(samples, np.complex128),
            np.empty((most, samples.size), np.complex128),
            turning_memory(span),
            np.empty(samples.size, np.complex128),
        )


@helper
def _fit(rules: Rules, heard: Heard, count: int, sweeps: int) -> None:
    fit_with(
        heard.residual,
        rules.weights,
        heard.symbols,
        rules.places,
        rules.span,
        rules.max_offset,
        heard.gains[:count],
        heard.offsets[:count],
        np.int64(sweeps),
        heard.steps,
        heard.wave,
    )


@helper
def _stands_out(rules: Rules, residual: Complexes, seed: int, cell: int, least: float) -> bool:
    match, energy = 0j, 0.0
    for n in range(residual.size):
        match += residual[n] * rules.back[cell, n] * (2.0 * rules.bits[seed, n] - 1)
        energy += power(residual[n])
    return bool(power(match) >= max(rules.threshold * energy / 2, least))


@kernel
def add_some(
    rules: Rules, heard: Heard, count: int, powers: Singles, cells: Singles, least: float
) -> int:
    """Add the best match, and others that stand out from what is left after it, and fit all anew.

    `count` bursts are heard so far, and the new count is returned. This spoils `powers`.
    """
    before = count
    for _ in range(_CANDIDATES):
        seed, best = 0, powers[0]
        for other in range(rules.bits.shape[0]):
            if powers[other] > best:
                seed, best = other, powers[other]
        if best < least or count == heard.seeds.size:
            break
        powers[seed], cell = -1, int(cells[seed])
        is_new, offset = True, rules.grid[cell]
        for at in range(count):
            is_new &= heard.seeds[at] != seed or abs(heard.offsets[at] - offset) >= rules.apart
        if is_new and (count == before or _stands_out(rules, heard.residual, seed, cell, least)):
            heard.seeds[count], heard.gains[count], heard.offsets[count] = seed, 0, offset
            for n in range(heard.residual.size):
                heard.symbols[count, n] = 2.0 * rules.bits[seed, n] - 1
            count += 1
            _fit(rules, heard, count, 1)
    if count > before:
        _fit(rules, heard, count, SWEEPS)
    return count


@kernel
def prune(rules: Rules, heard: Heard, count: int) -> int:
    """Take out the weakest burst and fit anew, until all pass the threshold. Return their count."""
    length = heard.residual.size
    while count:
        weakest = 0
        for at in range(count):
            if power(heard.gains[at]) < power(heard.gains[weakest]):
                weakest = at
        gain, offset = heard.gains[weakest], heard.offsets[weakest]
        if power(gain) * (length - count) >= rules.threshold:
            break
        turn(gain, offset, rules.places, rules.span, heard.steps, heard.wave)
        for n in range(length):
            heard.residual[n] += heard.symbols[weakest, n] * heard.wave[n]
        count -= 1
        for at in range(weakest, count):
            heard.seeds[at], heard.gains[at] = heard.seeds[at + 1], heard.gains[at + 1]
            heard.offsets[at] = heard.offsets[at + 1]
            for n in range(length):
                heard.symbols[at, n] = heard.symbols[at + 1, n]
        _fit(rules, heard, count, SWEEPS)
    return count
