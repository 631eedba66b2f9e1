"""One pass over a trace, in memory that does not grow with it."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pyarrow.dataset as ds

from phy.arrays import Floats, Indices
from sim.measure import split
from sim.measure.delays import Delays
from sim.measure.timeline import FINE_BINS
from sim.measure.types import Counts, GroupResult, Interval, PointResult
from sim.stats.estimate import Estimate
from sim.views.traces.batches import COLUMNS, RELAY_COLUMNS, PacketBatch
from sim.views.traces.bins import Bins
from sim.views.traces.choice import Choice
from sim.views.traces.passes import Passes
from sim.views.traces.reader import Trace
from sim.views.traces.selection import Selection
from sim.views.wording import CAUSES

_CELLS = 24_000
"""The explorer's bins for one point, over all groups. A page has at most twice as many."""


class _Sums:
    """A group's packets."""

    def __init__(self, trace: Trace) -> None:
        self.fates, self.causes = Counter[str](), Counter[str]()
        least_s = trace.header.slot_s if trace.own_frames else trace.frame_s
        self.delays = Delays(least_s, trace.header.propagation_s, np.zeros((1, 0)))
        self.split = split.blank()


class TraceSummary:
    """`share` is the part of the explorer's page that this trace may fill."""

    def __init__(self, trace: Trace, choice: Choice, slowest: int, share: float = 1) -> None:
        self.trace, self.choice, self.share, frame_s = trace, choice, share, trace.frame_s
        self.groups = [choice.group] if choice.group else trace.groups
        first = int((choice.start_s or 0) / frame_s)
        end = min(math.ceil((choice.end_s or 1e18) / frame_s), trace.frames)
        counted = first if choice.is_window else trace.header.warmup_frames
        count = max(len(self.groups), 1)
        frames, most = range(first, max(end, first)), int(_CELLS * min(2 * share, 1)) // count
        self.bins = Bins(frames, most, count)
        """An attempt counts when it was sent, and a fate in the frame that settled it."""
        self.by_generation = Bins(frames, most, count)
        """The fates again, by the frames in which their packets were generated."""
        self.passes = Passes(trace, frames, count)
        self._course = Bins(
            range(counted, max(end, counted)), FINE_BINS if trace.header.passes else 128, count
        )
        self.sums = [_Sums(trace) for _ in self.groups]
        self.selection = Selection(len(self.groups), self.bins.frames, slowest)
        self.examples: dict[str, int] = {}
        """A packet for each cause."""
        self.has_group_backlogs = trace.names_waits or len(trace.groups) == 1
        ended = ds.field("finished_frame")
        where = (ended >= first) | ended.is_null() | (ds.field("finished_s") >= first * frame_s)
        where &= ds.field("generated_s") < end * frame_s
        where &= (ds.field("group") == choice.group) if choice.group else True
        columns = *COLUMNS, *(RELAY_COLUMNS if trace.header.receivers else ())
        for batch in trace.scan("packets", where, columns):
            self._add_packets(PacketBatch(trace, batch, self.groups))
        frame = ds.field("frame")
        where = (ds.field("backlog") > 0) & (frame >= first) & (frame < end)
        for batch in trace.scan("frames", where, ["frame", "backlog", "group_backlogs"]):
            self._add_backlogs(batch)

    def _add_packets(self, batch: PacketBatch) -> None:
        self._add_times(batch)
        self.passes.add(batch)
        members, good = self.choice.members(batch), batch.is_delivered
        counted = members[self.choice.by]
        if not self.choice.is_window:
            counted = np.asarray(batch.rows["measured"])
        kinds, either = np.where(good, 0, 2 + batch.causes), members["sent"] | members["generated"]
        frames = np.maximum(batch.finished_frames, batch.generated_frames)
        numbers = np.asarray(batch.rows["packet"])
        columns: list[Any] = [numbers, batch.groups, kinds, frames, batch.delays_s, counted]
        self.selection.offer(*(column[either] for column in columns))
        for at in np.unique(batch.groups[counted]):
            own = counted & (batch.groups == at)
            self._count(
                self.sums[at], batch.rows.filter(own), good[own], batch.delays_s[own & good]
            )

    def _add_times(self, batch: PacketBatch) -> None:
        sent, groups = batch.sent, batch.groups
        for bins in self.bins, self._course:
            bins.add("generated", batch.generated_frames, groups)
            _add_fates(bins, batch.finished_frames, batch)
        _add_fates(self.by_generation, batch.generated_frames, batch)
        for name, values in ("attempts", 1), ("failed", sent.has_failed), ("open", sent.is_open):
            self.bins.add(name, sent.frames, groups[sent.owners], values)

    def _count(self, sums: _Sums, batch: Any, good: np.ndarray, delays_s: Floats) -> None:
        for counter, column in (sums.fates, "fate"), (sums.causes, "cause"):
            found = batch[column].drop_null().value_counts().to_pylist()
            counter.update({each["values"]: each["counts"] for each in found})
        for cause in (cause for cause in sums.causes if cause not in self.examples):
            self.examples[cause] = batch["packet"][batch["cause"].index(cause).as_py()].as_py()
        if delays_s.size:
            sums.delays.add(0, delays_s)
            parts = split.of(sums.delays, delays_s, self.trace.parts(batch.filter(good)))
            sums.split = split.added(sums.split, parts)

    def _add_backlogs(self, batch: Any) -> None:
        frames, rows = np.asarray(batch["frame"]), np.asarray(batch["backlog"])[None]
        if self.trace.names_waits:
            every = np.asarray(batch["group_backlogs"].flatten()).reshape(frames.size, -1).T
            rows = every[[self.trace.groups.index(name) for name in self.groups]]
        for bins in self.bins, self._course:
            for at, row in enumerate(rows):
                bins.add("backlog", frames, np.full(frames.size, at), row)

    def overview(self) -> PointResult:
        """Return the parts of a `PointResult` that can be rebuilt from a trace."""
        header, course, sums = self.trace.header, self._course, self.sums or [_Sums(self.trace)]
        parts = split.parts(split.added(*(each.split for each in sums)))
        delays = Delays.added([each.delays for each in sums])
        counts, causes = _totals(sums)
        slots = len(course.frames) * self.trace.cells
        values = {"throughput": course["delivered"].sum() / slots if slots else None}
        if parts:
            values["delay_mean"] = sum(parts["mean"].values())
            values |= {f"delay_p{p}": delays.quantile(p / 100) for p in (50, 95, 99)}
            values |= {"pass_wait_mean": wait_s} if (wait_s := parts["mean"]["pass"]) else {}
        groups = {
            name: GroupResult({}, *_totals([own]), delay_parts=split.parts(own.split))
            for name, own in zip(self.groups, sums, strict=False)
        }
        start_s, end_s = (
            edge * self.trace.frame_s for edge in (course.frames.start, course.frames.stop)
        )
        return PointResult(
            {name: Estimate(value) for name, value in values.items()},
            counts,
            causes,
            delay_parts=parts,
            groups=groups if len(self.trace.groups) > 1 else {},
            slots=slots,
            timeline=self.timeline(FINE_BINS),
            delay_cdf=delays.cdf(),
            passes=tuple((a, b) for a, b in header.passes if b > start_s and a < end_s),
        )

    def timeline(self, most: int) -> tuple[Interval, ...]:
        """Return the run over time, in at most `most` intervals."""
        course, slots, frame_s = self._course, self.trace.cells, self.trace.frame_s
        if not course.frames:
            return ()
        step = -(-course.lengths.size // most)
        rows = [
            course[name].sum(axis=0) for name in ("generated", "delivered", "delay_s", "backlog")
        ]
        sums = np.add.reduceat([course.lengths, *rows], np.arange(0, course.lengths.size, step), 1)
        return tuple(
            Interval(
                (first + frames / 2) * frame_s,
                made / frames / slots,
                came / frames / slots,
                delay_s / came if came else None,
                backlog / frames,
            )
            for first, (frames, made, came, delay_s, backlog) in zip(
                course.frames[:: course.width * step], sums.T.tolist(), strict=True
            )
        )


def _add_fates(bins: Bins, frames: Indices, batch: PacketBatch) -> None:
    bins.add("delivered", frames, batch.groups, batch.is_delivered)
    bins.add("delay_s", frames, batch.groups, batch.delays_s)
    bins.add("longest_s", frames, batch.groups, batch.delays_s, np.maximum)
    for code in np.unique(batch.causes[batch.causes >= 0]):
        bins.add(list(CAUSES)[code], frames, batch.groups, batch.causes == code)


def _totals(sums: list[_Sums]) -> tuple[Counts, dict[str, int]]:
    fates = sum((each.fates for each in sums), Counter[str]())
    causes = sum((each.causes for each in sums), Counter[str]())
    return Counts(fates.total(), **fates), dict(causes.most_common())
