"""Each reason why a network's estimates or intervals may mislead."""

import math
from collections.abc import Iterator

from sim.diagnose import lengths, stability
from sim.diagnose.remedies import key_of
from sim.measure.batches import BATCHES, TRUSTED_MEMORIES
from sim.measure.measurement import Measurement
from sim.measure.tally import Tally
from sim.measure.types import PointResult, Summary
from sim.notes import Change, Note, info, warning
from sim.scenario import geometry, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Burst, Periodic, Replay
from sim.streams import stream

_MORE_RUNS = Change("set", "replications", "to 8 or more")
_LONGER = Change("raise", "duration")
_LONG_WARMUP = 10, 1000
"""A default warm-up gets a note if it is at least this many durations and this many frames."""
_SILENT_SHARE = 0.1
"""From this share of the loss on, it matters what becomes of the packets that draw no slot."""
_MEMORY_MARGIN = 1.2
"""A longer run tends to show a longer memory, so the advised length allows for this factor."""
_COLD_SHARE = 0.02
"""A warm-up gets a note if it is short of half its need by this share of the measured frames."""
_POISSON_DEVIATIONS, _BACKLOG_DEVIATIONS = 4, 12
"""Pending packets within so many Poisson standard deviations are put down to chance.

A backlog that retries or queues have built up swings more than a Poisson count does.
"""
_MANY_PENDING = 0.01
"""Above this share of all packets, pending ones get a note even within the failure's interval."""


def before_the_start(settings: Settings) -> Iterator[Note]:
    warmup, frames = settings.frames(settings.warmup), settings.frames(settings.duration)
    is_long = warmup >= max(_LONG_WARMUP[0] * frames, _LONG_WARMUP[1])
    if is_long and not settings.duration.at_least and warmup == settling.default_warmup(settings):
        yield warning(
            "long_warmup",
            f"The default warm-up takes {warmup:,} frames, {warmup / frames:,.0f} times the "
            "duration, so that queues, retries and the wait for a satellite can settle",
            [Change("set", "warmup", "to start sooner from an emptier network")],
        )


def of_the_model(settings: Settings, result: PointResult, measured: Measurement) -> Iterator[Note]:
    radio, loss = Radio(settings), result.metrics["packet_loss_rate"]
    if measured.frames.sum() > (radio.table_slots or math.inf) and loss.value == 0:
        finding = "The table's size limits the bound on the loss"
        yield warning("small_table", finding, [Change("raise", "receiver.table_slots")])
    if not radio.uses_powers and any(t["squared_db"].any() for t in measured.groups):
        yield warning(
            "unheard_powers",
            f"The {radio.name} model cannot represent power, so the policy's powers change "
            "the energy and nothing else",
        )
    key, by_snr = radio.given_threshold, settings.channel.level_key == "snr_db"
    if key and by_snr and not settings.budget:
        esn0_db = settings.snr_db - 10 * math.log10(2)
        yield warning(
            "snr_is_not_esn0",
            f"{key} is set against an Es/N0 of {esn0_db:.3g} dB, since channel.snr_db is over the "
            "noise of one real dimension. Papers on capture call Es/N0 the SNR",
            [Change("give theirs as", "channel.esn0_db", "in its place")],
        )
    if radio.setup.diversity == "equations" and not radio.kind.gives_xors(radio.setup):
        finding = "This receiver decodes no XORs, so link.diversity equations acts as packets"
        changes = [
            Change(
                "for XORs, use",
                "receiver.decoder",
                "sd_jd on waveform or table, without soft cancellation",
            )
        ]
        yield warning("no_xors", finding, changes)
    if (
        radio.setup.receivers > 1
        and not settings.link.orbit.moves
        and settings.frame.start != "any"
    ):
        yield info(
            "slot_synchronous",
            f"Bursts are taken as slot-synchronous at all {radio.setup.receivers} receivers. That "
            "is an idealisation where they lie far apart, as a timing advance can meet only one.",
        )
    if measured.unplotted:
        finding = "Recorded values are left out, as they need time"
        yield warning("unplotted", finding, [Change("use", "experiment", "network")])


def of_silence(settings: Settings, group: Group, summary: Summary) -> Iterator[Note]:
    silent, loss = group.waiting_share(settings.frame.slots), summary.metrics["packet_loss_rate"]
    if silent > _SILENT_SHARE * (loss.value or loss.high or math.inf):
        yield warning(
            "silent_waits",
            f"{100 * silent:.2g} % of the packets draw no slot. They draw again, where "
            "frameless ALOHA counts them as lost",
            [Change("for that, set", key_of(settings, group, "policy.silent"), "to lost")],
        )


