"""What a search for the largest load has found."""

from dataclasses import dataclass, field

from sim.results.types import Estimate, PointResult
from sim.scenario.loading import Parameter


@dataclass(frozen=True)
class Targets:
    loss: float
    """Of `failure_rate`."""
    delay_s: float | None
    """Of `delay_p99`."""


@dataclass(frozen=True)
class Trial:
    """One load that was tried: from an empty start, in surges, or both."""

    load: float
    result: PointResult | None
    recovered: int = 0
    surges: int = 0


@dataclass(frozen=True)
class Capacity:
    """`load.value` is None if no load meets the targets."""

    parameters: dict[str, Parameter]
    load: Estimate = field(default_factory=Estimate)
    load_from_empty: Estimate = field(default_factory=Estimate)
    terminals: Estimate = field(default_factory=Estimate)
    """Where the traffic gives an `interval`."""
    limited_by: str = "limit"
    """`loss`, `delay`, `stability` or `limit`: what fails just above, or at the lightest load."""
    result: PointResult | None = None
    """The run at that load, or at the lightest if none meets the targets."""
    trials: tuple[Trial, ...] = ()
