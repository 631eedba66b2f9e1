"""Each reason why a network's figures or intervals do not tell the whole story."""

import math
from collections.abc import Iterator

from sim.results.batches import BATCHES, TRUSTED_MEMORIES
from sim.results.measurement import Measurement
from sim.results.remedies import key_of
from sim.results.tally import Tally
from sim.results.types import PointResult, Summary
from sim.scenario import settling
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Burst, Periodic, Replay
from sim.streams import stream

_SUGGESTED_RUNS = 8


def of_the_run(settings: Settings, result: PointResult, measured: Measurement) -> Iterator[str]:
    frames = int(measured.frames.sum())
    too_short = measured.runs == 1 and frames < TRUSTED_MEMORIES * measured.memory
    if too_short and not measured.collapsed:
        needed = _rounded_up(TRUSTED_MEMORIES * _ample_memory(settings, measured))
        yield (
            f"The run is too short for its intervals to be trusted: retries or queues tie together "
            f"frames that are {measured.memory:,.0f} apart. Raise duration to {needed} frames."
        )
    elif frames < BATCHES:
        yield f"Intervals from under {BATCHES} frames are rough: raise duration."
    loss = result.metrics["packet_loss_rate"]
    radio = Radio(settings)
    if frames > (radio.kind.samples(radio.setup) or math.inf) and loss.value == 0:
        yield "The table's size limits the bound on the loss: raise receiver.table_slots."
    if not radio.kind.hears_powers() and any(t["squared_db"].any() for t in measured.groups):
        yield (
            f"The {radio.kind.name} model cannot represent power, so the policy's powers change "
            "the energy and nothing else: use receiver.model sinr or waveform."
        )
    if measured.unplotted:
        yield "Recorded values are left out, as they need time: use experiment network."
    if result.stopped_by == "duration" and settings.stop.has_rule and not too_short:
        table = (
            " or receiver.table_slots" if measured.table.size and settings.stop.precision else ""
        )
        yield f"The cap ended the run before its stop rule could: raise duration{table}."


def _ample_memory(settings: Settings, measured: Measurement) -> float:
    """Return the memory that a longer run may show, as it meets longer chains of retries."""
    frames, spans = settings.frames(settings.warmup) + measured.frames.sum(), []
    for group, tally in zip(settings.terminals, measured.groups, strict=True):
        chain = settling.chain_frames(settings, group)
        likely = chain if frames < 2 * chain else min(chain, 2 * tally.memory)
        spans.append(max(likely if tally.memory else 0, 1.2 * tally.memory))
    return max(spans)


def _rounded_up(frames: float) -> int:
    step = 10 ** max(math.floor(math.log10(frames)) - 1, 0)
    return int(math.ceil(frames / step) * step)


def of_a_group(
    settings: Settings, group: Group, tally: Tally, summary: Summary, measured: Measurement
) -> Iterator[str]:
    frames = measured.frames.sum() / measured.runs
    if measured.runs == 1:
        yield from _single_run(settings, group, frames)
    cold = [] if tally.unstable else list(_warm_up(settings, group, tally, frames))
    yield from cold
    if settling.is_passing(group) or not tally.unstable:
        yield from _pending(settings, group, tally, summary, bool(cold), measured.runs)
    if group.keeps_newest or settings.stop.metric == "age_mean":
        yield from _age(group, tally, summary, measured.frames.sum())
    yield from _window(settings, group, int(measured.layout[:, 1:].sum(axis=1).max()))


def _age(group: Group, tally: Tally, summary: Summary, frames: float) -> Iterator[str]:
    age, delivered = summary.metrics["age_mean"], tally["delivered"].sum()
    if age.high is not None or tally.unstable or not delivered or settling.is_passing(group):
        return
    finding = "The run is too short to give the age of information an interval"
    if age.value is None:
        finding = "The age of information is undefined until every terminal has had a delivery"
    # All have had one after about ln(count) gaps between a terminal's deliveries.
    gaps = math.log(group.count) + TRUSTED_MEMORIES
    needed = max(gaps * group.in_use * frames / delivered, 2 * frames)
    yield f"{finding}: raise duration to {_rounded_up(needed)} frames."


