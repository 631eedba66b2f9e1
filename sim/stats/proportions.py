"""The share of trials that fail, where they come in clusters of which one may fail whole.

This is Fay and Feuer's interval, in the beta form that Korn and Graubard give a proportion. With
independent trials it is Clopper and Pearson's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised, Z
from sim.stats.units import Units, student

ALLOWANCES_IN_VALUE = 10
"""Once a loss is worth so many whole clusters, one more would move it by a tenth."""
_FEWEST_FOR_HULL = 5
"""With fewer units, the monotone hull would take away what Student's t adds for their number."""
_HULL_GRID = np.array([0, 1e-6, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
"""Where the hull looks for dips, as shares of the way to the upper end. It may rise first."""
_NEGLIGIBLE = 1e-4
"""A lower end under this share of the value is given as 0."""


@dataclass(frozen=True, eq=False)
class Proportion:
    """p = Σ events / Σ trials."""

    units: Units
    events: Floats
    trials: Floats
    allowance: float
    """w: what one more cluster, failing whole, would add to p."""

    @cached_property
    def _size(self) -> float:
        return self.units.total(self.trials)

    @cached_property
    def _value(self) -> float:
        return min(self.units.total(self.events) / self._size, 1.0)

    @cached_property
    def _residuals(self) -> Floats:
        return (self.events - self._value * self.trials) / self._size

    @cached_property
    def _used(self) -> np.ndarray:
        return self.units.used(self.trials)

    def estimate(self) -> Linearised:
        if not self._size:
            return Linearised()
        p, count = self._value, int(self._used.sum())
        if p in (0, 1):
            return Linearised(p, _lower(p, 0, self.allowance), _upper(p, 0, self.allowance))
        if count < 2:
            return Linearised(p)
        low = _lower(p, self._variance(p), self.allowance)
        high = self._hull() if count >= _FEWEST_FOR_HULL else self._upper_at(p)
        return Linearised(p, low if low > _NEGLIGIBLE * p else 0.0, high, self._residuals)

    def shortfall(self) -> float | None:
        """Return how many times as long the run must be for its allowance to be small.

        It is small once w ≤ p / 10, and its part of the variance is no more than the units'. The
        interval is then at most about 1.5 times as wide as their spread calls for. w falls with the
        run's length, and v with it. Without an event v is unknown, and this is None.
        """
        if not self._size or not (p := self._value):
            return None
        w = self.allowance
        by_variance = w * w * (1 - p) / self._variance(p) if p < 1 else 0.0
        return max(ALLOWANCES_IN_VALUE * w / p, by_variance)

    def _variance(self, p: float) -> float:
        """Return v, with (t / z)² for the units' number, and no less than of independent trials.

        At a p above the value, it is the least that v could be if more trials had failed: those
        further failures then fill up the units that had the fewest.
        """
        own = self._residuals[: self.units.count][self._used]
        if p > self._value:
            shares = self.trials[: self.units.count][self._used] / self._size
            own = _filled(own - (p - self._value) * shares)
        count = own.size
        spread = count / (count - 1) * (student(count) / Z) ** 2 * (own @ own) if count > 1 else 0
        least = p * (1 - p) / self._size
        return float(max(spread, least)) + self.units.shared_variance(self._residuals)

    def _upper_at(self, p: float) -> float:
        return _upper(p, self._variance(p), self.allowance)

    def _hull(self) -> float:
        """Return the monotone hull of the upper end: the least that more failures could give it.

        A failure in the unit that had the fewest narrows the spread, and could otherwise lower it.
        """
        high = self._upper_at(self._value)
        places = self._value + (high - self._value) * _HULL_GRID
        highs = [high, *map(self._upper_at, places[1:-1].tolist())]
        for at in range(1, len(highs)):
            if highs[at] < highs[at - 1] and highs[at] <= min(highs[at : at + 2]):
                high = min(high, highs[at], self._least_between(places[at - 1], places[at + 1]))
        return high

    def _least_between(self, low: float, top: float) -> float:
        """Return the least `_upper_at`. It often lies at a kink, so a second search refines it.

        Brent's method stops within 1e-8 of its distance from 0, and so each starts from there.
        """
        start, ends = low, (0.0, top - low)
        for _ in range(2):
            found = scipy.optimize.minimize_scalar(
                lambda step, start=start: self._upper_at(start + step),
                bounds=ends,
                options={"xatol": 1e-7 * ends[1]},
            )
            start, width = start + found.x, 1e-6 * ends[1]
            ends = max(low - start, -width), width
        return float(found.fun)


def _filled(residuals: Floats) -> Floats:
    """Raise the lowest residuals to one level, at which all add up to zero again."""
    rising = np.sort(residuals)
    above = rising.sum() - rising.cumsum()
    return residuals.clip(float(np.min(-above / np.arange(1, rising.size + 1))))


def _upper(p: float, v: float, w: float) -> float:
    """Return the 97.5 % point of the beta distribution for one more cluster that fails whole."""
    if p >= 1:
        return 1.0
    mean, size = (p + w) / (1 + w), (p + w) * (1 - p) / (v + w * w * (1 - p)) + 1
    return max(float(scipy.special.betaincinv(mean * size, (1 - mean) * size, 0.975)), p)


def _lower(p: float, v: float, w: float) -> float:
    """Return the 2.5 % point of that for one more cluster in which nothing fails."""
    if not p:
        return 0.0
    mean, size = p / (1 + w), p * (1 - p + w) / (v + w * w * p) + 1
    return min(float(scipy.special.betaincinv(mean * size, (1 - mean) * size, 0.025)), p)
