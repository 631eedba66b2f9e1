"""Delay by its parts, for all packets and for the slowest, in memory that does not grow."""

import numpy as np

from phy.arrays import Floats
from sim.measure.delays import Delays
from sim.network.waits import PARTS
from sim.stats.arrays import stacked

SLOWEST = 0.01
Parts = dict[str, dict[str, float]]
"""The `mean` seconds of each part, and those of the `slowest` 1 % of the packets."""


def blank() -> Floats:
    """Return a split: a row of packets and one of seconds for each part, over the delay's bins."""
    return np.zeros((1 + len(PARTS), 0))


def of(delays: Delays, delays_s: Floats, seconds: Floats) -> Floats:
    """Return the split of some packets, in the bins of `delays`. `seconds` is (packets, PARTS)."""
    bins = delays.bins(delays_s)
    return np.array([np.bincount(bins), *(np.bincount(bins, part) for part in seconds.T)], float)


def added(*splits: Floats) -> Floats:
    together = stacked(splits)
    total: Floats = together.reshape(len(splits), 1 + len(PARTS), together.shape[1]).sum(axis=0)
    return total


def parts(split: Floats) -> Parts:
    counts = split[0]
    if not counts.any():
        return {}
    slower = counts.sum() - counts.cumsum()
    shares = ((SLOWEST * counts.sum() - slower) / counts.clip(1)).clip(0, 1)
    sums = {"mean": split.sum(axis=1), "slowest": split @ shares}
    return {
        name: dict(zip(PARTS, (own[1:] / own[0]).clip(0).round(12).tolist(), strict=True))
        for name, own in sums.items()
    }
