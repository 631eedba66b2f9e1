"""Resuming inside a point of independent frames, whose whole state is its counts."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from sim.results.frame_counts import FrameCounts
from sim.study.store import read_stored, write_stored

_SECONDS = 2.0


def restored(path: Path | None) -> FrameCounts | None:
    return read_stored(path, FrameCounts) if path else None


def saver(path: Path | None) -> Callable[[FrameCounts, bool], None]:
    """Return a function that stores the counts so far, if it is time to or if it is told to."""
    due = time.monotonic() + _SECONDS

    def save(counts: FrameCounts, now: bool) -> None:
        nonlocal due
        if path and (now or time.monotonic() > due):
            due = time.monotonic() + _SECONDS
            with contextlib.suppress(OSError):  # without it, a run only starts over
                write_stored(path, counts)

    return save
