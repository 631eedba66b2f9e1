"""Iterative detection and decoding of a whole frame."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy import kernels
from phy.arrays import Bits, Floats, Indices
from phy.code import Code

_LANES = 16
_PATIENCE = 12
"""Rounds without progress after which a frame is given up."""


@dataclass(frozen=True, eq=False)
class Replicas:
    """A frame's bursts. Burst b is in slots[b], and its symbol n is bit interleavers[b, n] of the
    codeword of packets[b]. Packets are numbered from 0."""

    slots: Indices
    packets: Indices
    gains: Floats
    interleavers: NDArray[np.uint16]


@dataclass(frozen=True)
class SoftDecoder:
    """Each slot's detector and each packet's decoder trade extrinsic L-values, round by round.

    For each symbol, the detector sums exactly over the `exact_users` users of largest variance,
    and takes the rest as Gaussian. A finished packet is subtracted from its slots.
    """

    code: Code
    max_rounds: int = 100
    exact_users: int = 8
    iterations: int = 2
    """LDPC iterations in each round."""

    def decode(
        self, samples: Floats, replicas: Replicas, accepts: Callable[[int, Bits], bool]
    ) -> dict[int, Bits]:
        """Return the message of each packet that passes `accepts`. `samples` is (slots, N)."""
        if not replicas.packets.size:
            return {}
        frame = _Frame(self, samples, replicas)
        found: dict[int, Bits] = {}
        best, waited = np.inf, 0
        for done in range(1, self.max_rounds + 1):
            frame.detect()
            valid = frame.decode()
            doubt = frame.doubt()
            best, waited = (doubt, 0) if doubt < 0.998 * best else (best, waited + 1)
            last = done == self.max_rounds or waited >= _PATIENCE
            for packet in np.flatnonzero(frame.open & (valid | last)).tolist():
                message = (frame.beliefs[packet, self.code.message_positions] > 0).view(np.uint8)
                if accepts(packet, message):
                    found[packet] = message
                    frame.cancel(packet, self.code.encode(message))
            if last or not frame.open.any():
                break
        return found


class _Frame:
    """The state of one frame's exchange. Packets are padded to whole groups of 16."""

    def __init__(self, decoder: SoftDecoder, samples: Floats, replicas: Replicas) -> None:
        self.decoder, self.replicas = decoder, replicas
        length, graph = decoder.code.length, decoder.code.graph
        shape = len(replicas.slots), length
        if samples.shape[1] != length or replicas.interleavers.shape != shape:
            raise ValueError(f"each slot and each interleaver has {length} symbols")
        groups = replicas.packets.max() // _LANES + 1
        padded = -(-length // _LANES) * _LANES
        self.samples = np.zeros((len(samples), padded), np.float32)
        self.samples[:, :length] = samples
        self.gains = replicas.gains.astype(np.float32)
        self.members = [np.flatnonzero(replicas.slots == slot) for slot in range(len(samples))]
        self.open = np.bincount(replicas.packets, minlength=groups * _LANES) > 0
        self.beliefs = np.zeros((groups * _LANES, length), np.float32)
        self.outputs = np.zeros((replicas.slots.size, length), np.float32)
        self.messages = np.ones((groups, graph.variable.size * _LANES), np.float32)
        crowd = max(members.size for members in self.members)
        self.llrs = np.zeros((crowd, padded), np.float32)
        self.work = kernels.soft.working_memory(graph, crowd, decoder.exact_users)

    def detect(self) -> None:
        for samples, members in zip(self.samples, self.members, strict=True):
            if members.size:
                kernels.soft.detect_slot(
                    samples,
                    members,
                    self.gains[members],
                    self.replicas.packets,
                    self.replicas.interleavers,
                    self.outputs,
                    self.beliefs,
                    self.decoder.exact_users,
                    self.llrs,
                    self.work,
                )

    def decode(self) -> NDArray[np.bool_]:
        valid = np.zeros_like(self.open)
        graph, iterations = self.decoder.code.graph, self.decoder.iterations
        for group, messages in enumerate(self.messages):
            lanes = slice(group * _LANES, (group + 1) * _LANES)
            if self.open[lanes].any():
                kernels.soft.decode_packets(
                    graph, self.beliefs[lanes], messages, iterations, valid[lanes], self.work
                )
        return valid

    def doubt(self) -> float:
        """Return a measure of the bits that are still unsure, which falls while rounds help."""
        return float(np.maximum(4 - np.abs(self.beliefs[self.open]), 0).sum())

    def cancel(self, packet: int, word: Bits) -> None:
        self.open[packet] = False
        for replica in np.flatnonzero(self.replicas.packets == packet):
            slot = self.replicas.slots[replica]
            signal = word[self.replicas.interleavers[replica]] * 2.0 - 1
            self.samples[slot, : word.size] -= self.gains[replica] * signal
            self.members[slot] = self.members[slot][self.members[slot] != replica]
