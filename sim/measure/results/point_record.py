"""A point's result, with what it takes to pair it with another and to pool it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from sim.measure import places, split
from sim.measure.measurement import Measurement
from sim.measure.plan import MeterPlan
from sim.measure.results import metrics, service
from sim.measure.results.sample import Part, Sample
from sim.measure.results.sampling import sample_of
from sim.measure.spread import spread_of
from sim.measure.tally import Tally
from sim.measure.types import GroupResult, PointResult, SatelliteResult, StationResult, Summary
from sim.network.records import GATEWAY_NAME
from sim.stats.arrays import Array, Floats
from sim.stats.estimate import Estimate, Linearised

S = TypeVar("S", bound=Summary)


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals of each of a point's metrics."""

    spans: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """As in `Sample`."""
    batches: dict[str, Array] = field(default_factory=dict)
    """By metric: each unit's residual."""
    table: dict[str, Array] = field(default_factory=dict)
    """By metric: the shift that each part of a table's sampling error causes."""

    @classmethod
    def of(cls, estimates: Mapping[str, Linearised], spans: Floats) -> "Residuals":
        rows = {name: each.residuals for name, each in estimates.items() if each.residuals.size}
        return cls(
            spans,
            {name: each[: len(spans)] for name, each in rows.items()},
            {name: each[len(spans) :] for name, each in rows.items()},
        )


@dataclass(frozen=True)
class PointRecord:
    result: PointResult
    errors: Residuals = field(default_factory=Residuals, compare=False)
    sample: Sample | None = field(default=None, compare=False)
    """None for a bound, a surge and a failure."""


def plain(estimates: Mapping[str, Linearised]) -> dict[str, Estimate]:
    return {name: each.plain() for name, each in estimates.items()}


def with_figures(summary: S, estimates: Mapping[str, Linearised], part: Part) -> S:
    return replace(summary, metrics=plain(estimates), power_parts=service.power_parts(part.units))


def estimated(result: PointResult, sample: Sample) -> PointRecord:
    """Return a result, and each of its groups, with the metrics of their sample."""
    whole = metrics.of_the_whole(sample)
    groups = {
        name: with_figures(group, metrics.of_a_group(sample, name), sample.groups[name])
        for name, group in result.groups.items()
    }
    bands = metrics.by_elevation(sample)
    result = replace(with_figures(result, whole, sample.whole), groups=groups, by_elevation=bands)
    return PointRecord(result, Residuals.of(whole, sample.spans), sample)


def point_record(plan: MeterPlan, measured: Measurement) -> PointRecord:
    """Return the result of some frames, still without its notes."""
    total, names = measured.total(), [group.name for group in plan.groups]
    groups = dict(zip(names, map(_group, measured.groups), strict=True)) if len(names) > 1 else {}
    result = PointResult(
        counts=total.counts,
        causes=total.causes,
        delay_parts=_delay_parts(total),
        by_terminal=spread_of(total.by_terminal),
        groups=groups,
        slots=int(measured.frames.sum()) * plan.slots,
        stopped_by=measured.stopped_by,
        unstable=total.unstable,
        timeline=measured.timeline.intervals(),
        delay_cdf=total.delays.cdf(),
        passes=measured.passes,
        recorded=tuple(measured.recordings.series([*names, GATEWAY_NAME], plan.frame_s)),
        by_satellite=tuple(_satellites(plan, measured)),
        by_station=tuple(_stations(plan, measured)),
    )
    if measured.places is not None:
        cells = places.cells(
            measured.places.reshape(-1, 5), plan.cell_deg, with_delay=not total.unstable
        )
        result = replace(result, by_place=tuple(cells))
    return estimated(result, sample_of(plan, measured))


def _satellites(plan: MeterPlan, measured: Measurement) -> Iterator[SatelliteResult]:
    slots, rows = float(measured.frames.sum()) * plan.slots, measured.satellites
    for name, row in zip(plan.receivers, [] if rows is None else rows.tolist(), strict=False):
        heard, failed, delivered, busiest, fullest = map(int, row)
        loss = failed / heard if heard else None
        yield SatelliteResult(
            name, heard / slots, busiest / plan.slots, heard, loss, delivered, fullest
        )


def _stations(plan: MeterPlan, measured: Measurement) -> Iterator[StationResult]:
    counts = [] if measured.stations is None else measured.stations.tolist()
    for (name, north, east, _), count in zip(plan.stations, counts, strict=False):
        yield StationResult(name, round(north, 9), round(east, 9), int(count))


def _group(tally: Tally) -> GroupResult:
    return GroupResult(
        {},
        tally.counts,
        tally.causes,
        tally.unstable,
        delay_parts=_delay_parts(tally),
        by_terminal=spread_of(tally.by_terminal),
    )


def _delay_parts(tally: Tally) -> split.Parts:
    return {} if tally.unstable else split.parts(tally.split)
