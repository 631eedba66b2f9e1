"""The listener that measures a network."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple, replace

import numpy as np

from phy.arrays import Floats
from sim.network import waits
from sim.network.records import ON_PURPOSE, Frame, Lull, Packet
from sim.radio.bursts import HeaderErrors
from sim.results import elevations, powers, split, stability
from sim.results.ages import Ages
from sim.results.arrays import merged
from sim.results.batches import BATCHES, STRETCHES, BatchPlan, batch_starts
from sim.results.delays import Delays
from sim.results.measurement import Measurement
from sim.results.recordings import Recordings
from sim.results.tally import COLUMNS, Sums, Tally
from sim.results.timeline import FINE_BINS, Timeline
from sim.scenario import geometry, settling
from sim.scenario.schema import Settings
from sim.scenario.traffic import Constant, Poisson

_MOST_PASSES = 1000


class Meter:
    """A packet is measured if the frame that settles its fate is."""

    def __init__(self, settings: Settings, plan: BatchPlan) -> None:
        self._settings, self._plan, self._frame_s = settings, plan, settings.frame_s
        groups, propagation_s = settings.terminals, settings.propagation_s
        self._tallies = [
            Tally(
                np.zeros((STRETCHES, len(COLUMNS))),
                Delays(self._frame_s, propagation_s, np.zeros((STRETCHES, 0))),
                Counter(),
            )
            for _ in groups
        ]
        self._headers = np.zeros((STRETCHES, len(HeaderErrors._fields)))
        self._timeline = Timeline(plan.warmup * self._frame_s, self._frame_s, settings.frame.slots)
        if plan.pass_ends:
            self._timeline.most_bins = FINE_BINS
        self._sky = geometry.sky_of(settings)
        self._elevations = np.zeros((STRETCHES, elevations.COLUMNS if self._sky else 0))
        self._sights = [0.0] * self._elevations.shape[1]
        self._sums = [Sums() for _ in groups]
        self._delays: list[list[float]] = [[] for _ in groups]
        self._waited: list[dict[int, Iterable[float]]] = [{} for _ in groups]
        """By the place in `_delays`: the parts up to the last attempt."""
        self._powers_db: list[list[float]] = [[] for _ in groups]
        firsts = itertools.accumulate((group.count for group in groups), initial=0)
        self._ages = [Ages.of(settings, *each) for each in zip(groups, firsts, strict=False)]
        self._recordings = Recordings()
        self._chains_s = [0.0] * len(groups)
        self._warming: set[Packet] = set()
        self._stretch = self._unflushed = self._busy_frames = 0
        self._width, self._stretch_end = 1, plan.end_of(0, 1)
        self._passing = {
            at: settling.passing_packets(g) for at, g in enumerate(groups) if settling.is_passing(g)
        }
        self._arrived, self._propagation_s = [0] * len(groups), propagation_s
        self.unfinished = [0] * len(groups)
        """For each group, the packets that are under way."""
        self.frames = self.lost = 0

    @property
    def passing_settled(self) -> bool:
        """Whether every packet of every burst and file has met its fate."""
        return all(
            self._arrived[at] + self._sums[at].arrivals == packets and not self.unfinished[at]
            for at, packets in self._passing.items()
        )

    @property
    def stretch_complete(self) -> bool:
        return self.frames == self._stretch_end

    def record(self, frame: Frame) -> None:
        if frame.recorded:
            self._recordings.add(frame)
        if frame.index < self._plan.warmup:
            self._warm_up(frame)
            return
        if not self.frames:
            self._take_over(frame.start_s)
        if self.frames == self._stretch_end:
            self._next_stretch()
        elif self._unflushed > 8192:
            self._flush()
        self.frames += 1
        self._record_terminals(frame)
        self._record_fates(frame)
        if frame.sights:
            elevations.add_frame(frame, frame.end_s + self._propagation_s, self._sights, self._sums)
        if frame.reception.headers:
            self._headers[self._stretch] += frame.reception.headers

    def _warm_up(self, frame: Frame) -> None:
        self._warming.update(frame.arrivals)
        self._warming.difference_update(frame.finished)
        for packet in frame.arrivals:
            self.unfinished[packet.group] += 1
            self._arrived[packet.group] += 1
        for packet in frame.finished:
            self.unfinished[packet.group] -= 1
            if packet.cause is None and (ages := self._ages[packet.group]):
                ages.deliver(packet.terminal, packet.generated_s, frame.end_s + self._propagation_s)
            if packet.attempts > 1:
                self._note_chain(packet, frame)

    def _note_chain(self, packet: Packet, frame: Frame) -> None:
        chain_s = frame.start_s - (packet.first_sent_s or 0)
        if chain_s > self._chains_s[packet.group]:
            self._chains_s[packet.group] = chain_s

    def skip(self, lull: Lull) -> int:
        """Record a lull up to the end of the warm-up or of a stretch. Return the frames taken."""
        if lull.first < self._plan.warmup:
            return min(lull.frames, self._plan.warmup - lull.first)
        if not self.frames:
            self._take_over(lull.first * self._frame_s)
        if self.stretch_complete:
            self._next_stretch()
        frames = min(lull.frames, self._stretch_end - self.frames)
        self.frames += frames
        for sums, unfinished, queued in zip(self._sums, self.unfinished, lull.queued, strict=True):
            sums.queued_s += frames * queued * self._frame_s
            sums.unfinished += frames * unfinished
        self._timeline.add_empty(frames, lull.backlog)
        return frames

    def _take_over(self, start_s: float) -> None:
        """Count what the warm-up has left unfinished, and the queues as they stand."""
        queues: Counter[tuple[int, int]] = Counter()
        for packet in self._warming:
            self._tallies[packet.group].handed_over += 1
            left_s = packet.finished_s if packet.first_sent_s is None else packet.first_sent_s
            if left_s is None or left_s >= start_s:
                queues[packet.group, packet.terminal] += 1
        for (group, _), length in queues.items():
            self._tallies[group].queue_max = max(self._tallies[group].queue_max, length)
        self._warming.clear()
        for ages in filter(None, self._ages):
            ages.add_to(Sums(), start_s + self._propagation_s)

    def _flush(self) -> None:
        """Move what has been collected into the tallies."""
        now_s = (self._plan.warmup + self.frames) * self._frame_s + self._propagation_s
        for tally, sums, delays, waited, powers_db, ages in zip(
            self._tallies,
            self._sums,
            self._delays,
            self._waited,
            self._powers_db,
            self._ages,
            strict=True,
        ):
            if ages:
                ages.add_to(sums, now_s)
            if powers_db:
                terms = powers.terms(np.array(powers_db)).sum(axis=0)
                sums.extra_energy, sums.power_db, sums.squared_db = terms
                powers_db.clear()
            if delays:
                delays_s = np.array(delays)
                tally.delays.add(self._stretch, delays_s)
                parts = split.of(tally.delays, delays_s, self._parts(delays_s, waited))
                tally.split = split.added(tally.split, parts)
                sums.delivered, sums.delay_s = len(delays), sum(delays)
                delays.clear()
            tally.sums[self._stretch] += astuple(sums)
        self._elevations[self._stretch] += self._sights
        self._sights = [0.0] * len(self._sights)
        self._arrived = [
            n + sums.arrivals for n, sums in zip(self._arrived, self._sums, strict=True)
        ]
        self._sums, self._unflushed = [Sums() for _ in self._sums], 0

    def _parts(self, delays_s: Floats, waited: dict[int, Iterable[float]]) -> Floats:
        """Return (packets, PARTS), and empty `waited`. Most have only waited for their frame."""
        seconds, column = np.zeros((delays_s.size, len(waits.PARTS))), waits.PARTS.index
        seconds[:, column("frame")] = delays_s - self._frame_s - self._propagation_s
        if waited:
            seconds[list(waited)] = list(map(list, waited.values()))
            waited.clear()
        seconds[:, column("air")] += self._frame_s
        seconds[:, column("propagation")] += self._propagation_s
        return seconds

    def _next_stretch(self) -> None:
        self._flush()
        while self.stretch_complete:  # a run of under 32 frames has empty ones
            self._stretch += 1
            if self._stretch == STRETCHES:
                self._stretch, self._width = BATCHES, 2 * self._width
                tallies = (rows for tally in self._tallies for rows in tally.rows)
                for rows in self._headers, self._elevations, *tallies:
                    rows[:BATCHES], rows[BATCHES:] = rows[::2] + rows[1::2], 0
            self._stretch_end = self._plan.end_of(self._stretch, self._width)

    def _record_terminals(self, frame: Frame) -> None:
        sums, end_s, unfinished = self._sums, frame.end_s, self.unfinished
        for packet in frame.arrivals:
            own = sums[packet.group]
            own.arrivals += 1
            unfinished[packet.group] += 1
            if packet.cause != "queue_full":
                own.queued_s += end_s - packet.generated_s
            if packet.queue_length > self._tallies[packet.group].queue_max:
                self._tallies[packet.group].queue_max = packet.queue_length
        for position, powers_db in frame.powers_db.items():
            self._powers_db[frame.packets[position].group] += powers_db
            self._unflushed += 1
        if len(sums) == 1:
            sums[0].attempts += len(frame.slots)
            sums[0].replicas += sum(map(len, frame.slots))
            return
        for packet, slots in zip(frame.packets, frame.slots, strict=True):
            sums[packet.group].attempts += 1
            sums[packet.group].replicas += len(slots)

    def _record_fates(self, frame: Frame) -> None:
        arrival_s, sums, unfinished = frame.end_s + self._propagation_s, self._sums, self.unfinished
        delivered, total_s = 0, 0.0
        for packet in frame.finished:
            group = packet.group
            unfinished[group] -= 1
            if packet.attempts > 1:
                self._note_chain(packet, frame)
            if packet.cause is None:
                delivered += 1
                total_s += (delay_s := arrival_s - packet.generated_s)
                if packet.waits:
                    parts = waits.totals(packet.generated_s, packet.waits).values()
                    self._waited[group][len(self._delays[group])] = parts
                self._delays[group].append(delay_s)
                if ages := self._ages[group]:
                    ages.deliver(packet.terminal, packet.generated_s, arrival_s)
                continue
            self._tallies[group].causes[packet.cause] += 1
            if packet.fate == "dropped":
                sums[group].dropped += 1
                sums[group].withdrawn += packet.cause in ON_PURPOSE
                left_s = packet.finished_s or 0
                if packet.cause == "replaced" and left_s >= frame.start_s:
                    sums[group].queued_s -= frame.end_s - left_s
                continue
            self.lost += 1
            if packet.fate == "lost":
                sums[group].lost += 1
            else:
                sums[group].corrupted += 1
        for group, queued in enumerate(frame.queued):
            sums[group].queued_s += queued * self._frame_s
            sums[group].unfinished += unfinished[group]
        if frame.finished:
            self._unflushed += delivered
            self._busy_frames += 1
            if len(sums) > 1:
                for group in {packet.group for packet in frame.finished}:
                    self._tallies[group].busy_frames += 1
        self._timeline.add(len(frame.arrivals), delivered, total_s, frame.backlog)

    def stretches(self) -> Measurement:
        """Return what has been counted so far, with each stretch as a batch."""
        self._flush()
        stop = self._stretch + 1
        ends = np.minimum([self._plan.end_of(at, self._width) for at in range(stop)], self.frames)
        (starts,) = np.diff(ends, prepend=0).nonzero()
        if self._plan.pass_ends:  # a stretch in which nobody sent is part of the wait for a pass
            starts = np.append(0, self._elevations[:stop, 0].nonzero()[0][:-1] + 1)
        firsts, groups = np.append(0, ends)[starts], []
        frames = np.diff(firsts, append=self.frames).astype(np.float64)
        for group, kept, chain_s in zip(
            self._settings.terminals, self._tallies, self._chains_s, strict=True
        ):
            tally = kept.regrouped(starts, stop)
            tally.unstable = stability.is_unstable(self._settings, group, tally, frames)
            chain = round(chain_s / self._frame_s)
            tally.memory = stability.memory(self._settings, group, tally, chain)
            tally.busy_frames = self._trials(tally.busy_frames, tally.finished)
            groups.append(tally)
        return Measurement(
            np.column_stack([0 * frames, self._plan.warmup + firsts, frames]),
            groups,
            self._trials(self._busy_frames, sum(tally.finished for tally in groups)),
            merged(self._headers, starts, stop),
            np.zeros(0),
            self._timeline,
            elevations=merged(self._elevations, starts, stop),
            passes=self.passes(),
            recordings=self._recordings,
        )

    def _trials(self, busy_frames: int, finished: Floats | int) -> int:
        """The frames of one pass are no independent trials."""
        if not self._plan.pass_ends:
            return busy_frames
        return min(busy_frames, int(np.count_nonzero(finished)) * self._width)

    def passes(self) -> tuple[tuple[float, float], ...]:
        if not self._sky or not self._plan.pass_ends:
            return ()
        start_s = self._timeline.start_s
        found = self._sky.passes(start_s, start_s + self.frames * self._frame_s)
        return tuple(itertools.islice(found, _MOST_PASSES))


def in_batches(stretches: Measurement, settings: Settings, runs: int, table: Floats) -> Measurement:
    """Join the stretches of one of so many `runs` into batches that outlast its memory.

    Only Poisson and constant traffic are the same all through a run. With any other, or under a
    sky that changes, a run among others is one batch.
    """
    survey = geometry.survey_of(settings)
    ergodic = (not survey or survey.is_steady) and all(
        isinstance(g.traffic, Poisson | Constant) and not g.policy.plugin
        for g in settings.terminals
    )
    most = max(BATCHES // runs, 1) if ergodic or runs == 1 else 1
    count, frames = len(stretches.layout), int(stretches.frames.sum())
    starts = batch_starts(count, frames, stretches.memory, most, runs == 1)
    return replace(
        stretches,
        layout=np.column_stack(
            [stretches.layout[starts, :2], merged(stretches.frames, starts, count)]
        ),
        groups=[tally.regrouped(starts, count) for tally in stretches.groups],
        headers=merged(stretches.headers, starts, count),
        elevations=merged(stretches.elevations, starts, count),
        table=table,
    )
