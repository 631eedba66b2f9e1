"""A sweep over `seed` as what it is: independent runs of one point."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np

from phy.arrays import Floats
from sim.results import intervals
from sim.results.intervals import Design, Figure
from sim.results.pairing import Errors, Finding, independent_runs
from sim.results.split import Parts
from sim.results.types import Counts, Estimate, GroupResult, PointResult, Summary
from sim.scenario.loading import Parameter

SEED = "seed"
_SHARES = ("packet_loss_rate", "failure_rate")


def over_seeds(findings: Sequence[Finding]) -> list[Finding]:
    """Return one finding for all that differ only in a swept seed, or none if no seed is swept."""
    if len({each.result.parameters.get(SEED) for each in findings}) < 2:
        return []
    alike: dict[str, dict[object, Finding]] = {}
    for each in findings:
        parameters = each.result.parameters
        alike.setdefault(identity(parameters), {})[parameters[SEED]] = each
    return [_pooled(list(runs.values())) for runs in alike.values()]


def identity(parameters: Mapping[str, Parameter]) -> str:
    """Return what the points have in common that differ only in their seed."""
    return repr(_unseeded(parameters))


def _unseeded(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {key: value for key, value in parameters.items() if key != SEED}


def _pooled(findings: list[Finding]) -> Finding:
    first = findings[0].result
    finished = [each for each in findings if not each.result.error]
    if len(finished) < 2:
        only = (finished or findings)[0]
        return Finding(replace(only.result, parameters=_unseeded(first.parameters), difference={}))
    runs = [each.result for each in finished]
    slots = np.array([run.slots for run in runs], np.float64)
    passes = sum(len(run.passes) for run in runs)
    figures, tables = _figures(runs, slots, passes), dict[str, Floats]()
    for name, figure in figures.items():
        # Seeds share one table, so its error does not show between them.
        own = [each.errors.table[name] for each in finished if name in each.errors.table]
        own = [errors for errors in own if errors.size]
        tables[name] = np.mean(own, axis=0) if own else np.zeros(0)
        figures[name] = _widened(figure, intervals.Z * float(np.linalg.norm(tables[name])))
    groups = {}
    for name in runs[0].groups:
        own_runs = [run.groups[name] for run in runs]
        metrics = {key: figure.plain() for key, figure in _figures(own_runs, slots, passes).items()}
        unstable = any(run.unstable for run in own_runs)
        groups[name] = GroupResult(
            metrics, *_totals(own_runs), unstable, delay_parts=_parts(own_runs)
        )
    endings = {run.stopped_by for run in runs}
    result = PointResult(
        {name: figure.plain() for name, figure in figures.items()},
        *_totals(runs),
        parameters=_unseeded(first.parameters),
        groups=groups,
        delay_parts=_parts(runs),
        slots=int(slots.sum()),
        stopped_by=endings.pop() if len(endings) == 1 else "duration",
        unstable=any(run.unstable for run in runs),
        budget=runs[0].budget,
    )
    batches = {name: figure.errors for name, figure in figures.items() if figure.errors.size}
    whole = len(finished) == len(findings)  # otherwise its runs are not those of other variants
    return Finding(
        result, Errors(independent_runs(len(runs)), batches, tables) if whole else Errors()
    )


def _totals(runs: Sequence[Summary]) -> tuple[Counts, dict[str, int]]:
    counts = Counts(*np.sum([astuple(run.counts) for run in runs], axis=0).tolist())
    causes = sum((Counter(run.causes) for run in runs), Counter[str]())
    return counts, dict(causes.most_common())


def _parts(runs: Sequence[Summary]) -> Parts:
    """Like a percentile, the parts of the slowest are the mean of the seeds' own."""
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


def _weights(name: str, runs: Sequence[Summary], slots: Floats) -> Floats:
    """Return what each run's value of a metric is a mean over."""
    _, delivered, lost, dropped, corrupted, _ = np.array([astuple(r.counts) for r in runs], float).T
    sent = delivered + lost + corrupted
    by_name = {"packet_loss_rate": sent, "failure_rate": sent + dropped}
    usual = delivered if name.startswith(("delay", "energy", "pass_wait")) else slots
    if name == "esn0_db" and delivered.all() and "energy_per_packet" in runs[0].metrics:
        usual = delivered * [run.metrics["energy_per_packet"].value or 0 for run in runs]
    return np.asarray(by_name.get(name, usual), np.float64)


def _figures(runs: Sequence[Summary], slots: Floats, passes: int) -> dict[str, Figure]:
    return {
        name: _mean(name, [run.metrics[name] for run in runs], _weights(name, runs, slots), passes)
        for name in runs[0].metrics
    }


def _mean(name: str, estimates: list[Estimate], weights: Floats, passes: int) -> Figure:
    values = np.array([each.value for each in estimates], np.float64)
    if name == "queue_max":
        return Figure(int(values.max()))
    if np.isnan(values[weights > 0]).any() or not weights.any():  # undefined in an unstable run
        return Figure()
    sums, design = np.nan_to_num(values) * weights, Design(consecutive=False)
    if name == "esn0_db":
        return intervals.level(sums, weights, design)
    if name in _SHARES and passes:
        return intervals.loss(sums, weights, passes, replace(design, in_passes=True))
    if name in _SHARES:
        gaps = [e.high - e.low for e in estimates if e.high is not None and e.low is not None]
        trials = sum(np.log(0.05) / np.log1p(-gap) for gap in gaps if 0 < gap < 1)
        return intervals.share(sums, weights, trials or 1, design)
    bounds = [each.high for each in estimates if each.high]
    return intervals.rate(sums, weights, 1 / sum(1 / b for b in bounds) if bounds else 0, design)


def _widened(figure: Figure, margin: float) -> Figure:
    if not margin or figure.value is None or figure.low is None or figure.high is None:
        return figure
    down, up = np.hypot([figure.value - figure.low, figure.high - figure.value], margin).tolist()
    return replace(figure, low=max(figure.value - down, 0.0), high=figure.value + up)
