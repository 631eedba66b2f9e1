"""The options of one run that are not part of its scenario."""

import contextlib
import gc
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sim.measure.trace.header import About


@dataclass(frozen=True)
class Run:
    number: int = 0
    """Which of a point's replications it is."""
    cores: int = 1
    trace: Path | None = None
    journal: Path | None = None
    """Where the run records its progress, so that it can resume."""
    give_up: int | None = None
    """A search's trial ends after this many lost packets, as it has then clearly missed."""
    surges: bool = True
    """Whether it ends with a surge test. A search tests surges itself."""
    about: About = About()  # noqa: RUF009


@contextlib.contextmanager
def rare_collections() -> Iterator[None]:
    """Packets make no cycles, but live long enough for the garbage collector to walk them often."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
