"""The results of a study."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from sim.notes import Note, warnings_first
from sim.scenario.loading import Parameter
from sim.stats.estimate import Estimate


@dataclass(frozen=True)
class Counts:
    """Where the packets went. `generated` is the sum of the others."""

    generated: int = 0
    delivered: int = 0
    lost: int = 0
    dropped: int = 0
    corrupted: int = 0
    pending: int = 0


@dataclass(frozen=True)
class Spread:
    """How failures are spread over the terminals that finished a packet. These have no intervals.

    Packets that were replaced or discarded on purpose are left out.
    """

    terminals: int
    packets_each: float
    never_heard: float
    """The share of the terminals that had no packet delivered."""
    never_heard_by_chance: float
    """What that would be if every packet failed independently, at the mean rate."""
    repeat_failure_rate: float | None
    """Of the packets that follow a failed one of their terminal."""
    failure_rate_p50: float
    failure_rate_p90: float
    failure_rate_p99: float
    """Percentiles of the terminals' own failure rates."""


@dataclass(frozen=True)
class Summary:
    """The figures of a group of terminals, or of them all."""

    metrics: dict[str, Estimate] = field(default_factory=dict)
    counts: Counts = Counts()
    causes: dict[str, int] = field(default_factory=dict)
    """Why packets were lost, dropped or corrupted."""
    delay_parts: dict[str, dict[str, float]] = field(default_factory=dict, kw_only=True, repr=False)
    """The seconds of each part of the delay: their `mean`, and that of the `slowest` 1 %."""
    power_parts: dict[str, float] = field(default_factory=dict, kw_only=True, repr=False)
    """With a battery: a terminal's mean watts, to `transmit`, to `receive` and to `sleep`."""
    by_terminal: Spread | None = field(default=None, kw_only=True, repr=False)
    """With shadowing or terrain."""


@dataclass(frozen=True)
class GroupResult(Summary):
    unstable: bool = False


@dataclass(frozen=True)
class Interval:
    """The means over one interval of a run. Rates are in packets a slot."""

    time_s: float
    offered: float
    throughput: float
    delay_s: float | None
    backlog: float


@dataclass(frozen=True)
class ElevationBand:
    from_deg: int
    to_deg: int
    attempts: int
    attempt_loss_rate: Estimate
    delay_mean: Estimate
    """Of the packets that were delivered by an attempt in this band."""


@dataclass(frozen=True)
class BudgetCase:
    """A link budget at one range."""

    groups: tuple[str, ...]
    frequency_hz: float
    elevation_deg: float
    range_km: float
    eirp_dbw: float
    free_space_db: float
    losses_db: float
    offset_db: float
    g_over_t_db: float
    cn0_dbhz: float
    symbol_rate_dbhz: float
    esn0_db: float
    ebn0_db: float
    propagation_s: float
    doppler_hz: float | None
    """The largest shift at any range, if the satellite moves."""
    gain_db: float = 0.0
    """Of both antennas, at this elevation."""


@dataclass(frozen=True)
class SatelliteResult:
    """What one satellite did in this run. These are counts, and have no intervals."""

    name: str
    load: float
    """The attempts that it heard, for each slot of the run."""
    peak_load: float
    """The same in its busiest frame."""
    attempts: int
    attempt_loss_rate: float | None
    """The share of those that it did not decode, whoever they were meant for."""
    delivered: int
    """The packets that it was the first to bring to the ground."""
    fullest_store: int
    """The most packets and XORs on board."""


@dataclass(frozen=True)
class StationResult:
    name: str
    latitude_deg: float
    longitude_deg: float
    delivered: int


@dataclass(frozen=True)
class Cell:
    """The finished packets of the terminals in a square of latitude and longitude."""

    latitude_deg: float
    longitude_deg: float
    """Of its middle."""
    size_deg: float
    packets: int
    failure_rate: float
    delay_mean: float | None


@dataclass(frozen=True)
class Recording:
    """What a group's policies recorded under one name, in each time bin that has a value."""

    name: str
    group: str
    time_s: tuple[float, ...]
    mean: tuple[float, ...]
    least: tuple[float, ...]
    most: tuple[float, ...]


@dataclass(frozen=True)
class PointResult(Summary):
    """One point of a study. One that failed has an `error`, and no metrics."""

    parameters: dict[str, Parameter] = field(default_factory=dict)
    groups: dict[str, GroupResult] = field(default_factory=dict)
    """By name, where there is more than one."""
    slots: int = 0
    """How many were measured, on all carriers together."""
    stopped_by: str | None = None
    """`duration`, `lost_packets` or `precision`."""
    unstable: bool = False
    notes: tuple[str, ...] = ()
    error: str | None = None
    timeline: tuple[Interval, ...] = field(default=(), repr=False)
    delay_cdf: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """Pairs of a delay in seconds and the share of delivered packets within it."""
    difference: dict[str, Estimate] = field(default_factory=dict)
    """On each later variant: its metrics minus those of the first, with paired intervals."""
    budget: tuple[BudgetCase, ...] = field(default=(), repr=False)
    by_elevation: tuple[ElevationBand, ...] = field(default=(), repr=False)
    passes: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """When the area had a satellite in view, from and to, if its traffic comes in passes."""
    recorded: tuple[Recording, ...] = field(default=(), repr=False)
    diagnoses: tuple[Note, ...] = field(default=(), repr=False)
    """The `notes` as records."""
    by_satellite: tuple[SatelliteResult, ...] = field(default=(), repr=False)
    by_station: tuple[StationResult, ...] = field(default=(), repr=False)
    by_place: tuple[Cell, ...] = field(default=(), repr=False)


def with_notes(result: PointResult, notes: Iterable[Note | str]) -> PointResult:
    """Return the result with more notes.

    Releases before 0.3 stored only texts. Those of a result count as warnings, and those of its
    scenario, which say what was read, as information.
    """
    own = result.diagnoses or [Note("unclassified", "warning", (), text) for text in result.notes]
    more = (Note("unclassified", "info", (), n) if isinstance(n, str) else n for n in notes)
    records = warnings_first([*own, *more])
    return replace(result, notes=tuple(note.text for note in records), diagnoses=records)


@dataclass(frozen=True)
class Results:
    """A study's points, in the order of its variants and sweep."""

    name: str
    points: tuple[PointResult, ...]