def of_the_length(settings: Settings, measured: Measurement) -> Iterator[Note]:
    frames = int(measured.frames.sum())
    if (
        measured.runs == 1
        and frames < TRUSTED_MEMORIES * measured.memory
        and not measured.collapsed
    ):
        needed = TRUSTED_MEMORIES * _ample_memory(settings, measured)
        ties = "retries or queues"
        if settings.link.orbit.satellites > 1 or settings.link.stores:
            ties = "orbits, stores, retries or queues"
        ties = _with_stalls(settings, f"shadows, {ties}" if settings.channel.has_shadows else ties)
        yield warning(
            "short_run",
            f"The run is too short for its intervals to be trusted, as {ties} tie "
            f"together frames that are {measured.memory:,.0f} apart",
            [
                lengths.raise_to(settings, "duration", needed),
                *[_MORE_RUNS] * settings.channel.has_shadows,
            ],
        )
    elif frames < BATCHES:
        yield warning("few_frames", f"Intervals from under {BATCHES} frames are rough", [_LONGER])


def _with_stalls(settings: Settings, ties: str) -> str:
    """Return what ties frames together, given what does so in a network with common frames."""
    if not settings.own_frames:
        return ties
    has_time = EXPERIMENTS[settings.experiment].has_time
    return f"the receiver's memory and stalls{f', {ties}' if has_time else ''}"


def of_the_cap(settings: Settings, result: PointResult, measured: Measurement) -> Iterator[Note]:
    if result.stopped_by == "duration" and settings.stop.has_rule:
        changes = [_LONGER]
        if measured.table.size and settings.stop.precision:
            changes.append(Change("raise", "receiver.table_slots"))
        yield warning("capped", "The cap ended the run before its stop rule could", changes)


def _ample_memory(settings: Settings, measured: Measurement) -> float:
    """Return the memory that a longer run may show, as it meets longer chains of retries."""
    frames, spans = settings.frames(settings.warmup) + measured.frames.sum(), []
    for group, tally in zip(settings.terminals, measured.groups, strict=True):
        chain = settling.chain_frames(settings, group)
        likely = chain if frames < 2 * chain else min(chain, 2 * tally.memory)
        spans.append(max(likely if tally.memory else 0, _MEMORY_MARGIN * tally.memory))
    return max(spans)


def of_a_group(
    settings: Settings, group: Group, tally: Tally, summary: Summary, measured: Measurement
) -> Iterator[Note]:
    frames = measured.frames.sum() / measured.runs
    if measured.runs == 1:
        yield from _single_run(settings, group, frames)
    cold = [] if tally.unstable else list(_warm_up(settings, group, tally, frames))
    yield from cold
    if settling.is_transient(group) or not tally.unstable:
        yield from _pending(settings, group, tally, summary, bool(cold), measured.runs)
    if group.keeps_newest or settings.stop.metric == "age_mean":
        yield from _age(settings, group, tally, summary, measured.frames.sum())
    yield from _window(settings, group, int(measured.layout[:, 1:].sum(axis=1).max()))


def _age(
    settings: Settings, group: Group, tally: Tally, summary: Summary, frames: float
) -> Iterator[Note]:
    age, delivered = summary.metrics["age_mean"], tally["delivered"].sum()
    if age.high is not None or tally.unstable or not delivered or settling.is_transient(group):
        return
    finding = "The run is too short to give the age of information an interval"
    if age.value is None:
        finding = "The age of information is undefined until every terminal has had a delivery"
    # Every terminal has had a delivery after about ln(count) mean gaps between deliveries.
    gaps = math.log(group.count) + TRUSTED_MEMORIES
    needed = max(gaps * group.in_use * frames / delivered, 2 * frames)
    yield warning("no_age", finding, [lengths.raise_to(settings, "duration", needed)])


def _single_run(settings: Settings, group: Group, frames: float) -> Iterator[Note]:
    if settling.is_transient(group):
        finding = "The traffic changes over time, so one run's intervals are too wide"
        yield warning("one_draw", finding, [_MORE_RUNS])
    elif isinstance(group.traffic, Periodic):
        packets = settings.packets_a_frame(group) * frames
        if packets > 2 * group.count * group.traffic.cut:
            yield warning(
                "one_draw",
                "Periodic terminals keep their phases, so the intervals hold for this draw of "
                "phases only",
                [_MORE_RUNS],
            )
    if settling.fade_frames(settings, group, frames) == math.inf and Radio(settings).has_levels:
        finding = "Terminals keep their shadows, so the intervals hold for this draw of them only"
        yield warning("one_draw", finding, [_MORE_RUNS])


