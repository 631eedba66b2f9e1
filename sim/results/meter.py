"""The listener that measures a network."""

from dataclasses import replace

import numpy as np

from sim.network.batches import BATCHES, BatchPlan
from sim.network.records import Frame
from sim.results import intervals
from sim.results.headers import HeaderTally
from sim.results.tally import FATES, Tally
from sim.results.timeline import Timeline
from sim.results.types import Estimate, PointResult, Summary
from sim.scenario.schema import Settings

_STEADY_ONLY = ("delay_mean", "delay_p50", "delay_p95", "delay_p99", "queue_mean")


class Meter:
    """A packet is measured if the frame that settles its fate is."""

    def __init__(self, settings: Settings, plan: BatchPlan) -> None:
        self._settings, self._plan, self._frame_s = settings, plan, settings.frame_s
        self._tallies = [Tally(settings, group.count) for group in settings.terminals]
        self._frames = [0] * BATCHES
        self._headers = HeaderTally()
        self._timeline = Timeline(plan.warmup * self._frame_s, self._frame_s, settings.frame.slots)
        self._delays: list[list[float]] = [[] for _ in self._tallies]
        self._unflushed = self._busy_frames = 0
        self._enter(0)
        self.frames = self.lost = 0

    def record(self, frame: Frame) -> None:
        if frame.index < self._plan.warmup:
            for packet in frame.arrivals:
                self._tallies[packet.group].handed_over += 1
            for packet in frame.finished:
                self._tallies[packet.group].handed_over -= 1
            return
        batch = self._plan.batch(frame.index)
        if batch != self.batch or self._unflushed > 8192:
            self._enter(batch)
        self.frames += 1
        self._frames[batch] += 1
        self._record_terminals(frame)
        self._record_fates(frame)
        if frame.reception.headers:
            self._headers.add(batch, self._settings.frame.slots, frame.reception.headers)

    def _enter(self, batch: int) -> None:
        """Move the delays that have been collected into the histograms, and go on with `batch`."""
        for tally, delays in zip(self._tallies, self._delays, strict=True):
            if delays:
                tally.delays.add(self.batch, delays)
                delays.clear()
        self.batch: int = batch
        self._unflushed = 0
        self._sums = [tally.batches[batch] for tally in self._tallies]

    def _record_terminals(self, frame: Frame) -> None:
        sums, end_s = self._sums, frame.end_s
        for group, queued in enumerate(frame.queued):
            sums[group].queued_s += queued * self._frame_s
        for packet in frame.arrivals:
            own, tally = sums[packet.group], self._tallies[packet.group]
            own.arrivals += 1
            if packet.cause != "queue_full":
                own.queued_s += end_s - packet.generated_s
            if packet.queue_length > tally.queue_max:
                tally.queue_max = packet.queue_length
        for packet, slots in zip(frame.packets, frame.slots, strict=True):
            sums[packet.group].replicas += len(slots)

    def _record_fates(self, frame: Frame) -> None:
        arrival_s = frame.end_s + self._settings.link.propagation
        delivered, total_s = 0, 0.0
        for packet in frame.finished:
            own = self._sums[packet.group]
            if packet.cause is None:
                own.delivered += 1
                delivered += 1
                total_s += (delay_s := arrival_s - packet.generated_s)
                self._delays[packet.group].append(delay_s)
                continue
            self._tallies[packet.group].causes[packet.cause] += 1
            if packet.fate == "dropped":
                own.dropped += 1
                continue
            self.lost += 1
            if packet.fate == "lost":
                own.lost += 1
            else:
                own.corrupted += 1
        self._unflushed += delivered
        self._busy_frames += bool(frame.finished)
        if len(self._tallies) > 1:
            for group in {packet.group for packet in frame.finished}:
                self._tallies[group].busy_frames += 1
        self._timeline.add(len(frame.arrivals), delivered, total_s, frame.backlog)

    def _total(self) -> Tally:
        self._enter(self.batch)
        total = Tally(self._settings, self._settings.terminal_count)
        for tally in self._tallies:
            total.include(tally)
        total.busy_frames = self._busy_frames
        return total

    def estimate(self, metric: str) -> Estimate:
        """Return a metric as it stands so far."""
        return self._total().summary(np.array(self._frames, np.float64)).metrics[metric]

    def result(self, stopped_by: str) -> PointResult:
        settings, frames, total = self._settings, np.array(self._frames, np.float64), self._total()
        unstable = self._timeline.keeps_growing()

        def summary(tally: Tally) -> Summary:
            figures = tally.summary(frames)
            undefined = dict.fromkeys(_STEADY_ONLY if unstable else (), Estimate())
            return replace(figures, metrics=figures.metrics | undefined)

        overall, groups = summary(total), {}
        if len(self._tallies) > 1:
            groups = {
                g.name: summary(t) for g, t in zip(settings.terminals, self._tallies, strict=True)
            }
            sums = np.array([[tally.column(fate) for tally in self._tallies] for fate in FATES])
            overall.metrics["fairness"] = intervals.fairness(sums[0], sums.sum(axis=0))
        if settings.receiver.headers == "detected":
            overall.metrics.update(self._headers.metrics())
        return PointResult(
            overall.metrics,
            overall.counts,
            overall.causes,
            groups=groups,
            slots=self.frames * settings.frame.slots,
            stopped_by=stopped_by,
            unstable=unstable,
            timeline=self._timeline.intervals(),
            delay_cdf=total.delays.cdf(),
        )
