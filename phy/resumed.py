"""Soft decoding of a window that slides: it goes on from its last step, where there is news."""

from collections.abc import Iterator

import numpy as np

from phy import kernels
from phy.arrays import Complexes, Floats, Indices, Signal
from phy.detectors import Replicas
from phy.graph import Graph
from phy.soft import Accepts, Exchange, SoftDecoder

_PATIENCE, _PROGRESS = 24, 0.9995
"""A step ends after so many rounds that leave the total doubt above this share of its least."""
_SCALES, _FEW_SLOTS = (8, 4, 2, 1), 3
"""A step asks for these multiples of the news in turn, each until fewer slots than that are due."""
_DOUBTS = np.linspace(0.99, 0.25, 38)
"""From the last up, over 6 % of the bits are wrong, so that no word is right without its checks."""


def most_doubts(graph: Graph, gains: Floats) -> Floats:
    """Return the doubts above which a code's checks would take less than `gains` off them.

    A check of degree n tells each of its bits a bias whose mean square is (1 - doubt)^(n - 1).
    """
    degrees, counts = np.unique(np.diff(graph.check_start.astype(int)), return_counts=True)
    told = (1 - _DOUBTS[:, None]) ** (degrees - 1) @ (degrees * counts) / graph.variables
    return np.interp(gains, told, _DOUBTS)


class ResumedExchange(Exchange):
    """An exchange with a residual schedule, which ends when no part has anything new to tell.

    Most of a window is at rest: its old slots are cleared, and its newest wait for more replicas.
    """

    def __init__(
        self, decoder: SoftDecoder, samples: Signal, replicas: Replicas, news: Floats
    ) -> None:
        """A slot is detected again once its interference has moved by its share in `news`.

        A packet is decoded again while its doubt moves by the least share among its slots, and
        only if its checks can take half of that share off it.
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
            most_doubts=most_doubts(decoder.code.graph, own_news / 2),
            latest=np.empty(packets),
            is_picked=np.empty(packets, bool),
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
        own, least, waited = self._schedule, np.inf, 0
        for done, gone in enumerate(self._plans(), 1):
            if gone.size:
                self.detector.subtract(gone, self._words)
            self._detect(own.is_due.nonzero()[0].tolist())
            kernels.schedule.pick(own, self._beliefs)
            own.is_left[self._offer(self._decode(own.is_picked), accepts, done)] = True
            total = kernels.schedule.review(own, self._open, self._beliefs)
            least, waited = (total, 0) if total < _PROGRESS * least else (least, waited + 1)
            if waited >= _PATIENCE:  # beliefs that cannot converge may swing for ever
                return
            yield done

    def _plans(self) -> Iterator[Indices]:
        """Plan each round, and yield the finished replicas that it is to subtract.

        Large news go first, as a slot that waits for them needs fewer detections to end alike.
        """
        own, gone, done = self._schedule, np.empty_like(self._replicas.slots), 0
        for scale in _SCALES:
            while done < self._decoder.max_rounds // scale:
                if (count := kernels.schedule.plan(own, scale, self._open, gone)) < 0:
                    break
                yield gone[:count]
                done += 1
                if scale > 1 and np.count_nonzero(own.is_due) < _FEW_SLOTS:
                    break

    def retune(self, slot: int, samples: Complexes, gains: Complexes) -> None:
        super().retune(slot, samples, gains)
        self._schedule.is_left[self._replicas.slots == slot] = False
