"""The slot detectors of the soft receiver, each with what is left of a frame's samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy import kernels
from phy.arrays import Bits, Complexes, Indices, Signal, Singles

LANES = 16


@dataclass(frozen=True, eq=False)
class Replicas:
    """A frame's bursts. Burst b is in slots[b], and its bit n is bit interleavers[b, n] of the
    codeword of packets[b]. Packets are numbered from 0.

    With complex samples the gains are complex too, and may have a column for each symbol.
    """

    slots: Indices
    packets: Indices
    gains: Signal
    interleavers: NDArray[np.uint16]


def _whole(symbols: int) -> int:
    return -(-symbols // LANES) * LANES


class Detector(ABC):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        self._replicas, self._exact, self._symbols = replicas, exact, samples.shape[1]
        self._symbol_bits = replicas.interleavers.shape[1] // self._symbols
        self._columns = int(np.bincount(replicas.slots).max()) * self._symbol_bits
        self._llrs = np.zeros((self._columns, _whole(self._symbols)), np.float32)
        self._parts = 2 if samples.dtype.kind == "c" else 1
        self._samples = self._planes(samples)
        self._carriers = self._columns_of(replicas.gains)

    @abstractmethod
    def detect(self, slot: int, members: Indices, outputs: Singles, beliefs: Singles) -> None:
        """Update the `outputs` of a slot's open replicas, and the `beliefs` of their packets."""

    def subtract(self, replicas: Indices, words: Bits) -> None:
        """Take some bursts from their slots. `words` has a row for each packet."""
        own = self._replicas
        bursts = replicas, own.slots, own.packets, own.interleavers, words, self._symbol_bits
        kernels.soft.subtract(self._samples, self._carriers, *bursts, self._llrs[0])

    def _columns_of(self, gains: Signal) -> Singles:
        """Return the gain of each burst's first bit in a symbol. A steady one is one vector."""
        columns = gains.reshape(len(gains), -1) / self._symbol_bits**0.5
        return self._planes(columns if columns.shape[1] > 1 else columns.repeat(LANES, 1))

    def _planes(self, values: Signal) -> Singles:
        """Map (..., symbols) to I and any Q, shaped (..., 1 or 2, whole vectors)."""
        *rows, symbols = values.shape
        planes = np.empty((*rows, self._parts, _whole(symbols)), np.float32)
        planes[..., symbols:], planes[..., 0, :symbols] = 0, values.real
        if self._parts > 1:
            planes[..., 1, :symbols] = values.imag
        return planes


class RealDetector(Detector):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        super().__init__(samples, replicas, exact)
        self._gains = replicas.gains.astype(np.float32)
        self._memory = kernels.soft.detector_memory(self._columns, exact)

    def detect(self, slot: int, members: Indices, outputs: Singles, beliefs: Singles) -> None:
        kernels.soft.detect_slot(
            self._samples[slot, 0],
            members,
            self._gains[members],
            self._replicas.packets,
            self._replicas.interleavers,
            outputs,
            beliefs,
            self._exact,
            self._llrs,
            *self._memory,
        )


class ComplexDetector(Detector):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        super().__init__(samples, replicas, exact)
        self._memory = kernels.soft_iq.working_memory(self._columns, exact)

    def detect(self, slot: int, members: Indices, outputs: Singles, beliefs: Singles) -> None:
        kernels.soft_iq.detect_slot(
            self._samples[slot],
            members,
            self._carriers,
            self._replicas.packets,
            self._replicas.interleavers,
            outputs,
            beliefs,
            self._symbol_bits,
            self._exact,
            self._llrs,
            *self._memory,
        )

    def retune(self, slot: int, samples: Complexes, members: Indices, gains: Complexes) -> None:
        """Take new `samples` for what is left of a slot, and new `gains` for its open replicas."""
        if self._carriers.shape[2] < self._samples.shape[2]:
            self._carriers = self._carriers[..., :1].repeat(self._samples.shape[2], 2)
        self._samples[slot] = self._planes(samples)
        self._carriers[members] = self._columns_of(gains)
