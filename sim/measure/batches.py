"""The method of batch means: how the measured frames are cut into batches for intervals."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices
from sim.measure.measurement import Measurement
from sim.sky.coverage import MOST_DAYS, Coverage
from sim.sky.earth import DAY_S
from sim.sky.sky import Sky

BATCHES = 32
MINI_BATCHES = 2 * BATCHES
"""The most mini-batches of consecutive frames that a meter keeps. Batches are made of them."""
FEWEST_BATCHES = 8
TRUSTED_MEMORIES = 40
"""The least length of a run, in units of its memory: five for each of the fewest batches."""
_AMPLE_MEMORIES = 20
"""Batches last this many memories where they can, since retries make losses come in clumps."""
TRUSTED_PASSES = 24
"""The fewest passes from which intervals are trusted."""


def trusted_pass_frames(coverage: Coverage, frame_s: float) -> float:
    """Return the frames that hold `TRUSTED_PASSES` whole passes."""
    return (TRUSTED_PASSES + 1) * coverage.days / len(coverage.passes) * DAY_S / frame_s


class PassEnds:
    """The measured frames up to the end of each pass, found as they are asked for."""

    def __init__(self, sky: Sky, frame_s: float, warmup: int) -> None:
        self.sky = sky
        ends = (math.ceil(end_s / frame_s) - warmup for end_s in _ends_s(sky, warmup * frame_s))
        self._coming, self._ends = (end for end in ends if end > 0), list[int]()

    def __getitem__(self, number: int) -> int:
        self._ends += itertools.islice(self._coming, max(number + 1 - len(self._ends), 0))
        return self._ends[number]


def _ends_s(sky: Sky, from_s: float) -> Iterator[float]:
    """Yield the end of each pass, and an end every `MOST_DAYS` without one, so that runs end."""
    idle = 0
    for day in itertools.count(int(from_s / DAY_S)):
        ends = [end_s for _, end_s in sky.passes_on(day) if end_s < (day + 1) * DAY_S]
        idle = 0 if ends else idle + 1
        if ends:
            yield from ends
        elif idle % MOST_DAYS == 0:
            yield (day + 1) * DAY_S


@dataclass(frozen=True)
class BatchPlan:
    """How a run is cut into mini-batches: into 32, if its length is known.

    An open-ended run starts with mini-batches of one frame. Whenever there are 64, neighbours merge
    in pairs. Where traffic comes in passes, a mini-batch starts as one pass with the wait before
    it.
    """

    warmup: int
    frames: int
    """The frames that `duration` asks for."""
    open_ended: bool
    pass_ends: PassEnds | None
    is_stationary: bool
    """If the run is not stationary, each of several replications is a single batch."""
    has_plugins: bool
    """A plug-in or a controller may have a hidden memory, so it gets the longest batches."""

    def batched(self, mini_batches: Measurement, runs: int) -> Measurement:
        """Join one run's mini-batches into batches that outlast its memory. It is one of `runs`."""
        most = max(BATCHES // runs, 1) if self.is_stationary or runs == 1 else 1
        if self.has_plugins and not self.pass_ends:
            most = min(most, FEWEST_BATCHES)
        count, frames = len(mini_batches.layout), int(mini_batches.frames.sum())
        return mini_batches.regrouped(
            batch_starts(count, frames, mini_batches.memory, most, runs == 1)
        )

    def end_of(self, mini_batch: int, width: int) -> int:
        """Return the measured frames up to a mini-batch's end. `width` is for open-ended runs."""
        if self.pass_ends:
            return self.pass_ends[(mini_batch + 1) * width - 1]
        if self.open_ended:
            return (mini_batch + 1) * width
        return -(-(mini_batch + 1) * self.frames // BATCHES)


def batch_starts(mini_batches: int, frames: int, memory: float, most: int, alone: bool) -> Indices:
    """Return each batch's first mini-batch, so that batches outlast `memory` frames.

    A run that is `alone`, without replications, must give several batches even if it is too short.
    """
    lengths = frames / memory if memory else np.inf
    wanted = min(lengths / _AMPLE_MEMORIES, most)
    if alone:
        wanted = max(wanted, min(FEWEST_BATCHES, lengths / 2), 2)
    size = max(int(mini_batches / max(int(wanted), 1)), 1)
    return np.arange(0, max(mini_batches - size + 1, 1), size)
