"""Frames in which an attempt failed, and the clusters of packets that could all fail at once.

A cluster is the sent packets whose fate one frame settles, or one pass of a satellite.
"""

import itertools
import operator

import numpy as np

from sim.network.records import Decisions, Frame
from sim.stats.arrays import Floats

COLUMNS = ("used_frames", "failed_frames", "clusters", "cluster_squares")
"""Frames with an attempt, those with one that failed, clusters, and the sum of their sizes²."""
_WIDTH = len(COLUMNS)
_GROUP = operator.attrgetter("group")


class Clusters:
    """Sums the sizes of clusters for each of some parts of a network."""

    def __init__(self, parts: int) -> None:
        self._sums = [0] * (parts * _WIDTH)
        self._sizes: dict[int, int] = {}
        """The size of each part's open cluster."""

    def begin(self) -> None:
        """Start a new cluster in every part."""
        self._sizes.clear()

    def grow(self, part: int, packets: int) -> None:
        before = self._sizes.get(part, 0)
        self._sizes[part] = size = before + packets
        self._sums[part * _WIDTH + 2] += not before
        self._sums[part * _WIDTH + 3] += size * size - before * before

    def take(self) -> dict[str, Floats]:
        """Return each part's `COLUMNS` since the last call."""
        sums, self._sums = self._sums, [0] * len(self._sums)
        return dict(zip(COLUMNS, np.reshape(sums, (-1, _WIDTH)).T, strict=True))


class FrameClusters(Clusters):
    """The parts are all terminals, and then each group unless there is only one."""

    def __init__(self, groups: int) -> None:
        super().__init__(1 if groups == 1 else 1 + groups)
        self._groups = groups

    def add(self, frame: Frame, decisions: Decisions, settled: int) -> None:
        """Count a frame that settled the fate of so many sent packets."""
        sums, failed = self._sums, False
        for decoded in decisions:
            failed = failed or any(decoded.causes)
        if failed or frame.packets:
            sums[0] += 1
            sums[1] += failed
        if settled:
            self.grow(0, settled)
        if self._groups > 1 and (decisions or settled or frame.packets):
            self._add_groups(frame, decisions if failed else ())

    def _add_groups(self, frame: Frame, with_failures: Decisions) -> None:
        sums, used = self._sums, set(map(_GROUP, frame.packets))
        failing: set[int] = set()
        for _, sent, positions, causes, *_ in with_failures:
            failing.update([sent.packets[at].group for at in itertools.compress(positions, causes)])
        for group in failing:
            sums[(1 + group) * _WIDTH + 1] += 1
        for group in used | failing:
            sums[(1 + group) * _WIDTH] += 1
        sizes: dict[int, int] = {}
        for packet in frame.finished:
            if packet.attempts:
                sizes[packet.group] = sizes.get(packet.group, 0) + 1
        for group, size in sizes.items():
            self.grow(1 + group, size)
