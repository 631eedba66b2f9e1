"""Age of information: the time since the generation of a terminal's freshest delivered packet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phy.arrays import Floats
from sim.results import intervals
from sim.results.intervals import Design, Figure
from sim.results.tally import Sums, Tally
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Burst, Steady

_BATCH_AGES = 6
"""An age is remembered for about as long as it is, so a batch lasts at least so many."""
_BEFORE_S = 1.0
"""Times are kept from this long before the start, so that 0 can stand for no delivery."""


class Ages:
    """Integrates the ages of a group's terminals at the gateway."""

    def __init__(self, group: Group, first: int) -> None:
        count = self._count = group.in_use
        self._first = first
        self._freshest_s: Any = np.zeros(group.count).data  # quicker than the array, one by one
        self._ageless, self._since_s, self._sum_s = count, 0.0, count * _BEFORE_S
        self._gains_s = self._weighted = 0.0

    @classmethod
    def of(cls, settings: Settings, group: Group, first: int) -> "Ages | None":
        """Return None if the group has no steady age, or the run cannot hear from all of it."""
        frames = settings.frames(settings.warmup) + settings.frames(settings.duration)
        sparse = frames * settings.packets_a_frame(group) < group.count / 2 - 50
        hopeless = isinstance(group.traffic, Steady) and sparse and not settings.duration.at_least
        return None if hopeless or isinstance(group.traffic, Burst) else cls(group, first)

    def deliver(self, terminal: int, generated_s: float, now_s: float) -> None:
        before_s = self._freshest_s[terminal - self._first]
        if (gain_s := generated_s + _BEFORE_S - before_s) > 0:
            self._freshest_s[terminal - self._first] = generated_s + _BEFORE_S
            self._gains_s += gain_s
            self._weighted += gain_s * (now_s - self._since_s)
            if not before_s:
                self._ageless -= 1
                self.add_to(Sums(), now_s)

    def add_to(self, sums: Sums, now_s: float) -> None:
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


def mean_age(tallies: Sequence[Tally], terminals: int, runs: Floats, design: Design) -> Figure:
    """Estimate it over some groups, unless one has no age in one of the `runs` of the batches."""
    aged_s = np.array([tally["aged_s"] for tally in tallies])
    if not all(np.isin(runs, runs[own > 0]).all() for own in aged_s):
        return Figure()
    totals_s = aged_s.sum(axis=1, keepdims=True)
    parts = np.array([tally["age_s2"] for tally in tallies]) / totals_s / terminals
    value = float(parts.sum())
    errors = (parts - parts.sum(axis=1, keepdims=True) * aged_s / totals_s).sum(axis=0)
    joined, known_s = np.zeros(runs.size, np.int64), aged_s.max(axis=0)
    for run in np.unique(runs):
        (own,) = ((known_s > 0) & (runs == run)).nonzero()
        count = int(np.clip(known_s[own].sum() / (_BATCH_AGES * value), 1, own.size))
        joined[own] = joined.max() + 1 + np.arange(own.size) * count // own.size
    longer = np.asarray(np.bincount(joined, errors)[1:], np.float64)
    margins = replace(design, table=None).margins(longer, np.ones(longer.size, bool))
    if margins is None:
        return Figure(value)
    down, up = np.hypot(margins, intervals.Z * np.linalg.norm(design.table_errors(errors))).tolist()
    return Figure(value, max(value - down, 0.0), value + up, errors)
