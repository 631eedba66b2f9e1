"""What an experiment is told beside its settings."""

from dataclasses import dataclass
from pathlib import Path

from sim.results.trace_header import About


@dataclass(frozen=True)
class Run:
    number: int = 0
    """Which of a point's replications it is."""
    cores: int = 1
    trace: Path | None = None
    journal: Path | None = None
    """Where it may keep what lets it resume."""
    give_up: int | None = None
    """In a trial of a search, so many losses settle the question, whatever the intervals say."""
    about: About = About()  # noqa: RUF009
