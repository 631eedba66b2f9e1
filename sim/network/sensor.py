"""What a receiver can tell of the load: idle slots by an energy detector, and an estimate."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import scipy

from phy.arrays import Floats

_FALSE_ALARMS = 1e-6
"""The chance that noise alone passes for a burst."""
_LEAST_SLOTS = 64
"""An estimate covers as many frames as it takes to hold these."""
_LEAST_IDLE = 0.1
"""With a smaller share of idle slots, their count says too little and the energy takes over."""
_MEMORY = 500
"""In bursts, or in packets: how far back the mean energy and the mean replicas reach."""


class Detector(NamedTuple):
    snr: float | None
    """Of a nominal burst. None on a model without levels, whose energies are exact counts."""
    samples: int
    dimensions: int
    """The real numbers in a sample."""
    has_noise: bool
    """Whether the model's energies are measured, and so have their noise already."""
    level: float
    """The energy of a burst that the link's design expects."""
    spans: int
    """The slots that a burst touches."""

    def threshold(self) -> float:
        if not self.snr:
            return 0.0
        passed = scipy.special.chdtri(self.dimensions * self.samples, _FALSE_ALARMS)
        return float(passed / self.samples - self.dimensions) / self.snr

    def measure(self, energies: Floats, rng: np.random.Generator) -> Floats:
        """Add the noise of a radiometer, whose sum of squares is non-central chi-square."""
        if not self.snr or self.has_noise:
            return energies
        freedom, signal = self.dimensions * self.samples, self.samples * self.snr
        return (rng.noncentral_chisquare(freedom, signal * energies) - freedom) / signal


class RecentMean:
    """A ratio of sums that forgets, by the weight that has come since."""

    def __init__(self, guess: float) -> None:
        self._top, self._bottom = guess / 10, 1 / 10

    def add(self, top: float, bottom: float) -> None:
        kept = math.exp(-bottom / _MEMORY)
        self._top, self._bottom = kept * self._top + top, kept * self._bottom + bottom

    @property
    def value(self) -> float:
        return self._top / self._bottom


class BurstCounter:
    """Estimates one receiver's bursts a slot, G, from its share of idle slots, which is e^(-G).

    Where too few are idle it divides the energy by that of a burst, as learnt in lighter frames.
    """

    def __init__(self, detector: Detector, cells: int) -> None:
        self._frames = deque[tuple[int, float]](maxlen=-(-_LEAST_SLOTS // cells))
        self._cells, self._spans, self._energy = cells, detector.spans, RecentMean(detector.level)

    def count(self, idle: int, energy: float) -> float:
        """Take a frame's idle slots, and the energy in its other ones."""
        self._frames.append((idle, energy))
        cells = self._cells * len(self._frames)
        share, mean = (sum(column) / cells for column in zip(*self._frames, strict=True))
        # With n bursts in N slots, the share is (1 - 1/N)^n.
        least = math.log(max(share, _LEAST_IDLE)) / (cells * math.log1p(-1 / max(cells, 2)))
        least = abs(least) / self._spans
        if share < _LEAST_IDLE:
            return max(mean / self._energy.value, least)
        # A crowded frame counts less, as a load that rises within it makes its count too low.
        weight = self._cells * share**2
        self._energy.add(mean * weight, least * weight)
        return least
