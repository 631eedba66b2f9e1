"""Matrix products for encoders, the channel and the header correlator."""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Floats, Indices, Singles
from phy.kernels.build import kernel
from phy.kernels.simd import full, load, store

_BLOCK = 64


@kernel
def _multiply(bits: Bits, columns: NDArray[np.uint64], out: NDArray[np.uint64]) -> None:
    for row in range(bits.shape[0]):
        for word in range(columns.shape[0]):
            total = np.uint64(0)
            for bit in range(bits.shape[1]):
                total ^= columns[word, bit] & np.uint64(-np.int64(bits[row, bit]))
            out[row, word] = total


def packed_product(bits: Bits, columns: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return bits (rows, k) times a matrix of k rows over GF(2), with 64 entries to a word.

    columns[w, i] holds entries 64 w to 64 w + 63 of the matrix's row i, lowest bit first.
    """
    out = np.empty((len(bits), len(columns)), np.uint64)
    _multiply(np.ascontiguousarray(bits), columns, out)
    return out


def multiply(bits: Bits, columns: NDArray[np.uint64], width: int) -> Bits:
    """Return the first `width` entries of `packed_product`, as bits."""
    out = packed_product(bits, columns)
    return np.unpackbits(out.view(np.uint8), axis=1, count=width, bitorder="little")


@kernel
def add_bursts(samples: Floats, slots: Indices, gains: Floats, bits: Bits) -> None:
    """Add gains[b] (2 bits[b] - 1) to samples[slots[b]], for each burst b."""
    for burst in range(bits.shape[0]):
        slot, gain = samples[slots[burst]], gains[burst]
        for n in range(bits.shape[1]):
            slot[n] += gain if bits[burst, n] else -gain


@kernel
def correlate(blocks: Singles, samples: Floats, out: Singles) -> None:
    """Correlate `samples` (L,) with sequences stored 64 to a block, shaped (blocks, L, 64)."""
    for block in range(blocks.shape[0]):
        total = full(0, _BLOCK)
        for n in range(samples.size):
            total += load(blocks, block * samples.size + n, _BLOCK) * samples[n]
        store(out, block, total)


@kernel
def permute(words: Bits, orders: NDArray[np.uint16], out: Bits) -> None:
    """Set out[b, n] to words[b, orders[b, n]]."""
    for burst in range(out.shape[0]):
        word, order, row = words[burst], orders[burst], out[burst]
        for n in range(row.size):
            row[n] = word[order[n]]
