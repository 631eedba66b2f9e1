"""Points that releases before 0.3 stored. They have counts and values, but no sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.measure.results.point_record import PointRecord, Residuals
from sim.measure.results.sample import Part, Sample, independent_runs
from sim.measure.types import Summary
from sim.stats import ratios
from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.units import Units


def migrated(record: PointRecord, frame_slots: int) -> PointRecord:
    """Give an old record a sample of one unit, so that it can be pooled. Its result is kept."""
    result = record.result
    if "innovative" in result.metrics:
        sums = {name: _value(result, name) * result.slots for name in ("innovative", "decoded")}
        columns = {
            name: np.array([each]) for name, each in (sums | {"slots": result.slots}).items()
        }
        units = Units.of(columns, constants={"users": result.counts.generated / result.slots})
        return replace(record, sample=Sample(independent_runs(1), Part(units)))
    if "packet_loss_rate" not in result.metrics:
        return record
    clusters = len(result.passes) or result.slots / frame_slots
    shifts = record.errors.table.get("packet_loss_rate", np.zeros(0))
    groups = {
        name: _part(group, result.slots, clusters, np.zeros(0))
        for name, group in result.groups.items()
    }
    whole = _part(result, result.slots, clusters, np.zeros(0) if groups else shifts)
    return replace(record, sample=Sample(independent_runs(1), whole, groups))


def _value(summary: Summary, metric: str) -> float:
    return summary.metrics[metric].value or 0


def _scale(summary: Summary, metric: str) -> float:
    """Return a metric over the throughput, or the ratio of their upper ends if both are 0."""
    own, throughput = summary.metrics[metric], summary.metrics["throughput"]
    return (own.value or own.high or 0) / (throughput.value or throughput.high or 1)


def _part(summary: Summary, slots: int, clusters: float, loss_shifts: Floats) -> Part:
    counts = summary.counts
    failed = counts.lost + counts.corrupted
    sent = counts.delivered + failed
    sums = {
        "slots": slots,
        "arrivals": round(_value(summary, "offered_load") * slots),
        "delivered": counts.delivered,
        "failed": failed,
        "dropped": counts.dropped,
        "energy": _value(summary, "energy_per_packet") * counts.delivered,
        "cluster_squares": sent * (1 + sent / clusters),  # as for Poisson numbers
    }
    signs = {"failed": 1, "delivered": -1}
    columns = {
        name: np.append(total, signs.get(name, 0) * sent * loss_shifts)
        for name, total in sums.items()
    }
    factors = {"symbol_bits": "sum_rate", "packet_bps": "goodput_bps"}
    constants = {name: _scale(summary, metric) for name, metric in factors.items()}
    return Part(Units(columns, 1, constants=constants))


def mean_over_seeds(
    name: str, runs: Sequence[Summary], slots: Floats, errors: Sequence[Residuals] = ()
) -> Linearised:
    """Pool a metric that no sample holds as the weighted mean of its values, even a percentile."""
    values = np.array([run.metrics[name].value for run in runs], np.float64)
    if name == "queue_max":
        return Linearised(int(values.max()))
    delivered = np.array([run.counts.delivered for run in runs], np.float64)
    weights = delivered if name.startswith(("delay", "energy", "pass_wait")) else slots
    if name == "esn0_db" and delivered.all() and "energy_per_packet" in runs[0].metrics:
        weights = delivered * [_value(run, "energy_per_packet") for run in runs]
    if np.isnan(values[weights > 0]).any():  # undefined in an unstable run
        return Linearised()
    # Seeds share one table, so its error does not show between them.
    tables = [each.table[name] for each in errors if len(each.table.get(name, ()))]
    shifts = np.mean(tables, axis=0) * weights.sum() if tables else np.zeros(0)
    top, bottom = np.append(np.nan_to_num(values) * weights, shifts), np.append(weights, 0 * shifts)
    estimate = ratios.level if name == "esn0_db" else ratios.ratio
    return estimate(Units({name: top}, len(runs)), top, bottom)
