"""What a search for the largest load, or for the value of a key, has found."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sim.measure.results.sample import Sample
from sim.measure.types import PointResult
from sim.notes import Note
from sim.scenario.loading import Parameter
from sim.stats.estimate import Estimate

NOT_SHOWN, COLLAPSE_GAP, NO_END = "target_not_shown", "collapse_gap", "no_end_in_range"
"""The codes of the notes that change how an answer is worded."""
Purpose = Literal["value", "low", "high", "end", "surges", "recovers"]
"""Why a trial was run: for the answer, an end of its interval or of a key's range, a surge test,
or the metrics at the largest load that recovers."""


@dataclass(frozen=True)
class Targets:
    loss: float
    """The most `failure_rate`, or `message_loss_rate` where there are messages."""
    delay_s: float | None
    """The most `delay_p99`, or `message_delay_p99`."""
    battery_years: float | None = None
    """The least."""


def aimed_at(run: PointResult) -> dict[str, str]:
    """Return the metric that each target limits in a trial."""
    if "message_loss_rate" in run.metrics:
        return {
            "loss": "message_loss_rate",
            "delay": "message_delay_p99",
            "battery": "battery_years",
        }
    return {"loss": "failure_rate", "delay": "delay_p99", "battery": "battery_years"}


@dataclass(frozen=True)
class Trial:
    """One load or value that was tried: from an empty start, in surges, or both."""

    at: float
    run: PointResult | None
    recovered: int = 0
    surges: int = 0
    _sample: Sample | None = field(default=None, repr=False, compare=False)
    terminals: int | None = field(default=None, kw_only=True)
    """Where the search scales their number."""


class Step(NamedTuple):
    """A trial that has just ended, and between which loads or values the limit now lies."""

    trial: Trial
    purpose: Purpose
    below: float | None
    above: float | None
    is_shown: bool
    """Whether confidence intervals support that bracket, and not only point estimates."""
    is_inconclusive: bool
    """Whether the trial was too short to show the targets met."""


@dataclass(frozen=True)
class Solved:
    """The least or the largest value of a key that meets the targets. `end` says which."""

    key: str
    value: float | None
    low: float | None
    high: float | None
    unit: str
    """The unit in which the range was given."""
    end: str | None

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)


@dataclass(frozen=True)
class Capacity:
    """`load.value` is None if no load meets the targets, and `load.low` if none is shown to."""

    parameters: dict[str, Parameter]
    load: Estimate = field(default_factory=Estimate)
    load_from_empty: Estimate = field(default_factory=Estimate)
    terminals: Estimate = field(default_factory=Estimate)
    """Where the traffic gives an `interval`."""
    limited_by: str = "limit"
    """`loss`, `delay`, `battery`, `stability` or `limit`: what fails just beyond the answer."""
    solved: Solved | None = None
    notes: tuple[str, ...] = ()
    diagnoses: tuple[Note, ...] = field(default=(), repr=False)
    run: PointResult | None = field(default=None, repr=False)
    """The run at the answer, or at the lightest load if none meets the targets."""
    trials: tuple[Trial, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Capacities:
    name: str
    points: tuple[Capacity, ...]
