"""A run over time, in memory that does not grow with it."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.measure.types import Interval
from sim.network.records import IdlePeriod

FINE_BINS = 1024
"""Enough to show the shape of a day's passes."""


@dataclass
class Timeline:
    """Sums over consecutive frames. When the bins run out, neighbours merge."""

    start_s: float
    frame_s: float
    slots: int
    most_bins: int = 128
    frames: int = 0
    width: int = 1
    bins: list[list[float]] = field(default_factory=list)
    """Each has its frames, packets generated and delivered, their delays, and the backlogs."""

    def add(self, generated: int, delivered: int, delay_s: float, backlog: int) -> None:
        """Add the next frame. `delay_s` is the sum over its delivered packets."""
        if not self.frames % self.width:
            self._open_bin()
        self.frames += 1
        last = self.bins[-1]
        last[0] += 1
        last[1] += generated
        last[2] += delivered
        last[3] += delay_s
        last[4] += backlog

    def add_each(self, generated: np.ndarray, delivered: np.ndarray, delays_s: np.ndarray) -> None:
        """Add several frames that have no backlog."""
        rows = np.column_stack(
            [np.ones(generated.size), generated, delivered, delays_s, 0 * delays_s]
        )
        while len(rows):
            if not self.frames % self.width:
                self._open_bin()
            taken = min(len(rows), self.width - self.frames % self.width)
            self.bins[-1] = (self.bins[-1] + rows[:taken].sum(axis=0)).tolist()
            self.frames, rows = self.frames + taken, rows[taken:]

    def add_idle(self, idle: IdlePeriod) -> None:
        """Add the next frames. A packet that came in one is in the backlog of the later ones."""
        first, end, came, before = idle.first, idle.first + idle.frames, idle.arrival_frames, 0
        while first < end:
            if not self.frames % self.width:
                self._open_bin()
            taken, last = min(end - first, self.width - self.frames % self.width), self.bins[-1]
            self.frames, first = self.frames + taken, first + taken
            own = came[before : bisect.bisect_left(came, first)]
            last[0] += taken
            last[1] += len(own)
            last[4] += taken * (idle.backlog + before) + len(own) * (first - 1) - sum(own)
            before += len(own)

    def _open_bin(self) -> None:
        if len(self.bins) == self.most_bins:
            self.bins, self.width = self._widened(2 * self.width).tolist(), 2 * self.width
        self.bins.append([0, 0, 0, 0, 0])

    def _widened(self, width: int) -> np.ndarray:
        return np.add.reduceat(self.bins, np.arange(0, len(self.bins), width // self.width))

    @staticmethod
    def pooled(runs: Sequence["Timeline"]) -> "Timeline":
        """Return the mean course of runs that start alike."""
        longest = max(runs, key=lambda run: run.frames)
        sums = np.zeros((len(longest.bins), 5))
        for bins in (run._widened(longest.width) for run in runs if run.bins):
            sums[: len(bins)] += bins
        return replace(longest, bins=sums.tolist())

    def intervals(self) -> tuple[Interval, ...]:
        edges = [*range(0, self.frames, self.width), self.frames]
        return tuple(
            Interval(
                self.start_s + (edges[at] + edges[at + 1]) / 2 * self.frame_s,
                generated / frames / self.slots,
                delivered / frames / self.slots,
                delay_s / delivered if delivered else None,
                backlog / frames,
            )
            for at, (frames, generated, delivered, delay_s, backlog) in enumerate(self.bins)
        )
