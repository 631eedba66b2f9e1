"""How long a sliding receiver's failures hang together, and how many come in one spell."""

from typing import NamedTuple

import numpy as np

from phy.arrays import Floats

_MOST_BINS, _FEWEST_BLOCKS = 64, 8


class Spell(NamedTuple):
    frames: float
    """The correlation time of the failures."""
    failures: float
    """The size-biased mean of their clusters, which is their long-run variance over their mean."""


class Spells:
    """Finds the statistical inefficiency of the failures, by Flyvbjerg and Petersen's blocking.

    That is the variance of long sums over what independent terms would give them. A term is the
    failures in a span of the receiver's memory, so the figure rises above 1 only with stalls.
    """

    def __init__(self, span: int) -> None:
        """`span` is in frames."""
        self._span, self._frames, self._open = span, 0, 0.0
        self._terms, self._sum, self._squares = 0, 0.0, 0.0
        self._bins, self._width = np.zeros(_MOST_BINS), 1

    def add(self, failures: int, frames: int = 1) -> None:
        """Add the next frames, of which the first has all the failures."""
        self._open += failures
        whole, self._frames = divmod(self._frames + frames, self._span)
        if whole:
            self._close(np.array([self._open]), whole)
            self._open = 0.0

    def add_each(self, failures: Floats) -> None:
        """Add the failures of each of the next frames."""
        sums = np.bincount(
            (self._frames + np.arange(failures.size + 1)) // self._span, np.append(failures, 0)
        )
        sums[0] += self._open
        self._frames, self._open = (self._frames + failures.size) % self._span, float(sums[-1])
        self._close(sums[:-1].astype(np.float64), sums.size - 1)

    def _close(self, terms: Floats, count: int) -> None:
        """Take `count` more terms, of which those past `terms` are 0."""
        while self._terms + count > _MOST_BINS * self._width:
            merged = self._bins.reshape(-1, 2).sum(axis=1)
            self._bins, self._width = np.append(merged, 0 * merged), 2 * self._width
        self._bins += np.bincount(
            (self._terms + np.arange(terms.size)) // self._width, terms, _MOST_BINS
        )
        self._terms += count
        self._sum, self._squares = (
            self._sum + float(terms.sum()),
            self._squares + float(terms @ terms),
        )

    def spell(self) -> Spell:
        bins, width, terms = self._bins[: self._terms // self._width], self._width, self._terms
        variance = self._squares / terms - (self._sum / terms) ** 2 if terms else 0.0
        if variance <= 0:
            return Spell(self._span, 0.0)
        long_run = variance
        while bins.size >= _FEWEST_BLOCKS:
            long_run = max(long_run, bins.var(ddof=1) / width)
            bins, width = bins[: bins.size // 2 * 2].reshape(-1, 2).sum(axis=1), 2 * width
        return Spell(float(self._span * long_run / variance), float(long_run * terms / self._sum))
