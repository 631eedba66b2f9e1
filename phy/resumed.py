"""Soft decoding of a window that slides: it goes on from its last step, where there is news."""

from collections.abc import Iterator

import numpy as np

from phy import kernels
from phy.arrays import Complexes, Flags, Floats, Indices, Signal
from phy.detectors import LANES, Replicas
from phy.soft import Accepts, Exchange, SoftDecoder

_PATIENCE, _PROGRESS = 24, 0.9995
"""A step ends after so many rounds that leave the total doubt above this share of its least."""


class ResumedExchange(Exchange):
    """An exchange with a residual schedule, which ends when no part has anything new to tell.

    Most of a window is at rest: its old slots are cleared, and its newest wait for more replicas.
    A packet's doubt is the mean variance of its bits, from 1 for unknown ones to 0.
    """

    def __init__(
        self, decoder: SoftDecoder, samples: Signal, replicas: Replicas, news: Floats
    ) -> None:
        """A slot is detected again once its interference has moved by its share in `news`.

        A packet is decoded again while its doubt moves by the least share among its slots.
        """
        super().__init__(decoder, samples, replicas)
        self._news, self._own_news = news, np.ones(self._open.size)
        np.minimum.at(self._own_news, replicas.packets, news[replicas.slots])
        self._powers = np.abs(replicas.gains.reshape(replicas.slots.size, -1)[:, 0]) ** 2
        self._doubts = np.ones(self._open.size)
        self._seen = np.full(replicas.slots.size, np.inf)
        """For each replica, its packet's doubt when its slot was last detected."""
        self._is_left = np.zeros(replicas.slots.size, bool)
        """The finished replicas that are still in the samples. Most slots rest, and can wait."""

    def resume(self, earlier: "ResumedExchange", replicas: Indices, packets: Indices) -> None:
        """Take over the beliefs of another. Each replica and packet has its number there, or -1."""
        (old,), (kept,) = (replicas >= 0).nonzero(), (packets >= 0).nonzero()
        replicas, packets = replicas[old], packets[kept]
        self.outputs[old], self._seen[old] = earlier.outputs[replicas], earlier._seen[replicas]
        self._beliefs[kept], self._doubts[kept] = (
            earlier._beliefs[packets],
            earlier._doubts[packets],
        )
        mine, theirs = (e._messages.reshape(len(e._messages), -1, LANES) for e in (self, earlier))
        mine[kept // LANES, :, kept % LANES] = theirs[packets // LANES, :, packets % LANES]

    def rounds(self, accepts: Accepts) -> Iterator[int]:
        """Only words that meet every parity check are offered, as later steps may mend the rest."""
        slots, packets = self._replicas.slots, self._replicas.packets
        is_moving, least, waited = np.zeros_like(self._open), np.inf, 0
        for done in range(1, self._decoder.max_rounds + 1):
            is_due = self._has_news()
            self._seen[is_due[slots]] = self._doubts[packets[is_due[slots]]]
            is_moving[packets[is_due[slots]]] = True
            if not (is_moving := is_moving & self._open).any():
                return
            self._subtract_known(is_due)
            self._is_left[self._offer(self.step(is_due, is_moving), accepts, done)] = True
            is_moving = self._update_doubts(np.repeat(is_moving.reshape(-1, LANES).any(1), LANES))
            total = self._doubts.sum()
            least, waited = (total, 0) if total < _PROGRESS * least else (least, waited + 1)
            if waited >= _PATIENCE:  # beliefs that cannot converge may swing for ever
                return
            yield done

    def retune(self, slot: int, samples: Complexes, gains: Complexes) -> None:
        super().retune(slot, samples, gains)
        self._is_left &= self._replicas.slots != slot

    def _subtract_known(self, slots: Flags) -> None:
        """Take the finished packets out of those of some slots that have an open one."""
        own = self._replicas
        crowds = np.bincount(own.slots, self._open[own.packets], slots.size)
        (gone,) = (self._is_left & (slots & (crowds > 0))[own.slots]).nonzero()
        self._is_left[gone] = False
        self.detector.subtract(gone, self._words)

    def _has_news(self) -> Flags:
        slots, doubts = self._replicas.slots, self._doubts[self._replicas.packets]
        moved, left = (
            np.bincount(slots, self._powers * each, len(self.members))
            for each in (np.abs(doubts - self._seen), doubts)
        )
        flags: Flags = ~(moved <= self._news * (1 + left))
        return flags

    def _update_doubts(self, decoded: Flags) -> Flags:
        """Work out the doubts of the packets that were `decoded`. Return whose has moved."""
        before, by_lane = self._doubts, np.zeros((decoded.size, LANES), np.float32)
        kernels.soft.find_doubts(self._beliefs, decoded & self._open, by_lane)
        self._doubts = np.where(decoded | ~self._open, by_lane.mean(axis=1), before)
        flags: Flags = np.abs(self._doubts - before) > self._own_news * before
        return flags
