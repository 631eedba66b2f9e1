"""The options of one run that are not part of its scenario."""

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
