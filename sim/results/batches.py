"""How the measured frames are shared out into batches, from which intervals come."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices
from sim.scenario import geometry
from sim.scenario.schema import Settings
from sim.sky.earth import DAY_S
from sim.sky.sky import Sky
from sim.sky.survey import MOST_DAYS

BATCHES = 32
STRETCHES = 2 * BATCHES
"""The most stretches of consecutive frames that a meter keeps. Batches are made of them."""
FEWEST_BATCHES = 8
TRUSTED_MEMORIES = 40
"""The least length of a run, in units of its memory: five for each of the fewest batches."""
_AMPLE_MEMORIES = 20
"""Batches are made this long where they can be, since losses come in clumps under retries."""
TRUSTED_PASSES = 24
"""The least length of a run whose traffic comes in passes."""


def in_passes(settings: Settings) -> bool:
    survey = geometry.survey_of(settings)
    return survey is not None and survey.has_gaps


class PassEnds:
    """The measured frames up to the end of each pass, found as they are asked for."""

    def __init__(self, sky: Sky, frame_s: float, warmup: int) -> None:
        ends = (math.ceil(end_s / frame_s) - warmup for end_s in _ends_s(sky, warmup * frame_s))
        self._coming, self._ends = (end for end in ends if end > 0), list[int]()

    def __getitem__(self, number: int) -> int:
        self._ends += itertools.islice(self._coming, max(number + 1 - len(self._ends), 0))
        return self._ends[number]


def _ends_s(sky: Sky, from_s: float) -> Iterator[float]:
    """Yield the end of each pass. Weeks without one count as one, so that no search is endless."""
    idle = 0
    for day in itertools.count(int(from_s / DAY_S)):
        ends = [end_s for _, end_s in sky.passes_on(day) if end_s < (day + 1) * DAY_S]
        idle = 0 if ends else idle + 1
        yield from ends or [(day + 1) * DAY_S] * (idle % MOST_DAYS == 0)


@dataclass(frozen=True)
class BatchPlan:
    """A run of known length is cut into 32 stretches.

    One whose end is open starts with stretches of one frame. Whenever there are 64, neighbours
    merge, so that each stays a run of consecutive frames. Where traffic comes in passes, a
    stretch starts as one pass with the wait before it.
    """

    warmup: int
    frames: int
    """Those that `duration` asks for."""
    open_ended: bool
    pass_ends: PassEnds | None = None

    @classmethod
    def of(cls, settings: Settings, may_give_up: bool) -> "BatchPlan":
        open_ended = may_give_up or settings.stop.has_rule or settings.duration.at_least
        warmup, sky = settings.frames(settings.warmup), geometry.sky_of(settings)
        ends = PassEnds(sky, settings.frame_s, warmup) if sky and in_passes(settings) else None
        return cls(warmup, settings.frames(settings.duration), open_ended, ends)

    def end_of(self, stretch: int, width: int) -> int:
        """Return the measured frames up to the end of a stretch. Open ones are `width` long."""
        if self.pass_ends:
            return self.pass_ends[(stretch + 1) * width - 1]
        if self.open_ended:
            return (stretch + 1) * width
        return -(-(stretch + 1) * self.frames // BATCHES)


def batch_starts(stretches: int, frames: int, memory: float, most: int, alone: bool) -> Indices:
    """Return the first stretch of each batch, so that batches outlast a `memory` of so many frames.

    A run that is `alone` has to supply several batches, also if it is too short for that.
    """
    lengths = frames / memory if memory else np.inf
    wanted = min(lengths / _AMPLE_MEMORIES, most)
    if alone:
        wanted = max(wanted, min(FEWEST_BATCHES, lengths / 2), 2)
    size = max(int(stretches / max(int(wanted), 1)), 1)
    return np.arange(0, max(stretches - size + 1, 1), size)
