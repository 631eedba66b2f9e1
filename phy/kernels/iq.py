"""The joint likelihoods of complex samples, in the form that the real kernels go on from.

A distribution over F_2^K is cut into parts of up to 16 lanes, and each width is compiled once.
"""

import functools
from typing import Any

import numpy as np

from _seekdecode.kernels import Kernel
from phy.arrays import Complexes, Indices, Singles
from phy.kernels.build import helper, kernel, long_kernel, scratch
from phy.kernels.simd import LANES, exp, full, largest, load, store, total

# Rows of the working memory, each with an entry for each symbol of F_2^K.
_REAL, _IMAGINARY, _LABEL, _EVEN, _ODD = range(5)
_SIGNS = np.array(
    [[2 * (lane >> user & 1) - 1 for lane in range(LANES)] for user in range(4)], np.float32
)


@helper
def _set_levels(
    gains: Complexes, n: int, scale: float, signs: Singles, work: Singles, zero: Any, width: int
) -> None:
    """Write Σ h·x at time n, for each choice of signs. The first users vary within a part."""
    real, imaginary, user = zero, zero, 0
    while 1 << user < width:
        lanes = load(signs[user], 0, zero)
        real += lanes * (gains[user, n].real * scale)
        imaginary += lanes * (gains[user, n].imag * scale)
        user += 1
    store(work[_REAL], 0, real)
    store(work[_IMAGINARY], 0, imaginary)
    for later in range(user, gains.shape[0]):
        count, gain = 1 << later - user, gains[later, n]
        for row, step in (_REAL, gain.real * scale), (_IMAGINARY, gain.imag * scale):
            for part in range(count):
                level = load(work[row], part, zero)
                store(work[row], part, level - step)
                store(work[row], part + count, level + step)


@helper
def _set_labels(known: Indices, users: int, labels: Singles) -> None:
    """Write, for each symbol, the bits that it gives to the known XORs."""
    labels[0] = 0
    for user in range(users):
        flips = 0
        for index in range(known.shape[0]):
            flips |= (known[index, 0] >> user & 1) << index
        for low in range(1 << user):
            labels[low + (1 << user)] = np.int64(labels[low]) ^ flips


@helper
def _set_penalties(
    known: Indices, bit: int, work: Singles, row: int, parts: int, zero: Any
) -> None:
    """Write 1e30 or more for the symbols that contradict a known XOR at this bit, or else 0."""
    label = 0
    for index in range(known.shape[0]):
        label |= known[index, 1 + bit] << index
    for part in range(parts):
        clash = load(work[_LABEL], part, zero) - label
        store(work[row], part, clash * clash * 1e30)


@helper
def _metric(work: Singles, part: int, sample: complex, zero: Any) -> Any:
    real = load(work[_REAL], part, zero) - sample.real
    imaginary = load(work[_IMAGINARY], part, zero) - sample.imag
    return (real * real + imaginary * imaginary) * -0.5 - load(work[_EVEN], part, zero)


@helper
def _less_quadrature(sample: complex, work: Singles, symbol: int) -> complex:
    return complex(sample.real + work[_IMAGINARY, symbol], sample.imag - work[_REAL, symbol])


@helper
def _scale_to_one(row: Singles, parts: int, zero: Any) -> None:
    best = zero
    for part in range(parts):
        best = max(best, load(row, part, zero))
    scale = np.float32(1) / largest(best)
    for part in range(parts):
        store(row, part, load(row, part, zero) * scale)


@functools.cache
def _bpsk(width: int) -> Kernel:
    def bpsk(
        samples: Complexes,
        gains: Complexes,
        known: Indices,
        signs: Singles,
        work: Singles,
        out: Singles,
    ) -> None:
        zero, parts = full(0, width), out.shape[1] // width
        _set_labels(known, gains.shape[0], work[_LABEL])
        for n in range(samples.size):
            if n < gains.shape[1]:
                _set_levels(gains, n, 1.0, signs, work, zero, width)
            if known.size or not n:
                _set_penalties(known, n, work, _EVEN, parts, zero)
            best = full(-3e38, width)
            for part in range(parts):
                metric = _metric(work, part, samples[n], zero)
                store(out, n * parts + part, metric)
                best = max(best, metric)
            top = largest(best)
            for part in range(n * parts, (n + 1) * parts):
                store(out, part, exp(load(out, part, width) - top))

    return kernel(bpsk, f"_{width}")


@functools.cache
def _qpsk(width: int) -> Kernel:
    def qpsk(
        samples: Complexes,
        gains: Complexes,
        known: Indices,
        signs: Singles,
        work: Singles,
        out: Singles,
    ) -> None:
        zero, size = full(0, width), out.shape[1]
        parts = size // width
        _set_labels(known, gains.shape[0], work[_LABEL])
        for n in range(samples.size):
            if n < gains.shape[1]:
                _set_levels(gains, n, 0.5**0.5, signs, work, zero, width)
            _set_penalties(known, 2 * n, work, _EVEN, parts, zero)
            _set_penalties(known, 2 * n + 1, work, _ODD, parts, zero)
            even, odd, best = out[2 * n], out[2 * n + 1], full(-3e38, width)
            for symbol in range(size):
                rest = _less_quadrature(samples[n], work, symbol)
                for part in range(parts):
                    best = max(best, _metric(work, part, rest, zero) - work[_ODD, symbol])
            top = largest(best)
            for part in range(parts):
                store(even, part, zero)
            for symbol in range(size):
                rest, mass = _less_quadrature(samples[n], work, symbol), zero
                for part in range(parts):
                    chance = exp(_metric(work, part, rest, zero) - work[_ODD, symbol] - top)
                    store(even, part, load(even, part, width) + chance)
                    mass += chance
                odd[symbol] = total(mass)
            _scale_to_one(even, parts, zero)
            _scale_to_one(odd, parts, zero)

    return long_kernel(qpsk, f"_{width}")


def likelihoods(samples: Complexes, gains: Complexes, symbol_bits: int, known: Indices) -> Singles:
    """Return what `joint.likelihoods` does, for `gains` shaped (K, 1) or (K, samples).

    With QPSK, the users' I bits give one row and their Q bits the next, each summed over the other.
    """
    size = 1 << len(gains)
    out = scratch("likelihoods", samples.size * symbol_bits, size)
    work = scratch("work", 5, size)
    (_bpsk if symbol_bits == 1 else _qpsk)(min(size, LANES))(
        samples, gains, known, _SIGNS, work, out
    )
    return out
