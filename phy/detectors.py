"""The slot detectors of the soft receiver, each with what is left of a frame's samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy import kernels
from phy.arrays import Bits, Complexes, Indices, Signal, Singles
from phy.carrier import modulate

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


class Detector(ABC):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        self._replicas, self._exact, self._symbols = replicas, exact, samples.shape[1]
        self._symbol_bits = replicas.interleavers.shape[1] // self._symbols
        self._columns = int(np.bincount(replicas.slots).max()) * self._symbol_bits
        self._padded = -(-self._symbols // LANES) * LANES
        self._llrs = np.zeros((self._columns, self._padded), np.float32)

    @abstractmethod
    def detect(self, slot: int, members: Indices, outputs: Singles, beliefs: Singles) -> None:
        """Update the `outputs` of a slot's open replicas, and the `beliefs` of their packets."""

    @abstractmethod
    def subtract(self, slot: int, replicas: Indices | slice, bits: Bits) -> None:
        """Take some bursts from their slot. `bits` has a row for each."""


class RealDetector(Detector):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        super().__init__(samples, replicas, exact)
        self._samples = np.zeros((len(samples), self._padded), np.float32)
        self._samples[:, : self._symbols] = samples
        self._gains = replicas.gains.astype(np.float32)
        self._memory = kernels.soft.detector_memory(self._columns, exact)

    def detect(self, slot: int, members: Indices, outputs: Singles, beliefs: Singles) -> None:
        kernels.soft.detect_slot(
            self._samples[slot],
            members,
            self._gains[members],
            self._replicas.packets,
            self._replicas.interleavers,
            outputs,
            beliefs,
            self._exact,
            self._llrs,
            self._memory,
        )

    def subtract(self, slot: int, replicas: Indices | slice, bits: Bits) -> None:
        self._samples[slot, : self._symbols] -= self._gains[replicas] @ (bits * 2.0 - 1)


class ComplexDetector(Detector):
    def __init__(self, samples: Signal, replicas: Replicas, exact: int) -> None:
        super().__init__(samples, replicas, exact)
        self._gains = replicas.gains.reshape(len(replicas.gains), -1).astype(complex)
        """A column for each symbol, or one for all of them."""
        self._samples = self._planes(samples)
        self._carriers = self._planes(self._gains / self._symbol_bits**0.5)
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
            self._memory,
        )

    def subtract(self, slot: int, replicas: Indices | slice, bits: Bits) -> None:
        bursts = self._gains[replicas] * modulate(bits, self._symbol_bits)
        self._samples[slot] -= self._planes(bursts.sum(axis=0) if len(bursts) > 1 else bursts[0])

    def retune(self, slot: int, samples: Complexes, members: Indices, gains: Complexes) -> None:
        """Take new `samples` for what is left of a slot, and new `gains` for its open replicas."""
        if self._gains.shape[1] < self._symbols:
            self._gains = self._gains.repeat(self._symbols, axis=1)
        self._gains[members] = gains if gains.ndim == 2 else gains[:, None]
        self._samples[slot] = self._planes(samples)
        self._carriers[members] = self._planes(self._gains[members] / self._symbol_bits**0.5)

    def _planes(self, values: Complexes) -> Singles:
        """Map (..., symbols) to I and Q, shaped (..., 2, whole vectors)."""
        planes = np.zeros((*values.shape[:-1], 2, self._padded), np.float32)
        planes[..., 0, : self._symbols], planes[..., 1, : self._symbols] = values.real, values.imag
        return planes
