"""The listener that measures a network, in mini-batches of consecutive frames."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.measure import elevations, tally
from sim.measure.batches import BATCHES, MINI_BATCHES
from sim.measure.clusters import FrameClusters
from sim.measure.group_meter import GroupMeter
from sim.measure.measurement import Measurement
from sim.measure.places import PlaceMeter
from sim.measure.plan import MeterPlan
from sim.measure.receivers import ReceiverMeter
from sim.measure.recordings import Recordings
from sim.measure.spells import Spells
from sim.measure.timeline import FINE_BINS, Timeline
from sim.network.records import Decisions, Frame, IdlePeriod, Packet
from sim.stats.sums import Sums

_MOST_PASSES = 1000
"""The most passes that a result lists."""
_MOST_UNFLUSHED = 8192
"""Packets that are kept in lists before they are summed into arrays, which bounds the memory."""


class Meter:
    """A packet counts if its fate is settled in a measured frame, wherever it was generated."""

    def __init__(self, plan: MeterPlan) -> None:
        self._plan, self._batches, self._frame_s = plan, plan.batches, plan.frame_s
        self.groups = [GroupMeter(each, plan) for each in plan.groups]
        self._spells = Spells(plan.verdict_frames) if plan.verdict_frames else None
        terminals, receivers = sum(group.terminals for group in plan.groups), len(plan.receivers)
        self._places = PlaceMeter(plan.cell_deg, plan.places, terminals) if plan.moves else None
        self._receivers = ReceiverMeter(receivers, len(plan.stations)) if receivers else None
        self._sums = tally.blank(MINI_BATCHES, len(plan.groups))
        self._clusters = FrameClusters(len(plan.groups))
        self._elevations = elevations.ElevationMeter() if plan.moves else None
        bands = elevations.BANDS if plan.moves else 0
        self._bands = Sums.zeros(elevations.COLUMNS, MINI_BATCHES, bands)
        self._timeline = Timeline(self._batches.warmup * plan.frame_s, plan.frame_s, plan.slots)
        if self._batches.pass_ends:
            self._timeline.most_bins = FINE_BINS
        self._recordings, self._warming = Recordings(), set[Packet]()
        self._mini_batch = self._unflushed = self._pass = 0
        self._width, self._mini_batch_end = 1, self._batches.end_of(0, 1)
        self.frames = self.lost = 0

    @property
    def mini_batch_complete(self) -> bool:
        return self.frames == self._mini_batch_end

    def record(self, frame: Frame, decisions: Decisions) -> None:
        if frame.recorded:
            self._recordings.add(frame)
        if frame.index < self._batches.warmup:
            self._warm_up(frame)
            return
        if not self.frames:
            self._end_warm_up(frame.start_s)
        if self.frames == self._mini_batch_end:
            self._next_mini_batch()
        elif self._unflushed > _MOST_UNFLUSHED:
            self._flush()
        self.frames += 1
        if not self._batches.pass_ends or self._is_new_pass():
            self._clusters.begin()
            if self._elevations:
                self._elevations.clusters.begin()
        self._record_terminals(frame)
        self._clusters.add(frame, decisions, self._record_fates(frame))
        if self._spells:
            self._spells.add(sum(decoded.causes[0] is not None for decoded in decisions))
        if self._elevations:
            for decoded in decisions:
                self._elevations.add(decoded, [group.counters for group in self.groups])
        if self._places:
            self._places.add(frame)
        if self._plan.has_shadows:
            self._record_shadows(frame)
        if self._receivers:
            self._receivers.add(frame)
        if errors := frame.reception.headers:
            self._sums.values[self._mini_batch, 0, -len(errors) :] += errors
            if self._spells and not self._receivers:
                self._sums["receptions"][self._mini_batch, 0] += 1

    def room(self, first: int) -> int:
        """Return the frames from number `first` to the end of the warm-up or of a mini-batch."""
        if first < self._batches.warmup:
            return self._batches.warmup - first
        if self.mini_batch_complete:
            self._next_mini_batch()
        return self._mini_batch_end - self.frames

    def skip(self, idle: IdlePeriod) -> None:
        """Record idle frames, for which there is `room`."""
        if idle.first < self._batches.warmup:
            self._arrive_early(idle.arrivals)
            return
        if not self.frames:
            self._end_warm_up(idle.first * self._frame_s)
        self.frames += idle.frames
        for group, queued in zip(self.groups, idle.queued, strict=True):
            group.counters.queued_s += idle.frames * queued * self._frame_s
            group.counters.unfinished += idle.frames * group.unfinished
        end = idle.first + idle.frames
        self._record_arrivals(idle.arrivals, end * self._frame_s)
        for packet, index in zip(idle.arrivals, idle.arrival_frames, strict=True):
            self.groups[packet.group].counters.unfinished += end - index
        self._timeline.add_idle(idle)
        if self._spells:
            self._spells.add(0, idle.frames)

    def _warm_up(self, frame: Frame) -> None:
        if self._receivers:
            self._receivers.add(frame)
        self._arrive_early(frame.arrivals)
        self._warming.difference_update(frame.finished)
        for packet in frame.finished:
            self.groups[packet.group].finish_early(packet, frame)

    def _arrive_early(self, packets: Sequence[Packet]) -> None:
        self._warming.update(packets)
        for packet in packets:
            self.groups[packet.group].arrive_early()

    def _end_warm_up(self, start_s: float) -> None:
        """Count what the warm-up has left unfinished, and the queues as they stand."""
        queues: Counter[tuple[int, int]] = Counter()
        for packet in self._warming:
            self.groups[packet.group].handed_over += 1
            left_s = packet.finished_s if packet.first_sent_s is None else packet.first_sent_s
            if left_s is None or left_s >= start_s:
                queues[packet.group, packet.terminal] += 1
        for (at, _), length in queues.items():
            self.groups[at].queue_max = max(self.groups[at].queue_max, length)
        self._warming.clear()
        if self._receivers:
            self._receivers.start(start_s)
        for ages in filter(None, (group.ages for group in self.groups)):
            ages.add_to(tally.Counters(), start_s + self._plan.propagation_s)

    def _is_new_pass(self) -> bool:
        assert self._batches.pass_ends
        before = self._pass
        while self.frames > self._batches.pass_ends[self._pass]:
            self._pass += 1
        return self._pass > before

    def _record_arrivals(self, packets: Sequence[Packet], end_s: float) -> None:
        groups = self.groups
        for packet in packets:
            own = groups[packet.group]
            own.unfinished += 1
            counters = own.counters
            counters.arrivals += 1
            if packet.cause != "queue_full":
                counters.queued_s += end_s - packet.generated_s
            if packet.queue_length > own.queue_max:
                own.queue_max = packet.queue_length

    def _record_terminals(self, frame: Frame) -> None:
        groups, end_s = self.groups, frame.end_s
        self._record_arrivals(frame.arrivals, end_s)
        for sent in frame.own_frames:  # a packet has left its queue within the period
            if (packet := sent.packets[0]).first_sent_s == sent.start_s:
                groups[packet.group].counters.queued_s -= end_s - sent.start_s
        for position, powers_db in frame.powers_db.items():
            groups[frame.packets[position].group].powers_db += powers_db
            self._unflushed += 1
        if len(groups) == 1:
            groups[0].counters.attempts += len(frame.slots)
            groups[0].counters.replicas += sum(map(len, frame.slots))
            return
        for packet, slots in zip(frame.packets, frame.slots, strict=True):
            counters = groups[packet.group].counters
            counters.attempts += 1
            counters.replicas += len(slots)

    def _record_fates(self, frame: Frame) -> int:
        """Return the number of sent packets whose fate the frame has settled."""
        groups, delivered, lost, total_s = self.groups, 0, 0, 0.0
        for packet in frame.finished:
            if packet.cause is None:
                delivered += 1
                total_s += groups[packet.group].deliver(packet, frame)
            else:
                lost += packet.fate != "dropped"
                groups[packet.group].fail(packet, frame)
        for at, queued in enumerate(frame.queued):
            group = groups[at]
            group.counters.queued_s += queued * self._frame_s
            group.counters.unfinished += group.unfinished
        self.lost += lost
        self._unflushed += delivered
        self._timeline.add(len(frame.arrivals), delivered, total_s, frame.backlog)
        return delivered + lost

    def _record_shadows(self, frame: Frame) -> None:
        for packet in frame.finished:
            if terminals := self.groups[packet.group].terminals:
                terminals.add(packet)
        if not self._elevations:  # which sums the levels under a satellite that moves
            for packet, slots, link in zip(frame.packets, frame.slots, frame.sights, strict=True):
                self.groups[packet.group].counters.esn0_db += link.esn0_db * len(slots)

    def _flush(self) -> None:
        """Move the counters into the arrays. Ages are at the gateway, one propagation later."""
        mini_batch = self._mini_batch
        now_s = (self._batches.warmup + self.frames) * self._frame_s + self._plan.propagation_s
        for part, group in enumerate(self.groups, 1):
            group.flush(mini_batch, self._sums.at(mini_batch, part), now_s)
        self._sums.at(mini_batch).add(self._clusters.take())
        if self._elevations:
            self._bands.at(mini_batch).add(self._elevations.take())
        if self._receivers:
            self._sums.at(mini_batch, 0).add(self._receivers.take())
        self._unflushed = 0

    def _next_mini_batch(self) -> None:
        """Start the next mini-batch. When all rows are in use, merge neighbours in pairs."""
        self._flush()
        while self.mini_batch_complete:  # a run of under 32 frames has empty ones
            self._mini_batch += 1
            if self._mini_batch == MINI_BATCHES:
                self._mini_batch, self._width = BATCHES, 2 * self._width
                delays = (each for g in self.groups for each in (g.delays, g.message_delays))
                histograms = (each.counts for each in delays if each)
                for rows in self._sums.values, self._bands.values, *histograms:
                    rows[:BATCHES], rows[BATCHES:] = rows[::2] + rows[1::2], 0
            self._mini_batch_end = self._batches.end_of(self._mini_batch, self._width)

    def mini_batches(self) -> Measurement:
        """Return what has been counted so far, with each mini-batch as a unit."""
        self._flush()
        batches, stop = self._batches, self._mini_batch + 1
        ends = np.minimum([batches.end_of(at, self._width) for at in range(stop)], self.frames)
        (starts,) = np.diff(ends, prepend=0).nonzero()
        if batches.pass_ends:  # an empty mini-batch joins the next, as the wait for its pass
            starts = np.append(0, self._sums["used_frames"][:stop, 0].nonzero()[0][:-1] + 1)
        firsts = np.append(0, ends)[starts]
        frames = np.diff(firsts, append=self.frames).astype(np.float64)
        whole, *own = tally.parts_of(self._sums.regrouped(starts, stop))
        tallies = [
            group.tally(sums, starts, stop) for group, sums in zip(self.groups, own, strict=True)
        ]
        if self._spells and not batches.pass_ends:  # a pass is a batch and a cluster already
            spell = self._spells.spell()
            tallies = [replace(each, memory=spell.frames) for each in tallies]
            tally.allow_for_spells([whole, *own], spell.failures)
        totals = self._receivers.totals() if self._receivers and self._plan.moves else (None, None)
        return Measurement(
            np.column_stack([0 * frames, batches.warmup + firsts, frames]),
            whole,
            tallies,
            self._timeline,
            bands=self._bands.regrouped(starts, stop) if self._elevations else None,
            passes=self.passes(),
            recordings=self._recordings,
            satellites=totals[0],
            stations=totals[1],
            places=self._places.table() if self._places else None,
        )

    def passes(self) -> tuple[tuple[float, float], ...]:
        """Return the passes within the measured frames, if traffic comes in passes."""
        if not (ends := self._batches.pass_ends):
            return ()
        start_s = self._timeline.start_s
        found = ends.sky.passes(start_s, start_s + self.frames * self._frame_s)
        return tuple(itertools.islice(found, _MOST_PASSES))
