"""Pooling a sweep over `seed`: independent runs of one point, with each run as one unit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np

from sim.measure.results import metrics
from sim.measure.results.metrics import Metrics
from sim.measure.results.old_points import mean_over_seeds
from sim.measure.results.point_record import PointRecord, Residuals, with_figures
from sim.measure.results.sample import Sample
from sim.measure.split import Parts
from sim.measure.types import Counts, GroupResult, PointResult, Summary
from sim.scenario.loading import Parameter

SEED = "seed"


def over_seeds(records: Sequence[PointRecord]) -> list[PointRecord]:
    """Return one record for all that differ only in a swept seed, or none if no seed is swept."""
    if len({each.result.parameters.get(SEED) for each in records}) < 2:
        return []
    alike: dict[str, dict[object, PointRecord]] = {}
    for each in records:
        parameters = each.result.parameters
        alike.setdefault(identity(parameters), {})[parameters[SEED]] = each
    return [_pooled(list(runs.values())) for runs in alike.values()]


def identity(parameters: Mapping[str, Parameter]) -> str:
    """Return a key that is equal for points that differ only in their seed."""
    return repr(_unseeded(parameters))


def _unseeded(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {key: value for key, value in parameters.items() if key != SEED}


def _pooled(records: list[PointRecord]) -> PointRecord:
    finished = [each for each in records if not each.result.error]
    first = (finished or records)[0].result
    samples = [each.sample for each in finished if each.sample]
    if len(samples) < 2:
        return PointRecord(replace(first, parameters=_unseeded(first.parameters), difference={}))
    runs, sample = [each.result for each in finished], Sample.each_as_one(samples)
    slots, totals = np.array([run.slots for run in runs], np.float64), _totals(runs)

    def completed(found: Metrics, own: Sequence[Summary], errors: Sequence[Residuals]) -> Metrics:
        return {
            name: found.get(name) or mean_over_seeds(name, own, slots, errors)
            for name in own[0].metrics
        }

    whole = completed(metrics.of_the_whole(sample), runs, [each.errors for each in finished])
    groups = {}
    for name, group in totals.groups.items():
        own = completed(metrics.of_a_group(sample, name), [run.groups[name] for run in runs], ())
        groups[name] = with_figures(group, own, sample.groups[name])
    # If a seed has failed, the units no longer line up with other variants' for pairing.
    errors = Residuals.of(whole, sample.spans) if len(finished) == len(records) else Residuals()
    return PointRecord(
        replace(with_figures(totals, whole, sample.whole), groups=groups), errors, sample
    )


def _totals(runs: Sequence[PointResult]) -> PointResult:
    """Return the pooled result without its metrics."""
    groups = {}
    for name in runs[0].groups:
        own = [run.groups[name] for run in runs]
        unstable = any(run.unstable for run in own)
        groups[name] = GroupResult({}, *_counts(own), unstable, delay_parts=_parts(own))
    endings = {run.stopped_by for run in runs}
    return PointResult(
        {},
        *_counts(runs),
        parameters=_unseeded(runs[0].parameters),
        groups=groups,
        delay_parts=_parts(runs),
        slots=sum(run.slots for run in runs),
        stopped_by=endings.pop() if len(endings) == 1 else "duration",
        unstable=any(run.unstable for run in runs),
        budget=runs[0].budget,
    )


def _counts(runs: Sequence[Summary]) -> tuple[Counts, dict[str, int]]:
    counts = Counts(*np.sum([astuple(run.counts) for run in runs], axis=0).tolist())
    causes = sum((Counter(run.causes) for run in runs), Counter[str]())
    return counts, dict(causes.most_common())


def _parts(runs: Sequence[Summary]) -> Parts:
    """Pool the parts of the delay. For the slowest 1 %, that is a mean of each seed's own."""
    runs = [run for run in runs if run.counts.delivered]
    if not runs or not all(run.delay_parts for run in runs):
        return {}
    weights = [run.counts.delivered for run in runs]
    return {
        name: {
            part: float(np.average([run.delay_parts[name][part] for run in runs], weights=weights))
            for part in parts
        }
        for name, parts in runs[0].delay_parts.items()
    }
