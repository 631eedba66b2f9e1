"""Soft decoding of a window that slides: it goes on from its last step, where there is news."""

from collections.abc import Iterator

import numpy as np

from phy import kernels
from phy.arrays import Complexes, Floats, Indices, Signal
from phy.detectors import Replicas
from phy.soft import Accepts, Exchange, SoftDecoder

_PATIENCE, _PROGRESS = 24, 0.9995
"""A step ends after so many rounds that leave the total doubt above this share of its least."""


class ResumedExchange(Exchange):
    """An exchange with a residual schedule, which ends when no part has anything new to tell.

    Most of a window is at rest: its old slots are cleared, and its newest wait for more replicas.
    """

    def __init__(
        self, decoder: SoftDecoder, samples: Signal, replicas: Replicas, news: Floats
    ) -> None:
        """A slot is detected again once its interference has moved by its share in `news`.

        A packet is decoded again while its doubt moves by the least share among its slots.
        """
        super().__init__(decoder, samples, replicas)
        count, packets = replicas.slots.size, self._open.size
        own_news = np.ones(packets)
        np.minimum.at(own_news, replicas.packets, news[replicas.slots])
        self._schedule = kernels.schedule.Schedule(
            slots=replicas.slots,
            packets=replicas.packets,
            powers=np.abs(replicas.gains.reshape(count, -1)[:, 0]) ** 2,
            seen=np.full(count, np.inf),
            is_left=np.zeros(count, bool),
            doubts=np.ones(packets),
            is_moving=np.zeros(packets, bool),
            own_news=own_news,
            news=news,
            is_due=np.zeros(news.size, bool),
            sums=np.empty((3, news.size)),
        )

    def resume(self, earlier: "ResumedExchange", replicas: Indices, packets: Indices) -> None:
        """Take over the beliefs of another. Each replica and packet has its number there, or -1."""
        (old,), (kept,) = (replicas >= 0).nonzero(), (packets >= 0).nonzero()
        replicas, packets, theirs = replicas[old], packets[kept], earlier._schedule
        self.outputs[old] = earlier.outputs[replicas]
        self._beliefs[kept] = earlier._beliefs[packets]
        self._messages[kept] = earlier._messages[packets]
        self._schedule.seen[old] = theirs.seen[replicas]
        self._schedule.doubts[kept] = theirs.doubts[packets]

    def rounds(self, accepts: Accepts) -> Iterator[int]:
        """Only words that meet every parity check are offered, as later steps may mend the rest."""
        own, gone, least, waited = self._schedule, np.empty_like(self._replicas.slots), np.inf, 0
        for done in range(1, self._decoder.max_rounds + 1):
            if (count := kernels.schedule.plan(own, self._open, gone)) < 0:
                return
            if count:
                self.detector.subtract(gone[:count], self._words)
            own.is_left[self._offer(self.step(own.is_due, own.is_moving), accepts, done)] = True
            total = kernels.schedule.review(own, self._open, self._beliefs)
            least, waited = (total, 0) if total < _PROGRESS * least else (least, waited + 1)
            if waited >= _PATIENCE:  # beliefs that cannot converge may swing for ever
                return
            yield done

    def retune(self, slot: int, samples: Complexes, gains: Complexes) -> None:
        super().retune(slot, samples, gains)
        self._schedule.is_left[self._replicas.slots == slot] = False
