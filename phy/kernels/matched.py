"""Matched filters for the users of one collision, each with the others as Gaussian noise."""

import numpy as np

from phy.arrays import Complexes, Floats, Singles
from phy.kernels.build import helper, kernel
from phy.kernels.simd import LANES, exp, full, load, store, total

_LARGEST_LLR = 16.0


@helper
def _noise(carriers: Complexes, user: int, symbol_bits: int) -> float:
    """Return the variance in the direction of a user's bits.

    The others add their mean power there: for QPSK half their own, and for BPSK cos² of the angle
    between the carriers.
    """
    columns, variance = carriers.shape[1], 1.0
    power = abs(carriers[user, columns // 2]) ** 2
    for other in range(carriers.shape[0]):
        if other == user:
            continue
        variance += abs(carriers[other, columns // 2]) ** 2 / 2
        for n in range(columns if symbol_bits == 1 else 0):
            cross = carriers[other, n] * carriers[user, n].conjugate()
            variance += (cross.real**2 - cross.imag**2) / (2 * power + 1e-30) / columns
    return max(variance, 1.0)


@kernel
def _ratios(
    samples: Complexes,
    carriers: Complexes,
    symbol_bits: int,
    row: Singles,
    out: Singles,
    bounds: Floats,
) -> None:
    length, turns = samples.size * symbol_bits, carriers.shape[1] > 1
    for user in range(carriers.shape[0]):
        scale = 2 / symbol_bits**0.5 / _noise(carriers, user, symbol_bits)
        for n in range(samples.size):
            matched = carriers[user, n * turns].conjugate() * samples[n]
            row[n * symbol_bits] = matched.real * scale
            if symbol_bits == 2:
                row[2 * n + 1] = matched.imag * scale
        for n in range(length, row.size):
            row[n] = 0
        squares = full(0, LANES)
        for part in range(row.size // LANES):
            ratio = exp(min(max(load(row, part, LANES), -_LARGEST_LLR), _LARGEST_LLR))
            store(row, part, ratio)
            bias = (ratio - 1) / (ratio + 1)
            squares += bias * bias
        bounds[user] = total(squares) / length
        for n in range(out.shape[1]):
            out[user, n] = row[n]


def ratios(
    samples: Complexes, carriers: Complexes, symbol_bits: int, variables: int
) -> tuple[Singles, Floats]:
    """Return each user's likelihood ratios (users, variables), and its mean of tanh²(L/2).

    `carriers` has one column, or one for each sample. Punctured variables have a ratio of 1.
    """
    out, bounds = np.empty((len(carriers), variables), np.float32), np.empty(len(carriers))
    row = np.empty(variables + -variables % LANES, np.float32)
    signals = np.ascontiguousarray(samples, complex), np.ascontiguousarray(carriers, complex)
    _ratios(*signals, symbol_bits, row, out, bounds)
    return out, bounds
