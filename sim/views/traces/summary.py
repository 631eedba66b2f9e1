"""One pass over a trace, in memory that does not grow with it."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from phy.arrays import Floats, Indices
from sim.measure import split
from sim.measure.delays import Delays
from sim.measure.timeline import FINE_BINS
from sim.measure.types import Counts, GroupResult, Interval, PointResult
from sim.stats.estimate import Estimate
from sim.views.traces.reader import PART_COLUMNS, Trace
from sim.views.traces.selection import Selection
from sim.views.wording import CAUSES

_CELLS = 24_000
"""The explorer's bins, over all groups."""
_COLUMNS = (
    *("packet", "group", "generated_s", "first_sent_s", "finished_s", "finished_frame"),
    *("attempts", "fate", "cause", "measured", *PART_COLUMNS),
)


class Choice(NamedTuple):
    """Which packets to summarise. Without a start or an end, the warm-up is left out."""

    group: str | None = None
    start_s: float | None = None
    end_s: float | None = None

    @property
    def is_window(self) -> bool:
        return self.start_s is not None or self.end_s is not None


class Bins:
    """Sums over time bins of `width` frames, with a row for each group."""

    def __init__(self, frames: range, most: int, groups: int) -> None:
        self.frames, self.width = frames, max(-(-len(frames) // most), 1)
        self._shape = groups, -(-len(frames) // self.width)
        self.sums: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        return self.sums.get(name, np.zeros(self._shape))

    @property
    def lengths(self) -> Indices:
        return np.diff([*self.frames[:: self.width], self.frames.stop])

    def add(
        self, name: str, frames: Indices, groups: Indices, values: Any = 1.0, how: Any = np.add
    ) -> None:
        inside = (frames >= self.frames.start) & (frames < self.frames.stop)
        places = groups[inside], (frames[inside] - self.frames.start) // self.width
        own = np.broadcast_to(np.asarray(values, float), frames.shape)[inside]
        how.at(self.sums.setdefault(name, self[name]), places, own)


class _Sums:
    """A group's packets."""

    def __init__(self, trace: Trace) -> None:
        self.fates, self.causes = Counter[str](), Counter[str]()
        least_s = trace.header.slot_s if trace.own_frames else trace.frame_s
        self.delays = Delays(least_s, trace.header.propagation_s, np.zeros((1, 0)))
        self.split = split.blank()


class TraceSummary:
    """Counts deliveries when they happen. In `bins`, delay and loss go by generation time."""

    def __init__(self, trace: Trace, choice: Choice, slowest: int) -> None:
        self.trace, self.choice, frame_s = trace, choice, trace.frame_s
        self.groups = [choice.group] if choice.group else trace.groups
        first = int((choice.start_s or 0) / frame_s)
        end = min(math.ceil((choice.end_s or 1e18) / frame_s), trace.frames)
        counted = first if choice.is_window else trace.header.warmup_frames
        count = max(len(self.groups), 1)
        self.bins = Bins(range(first, max(end, first)), _CELLS // count, count)
        self._course = Bins(
            range(counted, max(end, counted)), FINE_BINS if trace.header.passes else 128, count
        )
        self.sums = [_Sums(trace) for _ in self.groups]
        self.selection = Selection(len(self.groups), self.bins.frames, slowest)
        self.examples: dict[str, int] = {}
        """A packet for each cause."""
        self.has_group_backlogs = trace.names_waits or len(trace.groups) == 1
        ended = ds.field("finished_frame")
        where = (ds.field("generated_s") < end * frame_s) & ((ended >= first) | ended.is_null())
        where &= (ds.field("group") == choice.group) if choice.group else True
        for batch in trace.scan("packets", where, _COLUMNS):
            self._add_packets(batch)
        frame = ds.field("frame")
        where = (ds.field("backlog") > 0) & (frame >= first) & (frame < end)
        for batch in trace.scan("frames", where, ["frame", "backlog", "group_backlogs"]):
            self._add_backlogs(batch)

    def _add_packets(self, batch: Any) -> None:
        groups = np.asarray(pc.index_in(batch["group"], pa.array(self.groups)), np.int64)
        causes = np.asarray(pc.index_in(batch["cause"], pa.array(CAUSES)).fill_null(-1), np.int64)
        made_s, ends = (
            np.asarray(batch["generated_s"]),
            np.asarray(batch["finished_frame"].fill_null(-1)),
        )
        made = (made_s / self.trace.frame_s).astype(np.int64)
        good = np.asarray(pc.equal(batch["fate"], "delivered"))
        delays_s = np.where(good, np.asarray(batch["finished_s"].fill_null(0)) - made_s, 0)
        for bins in self.bins, self._course:
            bins.add("generated", made, groups)
            bins.add("delivered", ends[good], groups[good])
        self._course.add("delay_s", ends, groups, delays_s)
        self.bins.add("arrived", made, groups, good)
        self.bins.add("delay_s", made, groups, delays_s)
        self.bins.add("longest_s", made, groups, delays_s, np.maximum)
        for code in np.unique(causes[causes >= 0]):
            self.bins.add(list(CAUSES)[code], made, groups, causes == code)
        inside = (made_s >= (self.choice.start_s or 0)) & (made_s < (self.choice.end_s or math.inf))
        counted = inside if self.choice.is_window else np.asarray(batch["measured"])
        kinds = np.where(good, 0, 2 + causes)
        columns: list[Any] = [np.asarray(batch["packet"]), groups, kinds, made, delays_s, counted]
        self.selection.offer(*(column[inside] for column in columns))
        for at in np.unique(groups[counted]):
            own = counted & (groups == at)
            self._count(self.sums[at], batch.filter(own), good[own], delays_s[own & good])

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


def _totals(sums: list[_Sums]) -> tuple[Counts, dict[str, int]]:
    fates = sum((each.fates for each in sums), Counter[str]())
    causes = sum((each.causes for each in sums), Counter[str]())
    return Counts(fates.total(), **fates), dict(causes.most_common())
