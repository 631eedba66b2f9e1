"""Selecting a long trace's packets to show.

They are each group's slowest, a uniform sample of its delivered packets, and some of each fate at
all times.
"""

import numpy as np

from phy.arrays import Floats, Indices

MOST = 60_000
_TIME_BINS = 400
_SLOW_PER_OTHER, _UNIFORM_PER_OTHER = 50, 400
"""A group's slowest packets and its uniform sample get so many places for each one of a stratum of
fate and time."""
_GOLDEN = (5**0.5 - 1) / 2
"""The fractions of its multiples spread any run of packets evenly, whatever their delays."""


class Selection:
    def __init__(self, groups: int, frames: range, slowest: int) -> None:
        self._groups, self._frames, self._slowest = groups, frames, slowest
        self._batches = [np.zeros((5, 0))]
        """Rows of each packet's number, group, stratum, delay, and whether it is counted."""
        self._delivered = np.zeros(groups)
        self.offered = self._held = 0

    def offer(
        self,
        packets: Indices,
        groups: Indices,
        kinds: Indices,
        frames: Indices,
        delays_s: Floats,
        counted: np.ndarray,
    ) -> None:
        """Add candidates. `kinds` code fate and cause. An undelivered packet has a delay of 0."""
        time_bins = (frames - self._frames.start) * _TIME_BINS // max(len(self._frames), 1)
        strata = (kinds * (_TIME_BINS + 1) + time_bins.clip(0, _TIME_BINS)) * self._groups + groups
        self._batches.append(np.array([packets, groups, strata, delays_s, counted], float))
        self._delivered += np.bincount(groups, delays_s > 0, self._groups)
        self.offered, self._held = self.offered + packets.size, self._held + packets.size
        if self._held > 5 * (MOST + self._slowest):
            self._batches = [self._ranked()[:5]]
            self._held = self._batches[0].shape[1]

    def _ranked(self) -> Floats:
        """Return the best packets' rows, with three more: their turns as one of the slowest, as
        one of the uniform sample, and in all."""
        held = np.hstack(self._batches)
        held = held[:, np.lexsort((held[0], -held[3]))]
        packets, groups, strata, delays_s, counted = held
        good = np.flatnonzero(delays_s)
        slow, uniform = np.full((2, packets.size), np.inf)
        slow[good] = _ranks(groups[good]) / _SLOW_PER_OTHER
        good = good[np.argsort(packets[good] * _GOLDEN % 1)]
        uniform[good] = _ranks(groups[good]) / _UNIFORM_PER_OTHER
        turns = np.min([slow, uniform, _ranks(strata) + np.where(delays_s, 0.75, 0.25)], axis=0)
        turns[np.flatnonzero(delays_s * counted)[: self._slowest]] = -1
        best = np.argsort(turns, kind="stable")[: max(MOST, self._slowest)]
        kept: Floats = np.vstack([held, slow, uniform, turns])[:, best]
        return kept

    def packets(self) -> tuple[list[int], list[int]]:
        """Return the slowest packets that are counted, and all selected ones by priority."""
        packets, _, _, delays_s, counted, *_ = self._ranked()
        kept: list[int] = packets.astype(np.int64).tolist()
        return kept[: min(self._slowest, int(np.count_nonzero(delays_s * counted)))], kept[:MOST]

    def weights(self, count: int) -> Floats:
        """Return how many delivered packets each of the first `count` stands for.

        The slowest stand for themselves, and the uniform sample for the rest of its group. What was
        selected for another reason has 0, so that weighted sums have no bias.
        """
        _, groups, _, delays_s, _, slow, uniform, turns = self._ranked()[:, :count]
        if count in (0, self.offered):
            return np.where(delays_s > 0, 1.0, 0.0)
        is_slow, own = slow < turns[-1], groups.astype(np.int64)
        is_drawn = (uniform < turns[-1]) & ~is_slow
        rest = self._delivered - np.bincount(own, is_slow, self._groups)
        each = rest / np.bincount(own, is_drawn, self._groups).clip(1)
        weights: Floats = is_slow + is_drawn * each[own]
        return weights


def _ranks(keys: Floats) -> Indices:
    """Return how many with the same key come before each."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(keys.size, np.int64)
    ranks[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return ranks
