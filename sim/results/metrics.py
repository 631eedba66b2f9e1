"""From a measurement's sums to its figures."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phy.arrays import Floats
from sim.results import elevations, intervals, split
from sim.results.ages import mean_age
from sim.results.batches import in_passes
from sim.results.headers import header_metrics
from sim.results.intervals import Design, Figure
from sim.results.measurement import Measurement
from sim.results.pairing import Errors, Finding
from sim.results.tally import Tally
from sim.results.types import GroupResult, PointResult
from sim.scenario import geometry
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings

STEADY_ONLY = ("delay_mean", "delay_p50", "delay_p95", "delay_p99", "queue_mean", "age_mean")


def finding(settings: Settings, measured: Measurement) -> Finding:
    """Return the result of some frames, still without its notes."""
    total, frames = measured.total(), measured.frames
    design = Design(
        consecutive=measured.runs == 1,
        skewed=(measured.memory > 1 and len(frames) > measured.runs) or in_passes(settings),
        table=_table_map(settings, measured, total),
        in_passes=in_passes(settings),
    )
    figures = _figures(settings, total, settings.terminals, measured, design)
    figures |= _of_the_link(settings, settings.terminals, measured.groups, total, design)
    groups = {}
    if len(measured.groups) > 1:
        for group, tally in zip(settings.terminals, measured.groups, strict=True):
            own = _figures(settings, tally, [group], measured, design)
            own |= _of_the_link(settings, [group], [tally], tally, design)
            metrics = {name: figure.plain() for name, figure in own.items()}
            causes = dict(sorted(tally.causes.items(), key=lambda item: -item[1]))
            groups[group.name] = GroupResult(
                metrics, tally.counts, causes, tally.unstable, delay_parts=_parts(tally)
            )
        delivered, finished = np.stack([(t["delivered"], t.finished) for t in measured.groups], 1)
        figures["fairness"] = intervals.fairness(delivered, finished, design)
    if settings.receiver.headers == "detected":
        heard = measured.elevations[:, 0] if settings.link.orbit.moves else frames
        figures |= header_metrics(measured.headers, heard * settings.frame.slots, design)
    result = PointResult(
        counts=total.counts,
        causes=total.causes,
        delay_parts=_parts(total),
        groups=groups,
        slots=int(frames.sum()) * settings.frame.slots,
        stopped_by=measured.stopped_by,
        unstable=total.unstable,
        timeline=measured.timeline.intervals(),
        delay_cdf=total.delays.cdf(),
        passes=measured.passes,
        recorded=tuple(
            measured.recordings.series([g.name for g in settings.terminals], settings.frame_s)
        ),
    )
    if settings.link.orbit.moves:
        bands = elevations.bands(measured.elevations, total.busy_frames, design, not total.unstable)
        result = replace(result, by_elevation=bands)
    spans = measured.layout * (1, settings.frame_s, settings.frame_s)
    return Finding(
        replace(result, metrics={name: figure.plain() for name, figure in figures.items()}),
        Errors.of(figures, spans, design),
    )


def _parts(tally: Tally) -> split.Parts:
    return {} if tally.unstable else split.parts(tally.split)


def _figures(
    settings: Settings, tally: Tally, groups: Sequence[Group], measured: Measurement, design: Design
) -> dict[str, Figure]:
    radio, frames, terminals = Radio(settings), measured.frames, sum(g.in_use for g in groups)
    slots, delivered = frames * settings.frame.slots, tally["delivered"]
    failed = tally["lost"] + tally["corrupted"]
    sent, dropped = delivered + failed, tally["dropped"]
    unseen = intervals.unseen_bound(frames.sum()) / settings.frame.slots
    most = unseen * max(sent.sum() / frames.sum(), 1)
    trials: float = tally.busy_frames
    if trials and (samples := radio.kind.samples(radio.setup)):
        trials = _table_trials(samples, settings.frame.slots, groups, tally)
    kept = 1 - intervals.room(failed, sent, trials, design)
    throughput = intervals.rate(delivered, slots, most, design)
    throughput = replace(throughput, low=throughput.low and throughput.low * kept)
    figures = {
        "offered_load": intervals.rate(tally["arrivals"], slots, unseen, design),
        "throughput": throughput,
        "sum_rate": throughput.scaled(settings.rate),
        "goodput_bps": throughput.scaled(radio.payload_bits / settings.slot_s),
        "packet_loss_rate": intervals.loss(failed, sent, min(trials, sent.sum()), design),
        "failure_rate": intervals.loss(failed + dropped, sent + dropped, trials, design),
        "energy_per_packet": _cost(tally.energy, tally, design),
        "delay_mean": intervals.ratio(tally["delay_s"], delivered, design),
        **{f"delay_p{p}": tally.delays.percentile(p / 100, design) for p in (50, 95, 99)},
        "queue_mean": intervals.ratio(
            tally["queued_s"], frames * settings.frame_s * terminals, design
        ),
        "queue_max": Figure(tally.queue_max),
    }
    if not EXPERIMENTS[settings.experiment].has_time:
        return {
            name: each for name, each in figures.items() if name not in (*STEADY_ONLY, "queue_max")
        }
    own = measured.groups if len(groups) > 1 else [tally]
    figures["age_mean"] = mean_age(own, terminals, measured.layout[:, 0], design)
    return figures | dict.fromkeys(STEADY_ONLY if tally.unstable else (), Figure())


def _of_the_link(
    settings: Settings,
    groups: Sequence[Group],
    tallies: Sequence[Tally],
    total: Tally,
    design: Design,
) -> dict[str, Figure]:
    figures, moves = {}, settings.link.orbit.moves
    if moves:
        waits = intervals.ratio(total["pass_wait_s"], total["delivered"], design)
        figures["pass_wait_mean"] = Figure() if any(t.unstable for t in tallies) else waits
    if budget := geometry.budget_of(settings):
        fixed = np.array([settings.esn0_db(g) for g in groups]) @ [t["replicas"] for t in tallies]
        levels = (total["esn0_db"] if moves else fixed) + total["power_db"]
        figures["esn0_db"] = intervals.level(levels, total["replicas"], design)
        watts = 10 ** (
            np.array([budget.eirp_dbw if g.eirp is None else g.eirp for g in groups]) / 10
        )
        joules = settings.slot_s * watts @ [tally.energy for tally in tallies]
        figures["energy_joules"] = _cost(joules, total, design)
    return figures


def _cost(spent: Floats, tally: Tally, design: Design) -> Figure:
    """Return what is spent for each delivered packet."""
    failed = tally["lost"] + tally["corrupted"]
    kept = 1 - intervals.room(failed, failed + tally["delivered"], tally.busy_frames, design)
    useful = intervals.ratio(tally["delivered"], spent, design)
    return intervals.power(replace(useful, low=useful.low and useful.low * kept), -1)


def _table_trials(samples: int, slots: int, groups: Sequence[Group], tally: Tally) -> float:
    """Return the trials that a run without a loss is worth, given what its table may lack.

    A kind of slot that is not among the table's n can still have the chance b = 1 - 0.05^(1/n).
    A packet is lost only if all its k bursts fail, so a bound f grows to (f^(1/k) + b)^k.
    """
    shares = (group.replica_shares(slots) for group in groups)
    bursts = min(count for own in shares for count in own if count)
    if tally["attempts"].sum() > tally.finished.sum() and all(g.retries for g in groups):
        bursts *= 2
    if bursts == 1:
        return min(tally.busy_frames, samples)
    run, table = map(intervals.unseen_bound, (tally.busy_frames, samples))
    bound = min((run ** (1 / bursts) + table) ** bursts, 0.95)
    return math.log(0.05) / math.log1p(-bound)


def _table_map(settings: Settings, measured: Measurement, total: Tally) -> Floats | None:
    """Return how the table's sampling error reaches each figure, as `Design.table`.

    Each share of the table shifts the number of failed attempts. A figure answers to that as it
    answers to the failures by which batches of equal traffic differ, so it is regressed on them.
    Retries amplify both alike.
    """
    attempts = total["attempts"].sum()
    if not measured.table.size or not measured.table[0] or len(measured.frames) < 2:
        return None
    scatter, shifts = measured.table[0] * attempts, measured.table[1:] * attempts
    known = np.column_stack([measured.frames, total["arrivals"]])[:, : 1 + (len(total.sums) > 3)]
    failures = total["attempts"] - total["delivered"]
    surprise = failures - known @ np.linalg.lstsq(known, failures)[0]
    if (size := surprise @ surprise) < 1e-9:
        return None
    retries = any(group.retries for group in settings.terminals)
    amplified: float = max(size / scatter, 1) ** 0.5 if retries else 1
    return np.outer(shifts * amplified / size, surprise)
