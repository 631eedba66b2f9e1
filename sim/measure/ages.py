"""Age of information: the time since the generation of a terminal's freshest delivered packet."""

import bisect
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from phy.arrays import Floats
from sim.measure.tally import Counters
from sim.stats.estimate import Linearised
from sim.stats.units import Units

_BATCH_AGES = 6
"""An age's correlation time is about the age itself, so a batch lasts this many mean ages."""
_BEFORE_S = 1.0
"""Times are kept from this long before the start, so that 0 can stand for no delivery."""
_UNSORTED = 8192
"""So many deliveries from stores are collected before they are put in order."""
_ARRIVAL = operator.itemgetter(2)


class Ages:
    """Integrates the ages of a group's terminals at the gateway."""

    def __init__(self, first: int, count: int, in_use: int) -> None:
        """The terminals are numbered from `first`, and only `in_use` of the `count` ever send."""
        self._first, self._count = first, in_use
        self._freshest_s: Any = np.zeros(count).data  # quicker than the array, one by one
        self._ageless, self._since_s, self._sum_s = in_use, 0.0, in_use * _BEFORE_S
        self._gains_s = self._weighted = 0.0

    def deliver(self, terminal: int, generated_s: float, now_s: float) -> None:
        before_s = self._freshest_s[terminal - self._first]
        if (gain_s := generated_s + _BEFORE_S - before_s) > 0:
            self._freshest_s[terminal - self._first] = generated_s + _BEFORE_S
            self._gains_s += gain_s
            self._weighted += gain_s * (now_s - self._since_s)
            if not before_s:
                self._ageless -= 1
                Ages.add_to(self, Counters(), now_s)

    def add_to(self, sums: Counters, now_s: float) -> None:
        """Add the integral since the last call. Ages grow with time, and fall at each delivery.

        Until its first delivery a terminal has no age, and leaving it out would flatter the rest.
        """
        span_s = now_s - self._since_s
        self._sum_s -= self._gains_s
        if not self._ageless and span_s > 1e-14 * now_s:
            sums.age_s2 += (self._sum_s + self._count * span_s / 2) * span_s + self._weighted
            sums.aged_s += span_s
        self._sum_s += self._count * span_s
        self._since_s, self._gains_s, self._weighted = now_s, 0.0, 0.0


class StoredAges(Ages):
    """Takes deliveries that lie ahead and are out of order, as those from stores on board are."""

    def __init__(self, first: int, count: int, in_use: int) -> None:
        super().__init__(first, count, in_use)
        self._coming: list[tuple[int, float, float]] = []
        self._most = _UNSORTED

    def deliver(self, terminal: int, generated_s: float, now_s: float) -> None:
        self._coming.append((terminal, generated_s, now_s))
        if len(self._coming) > self._most:
            self._catch_up(generated_s)  # no later call brings a delivery before that

    def add_to(self, sums: Counters, now_s: float) -> None:
        self._catch_up(now_s)
        super().add_to(sums, now_s)

    def _catch_up(self, now_s: float) -> None:
        self._coming.sort(key=_ARRIVAL)
        count, deliver = bisect.bisect(self._coming, now_s, key=_ARRIVAL), super().deliver
        for terminal, generated_s, time_s in self._coming[:count]:
            deliver(terminal, generated_s, time_s)
        del self._coming[:count]
        self._most = 2 * len(self._coming) + _UNSORTED


def mean_age(groups: Sequence[Units], runs: Floats) -> Linearised:
    """Estimate the mean age over some groups. `runs` gives each unit's run.

    There is no estimate if a group has no age in one of the runs.
    """
    count, terminals = runs.size, sum(units.constants["terminals"] for units in groups)
    aged_s = np.array([units["aged_s"] for units in groups])
    if not all(np.isin(runs, runs[own[:count] > 0]).all() for own in aged_s):
        return Linearised()
    totals_s = aged_s[:, :count].sum(axis=1, keepdims=True)
    parts = np.array([units["age_s2"] for units in groups]) / totals_s / terminals
    values = parts[:, :count].sum(axis=1, keepdims=True)
    value, residuals = float(values.sum()), (parts - values * aged_s / totals_s).sum(axis=0)
    joined, known_s = np.zeros(count, np.int64), aged_s[:, :count].max(axis=0)
    for run in np.unique(runs):
        (own,) = ((known_s > 0) & (runs == run)).nonzero()
        batches = int(np.clip(known_s[own].sum() / (_BATCH_AGES * value), 1, own.size))
        joined[own] = joined.max() + 1 + np.arange(own.size) * batches // own.size
    longer = np.append(np.bincount(joined, residuals[:count])[1:], residuals[count:])
    units = Units({"residuals": longer}, int(joined.max()), groups[0].skewed)
    if (margins := units.margins(longer, np.ones(units.count, bool))) is None:
        return Linearised(value)
    return Linearised(value, max(value - margins[0], 0.0), value + margins[1], residuals)
