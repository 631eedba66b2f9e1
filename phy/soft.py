"""Iterative detection and decoding of a whole frame."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phy import kernels
from phy.arrays import Bits, Complexes, Flags, Floats, Indices, Signal
from phy.code import Code
from phy.detectors import ComplexDetector, RealDetector, Replicas

_PATIENCE = 12
"""Rounds without progress after which a frame is given up."""
Accepts = Callable[[int, Bits], bool]
_PROGRESS = 0.998
"""A round makes progress if it takes the uncertainty under this share of its least so far."""
_SURE_LLR = 4.0
"""A bit with this |L| is wrong under 2 % of the time, and adds nothing to the uncertainty."""


@dataclass(frozen=True)
class SoftDecoder:
    """Each slot's detector and each packet's decoder trade extrinsic L-values, round by round.

    For each symbol, the detector sums exactly over the `exact_users` bits of largest variance,
    and takes the rest as Gaussian. A finished packet is subtracted from its slots.
    """

    code: Code
    max_rounds: int = 100
    exact_users: int = 8
    iterations: int = 2
    """LDPC iterations in each round."""

    def decode(self, samples: Signal, replicas: Replicas, accepts: Accepts) -> dict[int, Bits]:
        """Return the message of each packet that passes `accepts`.

        `samples` is (slots, N), real or complex, or (slots, N / 2) for QPSK.
        """
        if not replicas.packets.size:
            return {}
        exchange = Exchange(self, samples, replicas)
        for _ in exchange.rounds(accepts):
            pass
        return exchange.found


class Exchange:
    """The state of one frame's decoding."""

    def __init__(self, decoder: SoftDecoder, samples: Signal, replicas: Replicas) -> None:
        self._decoder, self._replicas = decoder, replicas
        length, graph, real = decoder.code.length, decoder.code.graph, samples.dtype.kind != "c"
        sizes = samples.shape[1], samples.shape[1] * (1 if real else 2)
        if length not in sizes or replicas.interleavers.shape != (len(replicas.slots), length):
            raise ValueError(f"each slot and each interleaver has {length} bits")
        if real and replicas.gains.dtype.kind == "c":
            raise ValueError("complex gains need complex samples")
        self.detector = (RealDetector if real else ComplexDetector)(
            samples, replicas, decoder.exact_users
        )
        self.found: dict[int, Bits] = {}
        self.found_in: dict[int, int] = {}
        """The round that gave each packet in `found`, counted from 1."""
        self.members = [np.flatnonzero(replicas.slots == slot) for slot in range(len(samples))]
        """The replicas of each slot whose packet is still open."""
        self.outputs = np.zeros((replicas.slots.size, length), np.float32)
        """The detector's latest extrinsic L-values of each replica's bits."""
        self._open = np.bincount(replicas.packets) > 0
        self._beliefs = np.zeros((self._open.size, graph.variables), np.float32)
        self._messages = np.ones((self._open.size, graph.variable.size), np.float32)
        self._memory = kernels.soft.decoder_memory(graph)
        self._words = np.empty((self._open.size, length), np.uint8)
        """Of the packets that are finished."""

    def rounds(self, accepts: Accepts) -> Iterator[int]:
        """Decode the frame. Between two rounds, yield how many are done."""
        most, best, waited = self._decoder.max_rounds, np.inf, 0
        for done in range(1, most + 1):
            valid = self.step()
            uncertainty = self._uncertainty()
            best, waited = (
                (uncertainty, 0) if uncertainty < _PROGRESS * best else (best, waited + 1)
            )
            last = done == most or waited >= _PATIENCE
            self.detector.subtract(self._offer(valid | last, accepts, done), self._words)
            if last or not self._open.any():
                return
            yield done

    def step(self) -> Flags:
        """Run the detectors and then the decoders. Return which packets satisfy every check."""
        self._detect(range(len(self.members)))
        return self._decode(self._open)

    def _detect(self, slots: Iterable[int]) -> None:
        for slot in slots:
            if (members := self.members[slot]).size:
                self.detector.detect(slot, members, self.outputs, self._beliefs)

    def _decode(self, packets: Flags) -> Flags:
        graph, iterations = self._decoder.code.graph, self._decoder.iterations
        state = packets.nonzero()[0], self._beliefs, self._messages
        valid = np.zeros(packets.size, bool)
        kernels.soft.decode_packets(graph, *state, iterations, valid, self._memory)
        return valid

    def chances(self, replicas: Indices) -> Floats:
        """Return the chance that each bit of some replicas is 1, from all but its own sample."""
        packets, orders = self._replicas.packets[replicas], self._replicas.interleavers[replicas]
        priors = self._beliefs[packets[:, None], orders] - self.outputs[replicas]
        chances: Floats = (0.5 + 0.5 * np.tanh(priors / 2)).astype(np.float64)
        for at, packet in enumerate(packets.tolist()):
            if not self._open[packet]:
                chances[at] = self._words[packet][orders[at]]
        return chances

    def retune(self, slot: int, samples: Complexes, gains: Complexes) -> None:
        """Take new `samples` for what is left of a slot, and new `gains` for its open replicas."""
        assert isinstance(self.detector, ComplexDetector)
        self.detector.retune(slot, samples, self.members[slot], gains)

    def _uncertainty(self) -> float:
        """Return a measure of the bits that are still unsure, which falls while rounds help."""
        return float(kernels.soft.uncertainty(self._beliefs, self._open, _SURE_LLR))

    def _offer(self, packets: Flags, accepts: Accepts, done: int) -> Indices:
        """Finish those of some open packets whose message is accepted. Return their replicas."""
        code, own, (offered,) = self._decoder.code, self._replicas, (self._open & packets).nonzero()
        if not offered.size:
            return offered
        messages = (self._beliefs[offered] > 0).take(code.message_positions, axis=1).view(np.uint8)
        fresh = {
            p: bits for p, bits in zip(offered.tolist(), messages, strict=True) if accepts(p, bits)
        }
        if not fresh:
            return offered[:0]
        finished, was_open = np.array([*fresh]), self._open[own.packets]
        self.found |= fresh
        self.found_in |= dict.fromkeys(fresh, done)
        self._open[finished], self._words[finished] = False, code.encode([*fresh.values()])
        is_open = self._open[own.packets]
        (replicas,) = (was_open > is_open).nonzero()
        for slot in set(own.slots[replicas].tolist()):
            self.members[slot] = self.members[slot][is_open[self.members[slot]]]
        return replicas
