"""A sliding receiver's window at the end of one period, as its pictures show it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.dataset as ds

from sim.views.traces.attempts import Attempt, Slot, own_slots
from sim.views.traces.reader import Trace

SECTIONS = (
    "recovered earlier",
    "recovered in this frame",
    "recovered later",
    "given up",
    "no verdict in the trace",
)
_MOST_BURSTS, _MOST_SLOTS, _MOST_FRAMES = 160, 400, 20
"""With more than these, a picture's rows and bursts can no longer be told apart."""


class Lane(NamedTuple):
    """A row of the picture. Where there are several receivers, an attempt has one at each."""

    attempt: Attempt
    receiver: str | None


class WindowView(NamedTuple):
    number: int
    period: range
    shown: range
    """Both are in slots, and end together."""
    lanes: list[Lane]
    """By receiver, in the order in which they were recovered."""
    slots: list[Slot]
    """Without slots, also the one before those shown, whose bursts reach into them."""

    def section(self, attempt: Attempt) -> int:
        """Return its place in `SECTIONS`."""
        if attempt.outcome != "recovered":
            return 3 if attempt.outcome == "given up" else 4
        return 2 - sum(map(attempt.was_recovered, (self.period.start, self.period.stop)))

    def heading(self, lane: Lane) -> str:
        name = SECTIONS[self.section(lane.attempt)]
        return f"{lane.receiver}: {name}" if lane.receiver else name

    @property
    def attempts(self) -> list[Attempt]:
        return list(dict.fromkeys(lane.attempt for lane in self.lanes))


def shown_slots(trace: Trace) -> int:
    """Return the length of a trace's windows: the memory, or as many periods as can be read.

    That is never less than one period. The load is that which the typical burst meets.
    """
    header, bursts, squares = trace.header, 0.0, 0.0
    for batch in trace.scan("frames", ds.field("replicas") > 0, ["replicas"]):
        replicas = np.asarray(batch["replicas"], float)
        bursts, squares = bursts + replicas.sum(), squares + replicas @ replicas
    crowd = (squares / bursts if bursts else 1) * _hearers(trace)
    frames = min(int(_MOST_BURSTS / crowd), _MOST_SLOTS // header.slots, _MOST_FRAMES)
    return max(min(frames * header.slots, header.memory_slots), header.slots)


def _hearers(trace: Trace) -> float:
    """Return how many receivers hear a burst, judging by the first packets."""
    if trace.header.receivers:
        for batch in trace.scan("packets", ds.field("replicas") > 0, ["heard_by"]):
            return max(len(batch["heard_by"].flatten()) / len(batch), 1)
    return 1


def lead(trace: Trace) -> int:
    """Return how many slots before a window hold bursts that reach into it."""
    return int(trace.header.start == "any")


def periods(trace: Trace, frame: int, length: int) -> range:
    """Return the periods that hold the bursts of a window of `length` slots."""
    slots = trace.header.slots
    return range(max(((frame + 1) * slots - length - lead(trace)) // slots, 0), frame + 1)


def window_view(trace: Trace, frame: int) -> WindowView:
    length, end = shown_slots(trace), (frame + 1) * trace.header.slots
    shown = range(max(end - length, 0), end)
    slots = own_slots(trace, periods(trace, frame, length))
    slots = [slot for slot in slots if slot.number >= shown.start - lead(trace)]
    view = WindowView(frame, range(end - trace.header.slots, end), shown, [], slots)

    def order(lane: Lane) -> tuple[str, int, int, float, int]:
        own = lane.attempt
        return lane.receiver or "", view.section(own), own.settled or 0, own.start or 0, own.packet

    view.lanes.extend(sorted(set(lanes_of(slots)), key=order))
    return view


def lanes_of(slots: Iterable[Slot]) -> Iterator[Lane]:
    """Yield the lane of each burst."""
    return (Lane(attempt, slot.receiver) for slot in slots for attempt in slot.attempts)


def extent(trace: Trace, view: WindowView) -> str:
    """Return which slots a view shows, and what they are to the receiver."""
    shown, memory = view.shown, trace.header.memory_slots
    slots = f"slots {shown.start} to {shown.stop - 1}"
    if len(shown) > memory:
        return f"{slots}, of which the receiver remembers {memory:,}"
    if len(shown) < min(memory, shown.stop):
        return f"{slots}, the last {len(shown):,} of the {memory:,} in the receiver's memory"
    return f"{slots}, the receiver's memory"