def _single_run(settings: Settings, group: Group, frames: float) -> Iterator[str]:
    pool = f"set replications to {_SUGGESTED_RUNS} or more"
    if settling.is_passing(group):
        yield f"The traffic changes over time, so one run's intervals are too wide: {pool}."
    elif isinstance(group.traffic, Periodic):
        packets = group.traffic.rate(group.count, settings.slot_s) * frames * settings.frame.slots
        if packets > 2 * group.count:
            yield (
                "Periodic terminals keep their phases, so the intervals hold for this draw of "
                f"phases only: {pool}."
            )


def _warm_up(settings: Settings, group: Group, tally: Tally, frames: float) -> Iterator[str]:
    needed = max(settling.settling_frames(settings, group), 2 * tally.memory)
    if needed / 2 - settings.frames(settings.warmup) > 0.02 * frames:
        later = "".join(
            f", and start {other.name} after that"
            for other in settings.terminals
            if isinstance(other.traffic, Burst | Replay)
            and other.traffic.start < needed * settings.frame_s
        )
        yield (
            "Retries or queues take longer to build up than the warm-up lasts, so the run starts "
            f"too empty and its figures may be too good: raise warmup to {_rounded_up(needed)} "
            f"frames{later}."
        )


def _pending(
    settings: Settings, group: Group, tally: Tally, summary: Summary, cold: bool, runs: int
) -> Iterator[str]:
    """In a steady state, those that the warm-up handed over stand in for the pending packets."""
    counts = tally.counts
    unseen = counts.pending if settling.is_passing(group) else counts.pending - tally.handed_over
    if unseen <= 0:
        return
    finished = counts.generated - counts.pending
    worst = (finished - counts.delivered + unseen) / (finished + unseen)
    if not settling.is_passing(group):
        # Those that wait for a pass are the sky's, and come and go with it.
        unseen -= round(settings.packets_a_frame(group) * settling.wait_frames(settings) * runs)
        # A backlog that has built up swings more than a Poisson number does.
        chance = (4 if cold or not tally.memory else 12) * (
            counts.pending + tally.handed_over
        ) ** 0.5
        past_interval = tally.memory and worst > (summary.metrics["failure_rate"].high or 0)
        if unseen < min(chance, finished) or not (
            past_interval or unseen > 0.01 * counts.generated
        ):
            return
        fix = "raise warmup and duration"
    elif settings.duration.at_least:
        fix = f"its policy holds them back, so check {key_of(settings, group, 'policy')}"
    else:
        fix = "raise duration, or leave it out to run until they have settled"
    yield (
        f"{counts.pending:,} of {counts.generated:,} packets are still pending. The figures leave "
        f"them out, so the share that fails could be up to {worst:.3g}, and delays longer: {fix}."
    )


def _window(settings: Settings, group: Group, end: int) -> Iterator[str]:
    traffic, fixes = group.traffic, []
    start_s, end_s = settings.frames(settings.warmup) * settings.frame_s, end * settings.frame_s
    if isinstance(traffic, Burst):
        if traffic.start < start_s:
            fixes.append(f"raise {key_of(settings, group, 'traffic.start')} or lower warmup")
        if traffic.start + traffic.window > end_s and not settings.duration.at_least:
            fixes.append("raise duration")
        if fixes:
            yield (
                f"The burst is not all within the measured {start_s:.4g} to {end_s:.4g} s: "
                f"{', and '.join(fixes)}."
            )
    if isinstance(traffic, Replay) and traffic.file:
        rng = stream(settings.seed, "arrivals", settings.terminals.index(group))
        times = traffic.times_s(settings.frame_s, rng)
        if early := int((times < start_s).sum()):
            yield (
                f"{early:,} of {times.size:,} rows of traffic fall in the warm-up, before "
                f"{start_s:.4g} s: set warmup to 0 frames to measure them."
            )
        if late := int((times >= end_s).sum()):
            yield (
                f"{late:,} of {times.size:,} rows of traffic come after the run's end at "
                f"{end_s:.4g} s: raise duration past {times.max():.6g} s to send them."
            )
