"""The distribution of delay, in memory that does not grow with the run."""

import math
from collections.abc import Sequence

import numpy as np

from phy.arrays import Floats
from sim.network.batches import BATCHES
from sim.results import intervals
from sim.results.types import Estimate

_STEP = 1e-3


class Delays:
    """A histogram for each batch. A bin is 0.1 % as wide as its delay, propagation aside."""

    def __init__(self, frame_s: float, propagation_s: float) -> None:
        self._frame_s, self._propagation_s = frame_s, propagation_s
        self._counts = np.zeros((BATCHES, 0))
        self.sums = np.zeros(BATCHES)
        self._least, self._most = math.inf, 0.0

    def add(self, batch: int, delays_s: Sequence[float]) -> None:
        values = np.array(delays_s)
        frames = np.maximum((values - self._propagation_s) / self._frame_s, 1)
        counts = np.bincount((np.log(frames) / _STEP).astype(np.int64))
        self._widen(counts.size)
        self._counts[batch, : counts.size] += counts
        self.sums[batch] += values.sum()
        self._least, self._most = min(self._least, values.min()), max(self._most, values.max())

    def include(self, other: "Delays") -> None:
        self._widen(other._counts.shape[1])
        self._counts[:, : other._counts.shape[1]] += other._counts
        self.sums += other.sums
        self._least, self._most = min(self._least, other._least), max(self._most, other._most)

    def mean(self) -> Estimate:
        return intervals.ratio(self.sums, self._counts.sum(axis=1))

    def percentile(self, share: float) -> Estimate:
        """Return the delay that `share` of the packets meet, by Woodruff's method.

        The interval is that of the share of packets under the estimate, mapped back to delays. An
        end that lies beyond the packets seen is undefined.
        """
        totals = self._counts.sum(axis=1)
        if not totals.any():
            return Estimate()
        column, part = self._position(share)
        below = self._counts[:, :column].sum(axis=1) + part * self._counts[:, column]
        width = intervals.half_width((below - share * totals)[totals > 0], totals.sum())
        if width is None:
            return Estimate(self._quantile(share))
        # Batches can be too few to show the spread that independent packets would have.
        width = max(width, 1.96 * (share * (1 - share) / totals.sum()) ** 0.5)
        low = self._quantile(share - width) if share > width else None
        high = self._quantile(share + width) if share + width < 1 else None
        return Estimate(self._quantile(share), low, high)

    def cdf(self) -> tuple[tuple[float, float], ...]:
        if not self._counts.any():
            return ()
        shares = [0.0, *(np.arange(1, 100) / 100).tolist(), 0.995, 0.999, 1.0]
        return tuple((self._quantile(share), share) for share in shares)

    def _widen(self, columns: int) -> None:
        if columns > self._counts.shape[1]:
            self._counts = np.pad(self._counts, ((0, 0), (0, columns - self._counts.shape[1])))

    def _position(self, share: float) -> tuple[int, float]:
        counts: Floats = self._counts.sum(axis=0)
        cumulative = counts.cumsum()
        rank = max(share * cumulative[-1], 1e-9)
        column = int(np.searchsorted(cumulative, rank))
        return column, 1 - (cumulative[column] - rank) / counts[column]

    def _quantile(self, share: float) -> float:
        column, part = self._position(share)
        edges = self._propagation_s + self._frame_s * np.exp(_STEP * np.array([column, column + 1]))
        low, high = edges.clip(self._least, self._most)
        return float(low + part * (high - low))
