"""The distribution of delay, in memory that does not grow with the run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from phy.arrays import Floats, Indices
from sim.results import intervals
from sim.results.arrays import Array, stacked
from sim.results.intervals import Design, Figure

_STEP = 1e-3


@dataclass
class Delays:
    """A histogram for each batch. A bin is 0.1 % as wide as its delay, propagation aside."""

    frame_s: float
    propagation_s: float
    counts: Array
    """(batches, bins)"""
    least_s: float = 1e300
    most_s: float = 0.0

    def bins(self, delays_s: Floats) -> Indices:
        frames = np.maximum((delays_s - self.propagation_s) / self.frame_s, 1)
        return (np.log(frames) / _STEP).astype(np.int64)

    def add(self, batch: int, delays_s: Sequence[float] | Floats) -> None:
        values = np.asarray(delays_s)
        counts = np.bincount(self.bins(values))
        if counts.size > self.counts.shape[1]:
            self.counts = np.pad(self.counts, ((0, 0), (0, counts.size - self.counts.shape[1])))
        self.counts[batch, : counts.size] += counts
        self.least_s = min(self.least_s, float(values.min()))
        self.most_s = max(self.most_s, float(values.max()))

    def regrouped(self, starts: Indices, stop: int) -> "Delays":
        if len(starts) == stop:
            return replace(self, counts=self.counts[:stop].copy())
        # On rows this wide, numpy's `reduceat` is many times slower than a loop.
        counts = np.empty((len(starts), self.counts.shape[1]))
        for row, (start, end) in zip(counts, pairwise([*starts.tolist(), stop]), strict=True):
            self.counts[start:end].sum(axis=0, out=row)
        return replace(self, counts=counts)

    @staticmethod
    def joined(parts: Sequence["Delays"], *, side_by_side: bool) -> "Delays":
        """Add up the histograms of groups, or with `side_by_side` append those of runs."""
        counts = stacked([part.counts for part in parts])
        if not side_by_side:
            counts = counts.reshape(len(parts), len(parts[0].counts), counts.shape[1]).sum(axis=0)
        least_s, most_s = min(p.least_s for p in parts), max(p.most_s for p in parts)
        return replace(parts[0], counts=counts, least_s=least_s, most_s=most_s)

    def percentile(self, share: float, design: Design) -> Figure:
        """Return the delay that `share` of the packets meet, by Woodruff's method.

        The interval is that of the share of packets over the estimate, mapped back to delays. An
        end that lies beyond the packets seen is undefined.
        """
        totals = self.counts.sum(axis=1)
        if not totals.any():
            return Figure()
        (column,), (part,) = self._positions([share])
        below = self.counts[:, :column].sum(axis=1) + part * self.counts[:, column]
        errors = (share * totals - below) / totals.sum()
        margins = design.margins(errors, totals > 0)
        if margins is None:
            return Figure(self.quantile(share))
        # Batches can be too few to show the spread that independent packets would have.
        least = intervals.Z * math.sqrt(share * (1 - share) / totals.sum()) + 1 / totals.sum()
        down, up = (max(margin, least) for margin in margins)
        # A tail thins out by factors, so the way up is taken in odds, and never reaches 1.
        top = 1 / (1 + (1 - share) / share * math.exp(-min(up / (share * (1 - share)), 700)))
        value, *ends = self._quantiles([share, max(share - down, 0), top])
        return Figure(
            value,
            ends[0] if share > down else None,
            ends[1] if (1 - top) * totals.sum() >= 1 else None,
            errors * (ends[1] - ends[0]) / (down + up),
        )

    def cdf(self) -> tuple[tuple[float, float], ...]:
        if not self.counts.any():
            return ()
        shares = [0.0, *(np.arange(1, 100) / 100).tolist(), 0.995, 0.999, 1.0]
        return tuple(zip(self._quantiles(shares), shares, strict=True))

    def tail(self) -> tuple[list[float], list[float]]:
        """Return delays, and the share of the packets that took longer, down to the slowest."""
        if not (total := self.counts.sum()):
            return [], []
        shares = np.unique(np.r_[np.linspace(1, 0.1, 46), np.geomspace(0.1, 1 / total, 100)])[::-1]
        shares = shares[shares >= 1 / total]
        return [*self._quantiles((1 - shares).tolist()), self.most_s], [
            *shares.tolist(),
            float(1 / total),
        ]

    def beyond(self, delay_s: float) -> float:
        """Return how many packets took longer."""
        if not self.least_s < delay_s < self.most_s:
            return float(self.counts.sum()) * (delay_s <= self.least_s)
        place = math.log(max((delay_s - self.propagation_s) / self.frame_s, 1)) / _STEP
        shares = (np.arange(1, self.counts.shape[1] + 1) - place).clip(0, 1)
        return float(self.counts.sum(axis=0) @ shares)

    def quantile(self, share: float) -> float:
        return self._quantiles([share])[0]

    def _quantiles(self, shares: Sequence[float]) -> list[float]:
        columns, parts = self._positions(shares)
        edges = self.propagation_s + self.frame_s * np.exp(_STEP * np.array([columns, columns + 1]))
        low, high = edges.clip(self.least_s, self.most_s)
        delays_s: list[float] = (low + parts * (high - low)).tolist()
        return delays_s

    def _positions(self, shares: Sequence[float]) -> tuple[Indices, Floats]:
        counts: Floats = self.counts.sum(axis=0)
        cumulative = counts.cumsum()
        ranks = np.maximum(np.array(shares) * cumulative[-1], 1e-9)
        columns = np.searchsorted(cumulative, ranks)
        return columns, 1 - (cumulative[columns] - ranks) / counts[columns]
