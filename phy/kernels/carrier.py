"""Turning carriers: making them, and fitting their gains and offsets.

Time runs in symbols from a burst's middle, and offsets are in cycles a symbol.
"""

import math
from collections.abc import Sequence

import numpy as np

from phy.arrays import Bits, Complexes, Floats, Indices
from phy.kernels.build import helper, kernel, long_kernel

_FINE = 32
SWEEPS = 40
_SETTLED = 0.02
"""A fit ends once a sweep takes less than this from the weighted squared error."""


@helper
def turn(
    gain: complex, offset: float, places: Indices, span: int, steps: Complexes, out: Complexes
) -> None:
    """Write gain·exp(j2π offset t), as products from a fine and a coarse table."""
    angle = 2 * math.pi * offset
    step, start = complex(math.cos(angle), math.sin(angle)), -angle * (span - 1) / 2
    value = complex(1, 0)
    for at in range(_FINE):
        steps[at] = value
        value *= step
    step, value = value, gain * complex(math.cos(start), math.sin(start))
    for at in range(_FINE, steps.size):
        steps[at] = value
        value *= step
    for n in range(places.size):
        place = np.uint32(places[n])
        out[n] = (
            steps[place % np.uint32(_FINE)] * steps[np.uint32(_FINE) + place // np.uint32(_FINE)]
        )


def turning_memory(span: int) -> Complexes:
    return np.empty(_FINE + span // _FINE + 1, np.complex128)


@kernel
def _turned(
    gains: Complexes, offsets: Floats, places: Indices, span: int, steps: Complexes, out: Complexes
) -> None:
    for burst in range(gains.size):
        turn(gains[burst], offsets[burst], places, span, steps, out[burst])


def turned(gains: Complexes, offsets: Floats, places: Indices, span: int) -> Complexes:
    """Return each burst's gain at `places` within its `span` symbols, as (bursts, places)."""
    out = np.empty((gains.size, places.size), np.complex128)
    bursts = np.ascontiguousarray(gains, np.complex128), np.ascontiguousarray(offsets)
    _turned(*bursts, places, span, turning_memory(span), out)
    return out


@helper
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@helper
def _newton_step(
    samples: Complexes, weights: Floats, wave: Complexes, places: Indices, span: int
) -> float:
    """Return the change of offset towards the peak of the correlation's power."""
    level, slope, bend = complex(0, 0), complex(0, 0), complex(0, 0)
    for n in range(places.size):
        term, time = samples[n] * wave[n].conjugate() * weights[n], places[n] - (span - 1) / 2
        level, slope, bend = level + term, slope + term * time, bend + term * (time * time)
    rise: float = (level.conjugate() * slope).imag
    curvature: float = (level.conjugate() * bend).real - power(slope)
    longest = 0.25 / span
    if abs(rise) >= 2 * math.pi * longest * curvature:
        return math.copysign(longest, rise)
    return rise / curvature / (2 * math.pi)


@long_kernel
def fit_with(
    residual: Complexes,
    weights: Floats,
    symbols: Complexes,
    places: Indices,
    span: int,
    limit: float,
    gains: Complexes,
    offsets: Floats,
    sweeps: int,
    steps: Complexes,
    wave: Complexes,
) -> None:
    """`fit`, with so many `sweeps` at most, in the given working memory."""
    before = math.inf
    for _ in range(sweeps):
        for burst in range(gains.size - 1, -1, -1):
            own = symbols[burst]
            turn(complex(1, 0), offsets[burst], places, span, steps, wave)
            for n in range(places.size):
                wave[n] *= own[n]
                residual[n] += gains[burst] * wave[n]
            if limit > 0:
                moved = offsets[burst] + _newton_step(residual, weights, wave, places, span)
                offsets[burst] = min(max(moved, -limit), limit)
                turn(complex(1, 0), offsets[burst], places, span, steps, wave)
                for n in range(places.size):
                    wave[n] *= own[n]
            match, energy = complex(0, 0), 0.0
            for n in range(places.size):
                match += residual[n] * wave[n].conjugate() * weights[n]
                energy += power(wave[n]) * weights[n]
            gains[burst] = match * (1 / energy)
            for n in range(places.size):
                residual[n] -= gains[burst] * wave[n]
        error = 0.0
        for n in range(places.size):
            error += power(residual[n]) * weights[n]
        if before - error < _SETTLED:
            return
        before = error


def fit(
    residual: Complexes,
    weights: Floats,
    symbols: Complexes,
    places: Indices,
    span: int,
    limit: float,
    gains: Complexes,
    offsets: Floats,
) -> None:
    """Lower Σ weights·|residual|², one burst at a time and the last first. All happens in place.

    `residual` is the samples less each burst's gain·symbols·exp(j2π offset t). A burst's offset
    takes a Newton step, within ± `limit`, and its gain then follows by least squares.
    """
    work = turning_memory(span), np.empty_like(residual)
    fit_with(residual, weights, symbols, places, span, limit, gains, offsets, SWEEPS, *work)


@kernel
def _add_bursts(
    samples: Complexes,
    rows: Indices,
    bits: Bits,
    gains: Complexes,
    offsets: Floats,
    places: Indices,
    span: int,
    steps: Complexes,
    wave: Complexes,
) -> None:
    for burst in range(rows.size):
        row, own = samples[rows[burst]], bits[burst]
        if offsets[burst]:
            turn(gains[burst], offsets[burst], places, span, steps, wave)
        else:
            for n in range(places.size):
                wave[n] = gains[burst]
        if own.size == places.size:
            for n in range(places.size):
                sign = own[n] * 2.0 - 1
                row[n] += complex(wave[n].real * sign, wave[n].imag * sign)
        else:
            for n in range(places.size):
                row[n] += wave[n] * complex(
                    (own[2 * n] - 0.5) * 2**0.5, (own[2 * n + 1] - 0.5) * 2**0.5
                )


def add_bursts(
    samples: Complexes,
    rows: Sequence[int],
    bits: Bits,
    gains: Complexes,
    offsets: Floats,
    places: Indices,
    span: int,
) -> None:
    """Add each burst to its row of `samples`. It is QPSK if it has two `bits` for each place."""
    bursts = np.array(rows, np.int64), np.ascontiguousarray(bits), np.array(gains, np.complex128)
    work = turning_memory(span), np.empty(places.size, np.complex128)
    _add_bursts(samples, *bursts, np.ascontiguousarray(offsets), places, span, *work)
