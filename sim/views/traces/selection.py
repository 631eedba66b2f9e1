"""Selecting a long trace's packets to show: the slowest, and a sample by fate and time."""

import numpy as np

from phy.arrays import Floats, Indices

MOST = 60_000
_TIME_BINS = 400
_SLOW_PER_OTHER = 50
"""A group's slowest packets get this many places for each one of a stratum of fate and time."""


class Selection:
    def __init__(self, groups: int, frames: range, slowest: int) -> None:
        self._groups, self._frames, self._slowest = groups, frames, slowest
        self._batches = [np.zeros((5, 0))]
        """Rows of each packet's number, group, stratum, delay, and whether it is counted."""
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
        strata = (kinds * (_TIME_BINS + 1) + time_bins) * self._groups + groups
        self._batches.append(np.array([packets, groups, strata, delays_s, counted], float))
        self.offered, self._held = self.offered + packets.size, self._held + packets.size
        if self._held > 5 * (MOST + self._slowest):
            self._batches = [self._ranked()]
            self._held = self._batches[0].shape[1]

    def _ranked(self) -> Floats:
        held = np.hstack(self._batches)
        held = held[:, np.lexsort((held[0], -held[3]))]
        _, groups, strata, delays_s, counted = held
        slow = np.where(delays_s > 0, _ranks(groups) / _SLOW_PER_OTHER, np.inf)
        worth = np.minimum(slow, _ranks(strata) + 0.5)
        worth[np.flatnonzero(delays_s * counted)[: self._slowest]] = -1
        kept: Floats = held[:, np.argsort(worth, kind="stable")[: max(MOST, self._slowest)]]
        return kept

    def packets(self) -> tuple[list[int], list[int]]:
        """Return the slowest packets that are counted, and all selected ones by priority."""
        packets, _, _, delays_s, counted = self._ranked()
        kept: list[int] = packets.astype(np.int64).tolist()
        return kept[: min(self._slowest, int(np.count_nonzero(delays_s * counted)))], kept[:MOST]


def _ranks(keys: Floats) -> Indices:
    """Return how many with the same key come before each."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(keys.size, np.int64)
    ranks[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return ranks