def _warm_up(settings: Settings, group: Group, tally: Tally, frames: float) -> Iterator[Note]:
    # The geometry, fades and stores on board are part of the memory, but hold no terminal back.
    is_own = tally.memory > geometry.coverage_of(settings).change_s / settings.frame_s
    is_own &= tally.memory > stability.fade_memory(settings, group, frames)
    backlog = tally.memory - settling.store_frames(settings) if is_own else 0
    needed = max(settling.settling_frames(settings, group), 2 * backlog)
    if needed / 2 - settings.frames(settings.warmup) > _COLD_SHARE * frames:
        later = "".join(
            f", and start {other.name} after that"
            for other in settings.terminals
            if isinstance(other.traffic, Burst | Replay)
            and other.traffic.start < needed * settings.frame_s
        )
        yield warning(
            "short_warmup",
            f"{_with_stalls(settings, 'retries or queues').capitalize()} take longer to build up "
            "than the warm-up lasts, so the run starts too empty and its figures may be too good",
            [lengths.raise_to(settings, "warmup", needed, later)],
        )


def _pending(
    settings: Settings, group: Group, tally: Tally, summary: Summary, cold: bool, runs: int
) -> Iterator[Note]:
    """Yield a note if packets that are still pending at the end could bias the estimates.

    In a steady state they do not: the packets carried over from the warm-up stand in for them.
    """
    counts = tally.counts
    unseen = counts.pending if settling.is_transient(group) else counts.pending - tally.handed_over
    if unseen <= 0:
        return
    finished = counts.generated - counts.pending
    worst = (finished - counts.delivered + unseen) / (finished + unseen)
    if not settling.is_transient(group):
        # Packets that wait for a pass are a normal backlog, which rises and falls with the passes.
        unseen -= round(settings.packets_a_frame(group) * settling.wait_frames(settings) * runs)
        deviations = _POISSON_DEVIATIONS if cold or not tally.memory else _BACKLOG_DEVIATIONS
        chance = deviations * (counts.pending + tally.handed_over) ** 0.5
        past_interval = tally.memory and worst > (summary.metrics["failure_rate"].high or 0)
        if unseen < min(chance, finished) or not (
            past_interval or unseen > _MANY_PENDING * counts.generated
        ):
            return
        change = Change("raise", "warmup", "and duration")
    elif settings.duration.at_least:
        change = Change("its policy holds them back, so check", key_of(settings, group, "policy"))
    else:
        change = Change("raise", "duration", "or leave it out to run until they have settled")
    yield warning(
        "pending",
        f"{counts.pending:,} of {counts.generated:,} packets are still pending. The figures leave "
        f"them out, so the share that fails could be up to {worst:.3g}, and delays longer",
        [change],
    )


def _window(settings: Settings, group: Group, end: int) -> Iterator[Note]:
    traffic, code = group.traffic, "unmeasured_traffic"
    start_s, end_s = settings.frames(settings.warmup) * settings.frame_s, end * settings.frame_s
    if isinstance(traffic, Burst):
        if traffic.start < start_s:
            later = Change("raise", key_of(settings, group, "traffic.start"))
            finding = f"The burst begins in the warm-up, before {start_s:.4g} s"
            yield warning(code, finding, [later, Change("lower", "warmup")])
        if traffic.start + traffic.window > end_s and not settings.duration.at_least:
            yield warning(
                code, f"The burst goes on after the run's end at {end_s:.4g} s", [_LONGER]
            )
    if isinstance(traffic, Replay) and traffic.file:
        rng = stream(settings.seed, "arrivals", settings.terminals.index(group))
        times = traffic.times_s(settings.frame_s, rng)
        if early := int((times < start_s).sum()):
            yield warning(
                code,
                f"{early:,} of {times.size:,} rows of traffic fall in the warm-up, before "
                f"{start_s:.4g} s",
                [Change("set", "warmup", "to 0 frames to measure them")],
            )
        if late := int((times >= end_s).sum()):
            yield warning(
                code,
                f"{late:,} of {times.size:,} rows of traffic come after the run's end at "
                f"{end_s:.4g} s",
                [Change("raise", "duration", f"past {times.max():.6g} s to send them")],
            )
