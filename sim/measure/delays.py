"""The distribution of delay, in memory that does not grow with the run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from phy.arrays import Floats, Indices
from sim.stats.arrays import Array, stacked

PERCENTILES = (50, 95, 99)
STEP = 1e-3


@dataclass
class Delays:
    """A histogram for each batch. A bin is 0.1 % as wide as its delay, propagation aside."""

    frame_s: float
    """The least delay, propagation aside: a frame, or a slot with own frames."""
    propagation_s: float
    counts: Array
    """(batches, bins)"""
    least_s: float = 1e300
    most_s: float = 0.0

    def bins(self, delays_s: Floats) -> Indices:
        frames = np.maximum((delays_s - self.propagation_s) / self.frame_s, 1)
        return (np.log(frames) / STEP).astype(np.int64)

    def add(self, batch: int, delays_s: Sequence[float] | Floats) -> None:
        values = np.asarray(delays_s)
        self.add_counts(batch, np.bincount(self.bins(values)), values.min(), values.max())

    def add_counts(
        self, batch: int, counts: Floats | Indices, least_s: float, most_s: float
    ) -> None:
        """Add delays that are in their bins already."""
        if not counts.any():
            return
        if counts.size > self.counts.shape[1]:
            self.counts = np.pad(self.counts, ((0, 0), (0, counts.size - self.counts.shape[1])))
        self.counts[batch, : counts.size] += counts
        self.least_s = min(self.least_s, float(least_s))
        self.most_s = max(self.most_s, float(most_s))

    def regrouped(self, starts: Indices, stop: int) -> "Delays":
        if len(starts) == stop:
            return replace(self, counts=self.counts[:stop].copy())
        # On rows this wide, numpy's `reduceat` is many times slower than a loop.
        counts = np.empty((len(starts), self.counts.shape[1]))
        for row, (start, end) in zip(counts, pairwise([*starts.tolist(), stop]), strict=True):
            self.counts[start:end].sum(axis=0, out=row)
        return replace(self, counts=counts)

    @staticmethod
    def stacked(runs: Sequence["Delays"]) -> "Delays":
        """Return the histograms of all runs, one after the other."""
        least_s, most_s = min(run.least_s for run in runs), max(run.most_s for run in runs)
        counts = stacked([run.counts for run in runs])
        return replace(runs[0], counts=counts, least_s=least_s, most_s=most_s)

    @staticmethod
    def added(groups: Sequence["Delays"]) -> "Delays":
        """Return the sum of the groups' histograms, batch by batch."""
        every = Delays.stacked(groups)
        shape = len(groups), len(groups[0].counts), every.counts.shape[1]
        return replace(every, counts=every.counts.reshape(shape).sum(axis=0))

    def summed(self) -> "Delays":
        """Return one histogram for all batches."""
        return replace(self, counts=self.counts.sum(axis=0, keepdims=True))

    def within(self, share: float) -> Floats:
        """Return how many of each batch's delays are within the whole run's `share` quantile."""
        if not self.counts.any():
            return np.zeros(len(self.counts))
        (column,), (part,) = self._positions([share])
        within: Floats = self.counts[:, :column].sum(axis=1) + part * self.counts[:, column]
        return within

    def edges_s(self, columns: Indices) -> Floats:
        """Return (2, columns): where those bins begin and end, within the delays seen."""
        edges = self.propagation_s + self.frame_s * np.exp(STEP * np.array([columns, columns + 1]))
        clipped: Floats = edges.clip(self.least_s, self.most_s)
        return clipped

    def cdf(self) -> tuple[tuple[float, float], ...]:
        if not self.counts.any():
            return ()
        shares = [0.0, *(np.arange(1, 100) / 100).tolist(), 0.995, 0.999, 1.0]
        return tuple(zip(self.quantiles(shares), shares, strict=True))

    def tail(self) -> tuple[list[float], list[float]]:
        """Return delays, and the share of the packets that took longer, down to the slowest."""
        if not (total := self.counts.sum()):
            return [], []
        shares = np.unique(np.r_[np.linspace(1, 0.1, 46), np.geomspace(0.1, 1 / total, 100)])[::-1]
        shares = shares[shares >= 1 / total]
        return [*self.quantiles((1 - shares).tolist()), self.most_s], [
            *shares.tolist(),
            float(1 / total),
        ]

    def beyond(self, delay_s: float) -> float:
        """Return how many packets took longer."""
        if not self.least_s < delay_s < self.most_s:
            return float(self.counts.sum()) if delay_s <= self.least_s else 0.0
        place = math.log(max((delay_s - self.propagation_s) / self.frame_s, 1)) / STEP
        shares = (np.arange(1, self.counts.shape[1] + 1) - place).clip(0, 1)
        return float(self.counts.sum(axis=0) @ shares)

    def quantile(self, share: float) -> float:
        return self.quantiles([share])[0]

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        columns, parts = self._positions(shares)
        low, high = self.edges_s(columns)
        delays_s: list[float] = (low + parts * (high - low)).tolist()
        return delays_s

    def _positions(self, shares: Sequence[float]) -> tuple[Indices, Floats]:
        counts: Floats = self.counts.sum(axis=0)
        cumulative = counts.cumsum()
        ranks = np.maximum(np.array(shares) * cumulative[-1], 1e-9)
        columns = np.searchsorted(cumulative, ranks)
        return columns, 1 - (cumulative[columns] - ranks) / counts[columns]
