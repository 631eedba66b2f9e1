"""What a search for the best policy has found."""

from dataclasses import dataclass, field

from sim.notes import Note
from sim.scenario.loading import Parameter, Scenario
from sim.stats.estimate import Estimate
from sim.stats.units import Units


@dataclass(frozen=True)
class Contender:
    """A policy, as fresh seeds have measured it."""

    keys: dict[str, str]
    """The dotted keys that were searched, with their values as a scenario has them."""
    value: Estimate
    """The goal's value."""
    load: float | None
    """The load at which it has that value, if the search sets the load."""
    terminals: int | None = None
    """The terminals that make this load, if the traffic has an `interval`."""
    misses: tuple[str, ...] = ()
    """The limits that it does not keep."""
    figures: dict[str, Estimate] = field(default_factory=dict)
    """The estimates of the limited quantities, at `load`."""
    curve: tuple[tuple[float, Estimate], ...] = field(default=(), repr=False)
    """The `failure_rate` at each load tried."""
    _units: tuple[tuple[float | None, Units], ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True)
class Optimum:
    """The search of one point."""

    parameters: dict[str, Parameter]
    goal: str
    """`load`, or the name of a metric."""
    best: Contender
    own: Contender
    """The scenario's own policy."""
    difference: Estimate
    """The value of `best` minus that of `own`, paired."""
    verdict: str
    """`better`, `worse` or `unclear`."""
    adopted: bool
    """Whether the optimised scenario has `best`. Otherwise it keeps `own`."""
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    trials: int = 0
    course: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """The seconds so far and the goal's value, on the search's own seeds."""
    diagnoses: tuple[Note, ...] = field(default=(), repr=False)
    """The `notes` as records."""


@dataclass(frozen=True)
class Optimized:
    name: str
    points: tuple[Optimum, ...]
    scenario: Scenario = field(repr=False)
    """What `optimized.yaml` holds. `sim.run` takes it."""
