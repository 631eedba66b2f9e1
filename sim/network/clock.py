"""Frame edges, the order of what happens at one instant, and idle skipping."""

import bisect
import heapq
import math
import operator
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import simpy
from simpy.events import ProcessGenerator

from sim.network.records import Frame, Packet
from sim.network.simpy_internals import Timer, resume_by_rank

_IDLE_FRAMES = 4
"""After so many empty frames in a row, sleeping is likely to save more than waking costs."""
_SHORTEST_SLEEP, _LONGEST_SLEEP = 1024, 2**26
"""In frames. Between these a sleep is as long as the run so far, which bounds listeners' lag."""
_MOST_DOZED = 512
"""So many arrivals end a sleep, so that they are measured before the run goes far past its end."""


class Phase(IntEnum):
    """SimPy priorities, all after the ordinary events of that instant."""

    RECEIVE = 2
    OPEN = 3
    SEND = 4
    CLOSE = 5
    ARRIVE = 6


class Ticks(NamedTuple):
    """What the clock calls."""

    opened: Callable[[Frame], bool]
    """Called before any terminal sends in the frame. Returns whether it woke a terminal."""
    closed: Callable[[Frame], None]
    """Called after all terminals have sent. Packets may still be generated during the frame."""
    skipped: Callable[[range, list[Packet], list[int]], None]
    """Called with idle frames that were skipped, all packets queued since, and their frames."""


class Clock:
    """Opens each frame, lets the terminals fill it, and closes it.

    It skips idle frames by sleeping, until a packet arrives or an alarm is due. A packet that must
    wait for a pass need not wake it: see `doze`.
    """

    def __init__(self, env: simpy.Environment, frame_s: float, ticks: Ticks) -> None:
        self.env, self.frame_s, self.epoch_s, self._ticks = env, frame_s, float(env.now), ticks
        self.turn_s, self.span, self.frame = frame_s, 1, self._frame(0)
        self.may_sleep, self.awake_until = True, 0
        self.long_waits = False
        """Whether most new packets wait for a pass. If so, one empty frame starts a sleep."""
        self.in_flight_s = 0.0
        """On waking, frames that ended within this time are closed one by one, and not skipped."""
        self.asleep, self._wakes_at = False, 0
        self.next_turn = 1
        """The first frame in which a terminal can still send."""
        self.coming = env.event()
        """The event that lets terminals send in frame `next_turn`."""
        self._out_of_order = False
        """Whether the terminals that wait on `coming` may need sorting by rank."""
        self._turns: dict[int, simpy.Event] = {}
        self._alarms: list[int] = []
        self._closed = 0
        """The latest frame that was closed. A later `frame` only collects a sleep's arrivals."""
        self._arrival_frames: list[int] = []

    def start(self) -> None:
        self._process = self.env.process(self._run())

    def start_of(self, index: int) -> float:
        return self.epoch_s + index * self.frame_s

    def first_after(self, now_s: float, slack_s: float) -> int:
        return self.frame.index + (1 if now_s < self.frame.end_s - slack_s else 2)

    def turn(self, index: int) -> simpy.Event:
        """Return the event that succeeds with a frame when it is time to send in it.

        A terminal that has just started, or just had its turn, may take `coming` directly.
        """
        if index == self.next_turn:
            if self.asleep:
                self.wake(before_edge=False)
            self._out_of_order = True
            return self.coming
        if (event := self._turns.get(index)) is None:
            event = self._turns[index] = self.env.event()
            self.set_alarm(index)
        return event

    def set_alarm(self, index: int) -> None:
        """See that a coming frame is not slept through."""
        heapq.heappush(self._alarms, index)
        if self.asleep and index < self._wakes_at:
            self.wake(before_edge=False)

    def doze(self, packets: int) -> None:
        """Sleep on, but make `frame` the present one, so that so many packets can join a queue.

        A terminal that then asks for an earlier turn than the sleep's end wakes the clock.
        """
        if len(self._arrival_frames) >= _MOST_DOZED:
            self.wake(before_edge=False)
            return
        frame, index = self.frame, self._present(operator.le)
        if index == self._closed:
            return
        if frame.index == self._closed:
            frame = self.frame = self._frame(index)
        frame.index = frame.turn = index
        frame.start_s, frame.end_s = self.start_of(index), self.start_of(index + 1)
        self._arrival_frames += [index] * packets
        if index >= self.next_turn:
            self._set_next_turn(index + 1)

    def wake(self, *, before_edge: bool) -> None:
        """Catch up with the present. On a frame's edge, `before_edge` leaves that frame to come."""
        self.asleep = False
        self._skip_to(self._present(operator.lt if before_edge else operator.le))
        self._process.interrupt()

    def _present(self, has_begun: Callable[[float, float], bool]) -> int:
        now_s, epoch_s, frame_s = self.env.now, self.epoch_s, self.frame_s
        index = min(int((now_s - epoch_s) / frame_s) + 1, self._wakes_at - 1)
        while index > self.frame.index and not has_begun(epoch_s + index * frame_s, now_s):
            index -= 1
        return index

    def _run(self) -> ProcessGenerator:
        env, ticks, idle = self.env, self._ticks, 0
        ticks.closed(self.frame)  # nothing was generated before it
        while True:
            index = self.frame.index + 1
            is_idle = idle >= (1 if self.long_waits else _IDLE_FRAMES)
            if (
                is_idle
                and self.may_sleep
                and not self.coming.callbacks
                and index > self.awake_until
            ):
                try:
                    index = yield from self._sleep(index)
                except simpy.Interrupt:
                    idle = 0
                    continue
            else:
                yield Timer(env, self.start_of(index), Phase.OPEN)
            idle = 0 if self.frame.arrivals else idle + 1
            frame, self._closed = self._frame(index), index
            self.frame = frame
            if ticks.opened(frame):
                yield Timer(env, env.now, Phase.SEND)
            turn = self.coming
            if self._out_of_order and len(turn.callbacks) > 1:
                resume_by_rank(turn)
            self._set_next_turn(index + 1)
            if turn.callbacks:
                turn.succeed(frame)
                idle = 0
                yield Timer(env, env.now, Phase.CLOSE)
            while self._alarms and self._alarms[0] <= index:
                heapq.heappop(self._alarms)
            ticks.closed(frame)

    def _sleep(self, index: int) -> ProcessGenerator:
        """Skip the frames from `index` up to the next alarm, and return that one's number."""
        longest = min(max(index, _SHORTEST_SLEEP), _LONGEST_SLEEP)
        index = self._wakes_at = min([index + longest, *self._alarms[:1]])
        self.asleep = True
        yield Timer(self.env, _not_after(self.env.now, self.start_of(index)), Phase.OPEN)
        self.asleep = False
        self._skip_to(index - 1)
        return index

    def _skip_to(self, index: int) -> None:
        """Report the idle frames up to `index`, which becomes the current frame."""
        first, frames = self._closed + 1, self._arrival_frames
        arrivals = self.frame.arrivals if frames else []
        self._closed, self._arrival_frames = index, []
        flying = max(index, first)
        while flying > first and self.start_of(flying) + self.in_flight_s >= self.env.now:
            flying -= 1
        if flying > first:
            self._ticks.skipped(range(first, flying), arrivals, frames)
        for each in range(flying, index + 1):
            self.frame = self._frame(each)
            self.frame.arrivals += arrivals[bisect.bisect_left(frames, each) :]
            self._ticks.closed(self.frame)
        if index >= self.next_turn:
            self._set_next_turn(index + 1)

    def _set_next_turn(self, index: int) -> None:
        """Terminals that slept until this frame joined its event early, so it will need sorting."""
        awaited = self._turns.pop(index, None)
        self.next_turn, self._out_of_order = index, awaited is not None
        self.coming = awaited or simpy.Event(self.env)

    def _frame(self, index: int) -> Frame:
        epoch_s, frame_s = self.epoch_s, self.frame_s
        return Frame(index, epoch_s + index * frame_s, epoch_s + (index + 1) * frame_s, turn=index)


def _not_after(now_s: float, time_s: float) -> float:
    """Return `time_s`, or a hair less if SimPy would round a delay from `now_s` to past it.

    An edge that rounding made late would come after a packet that arrives on it.
    """
    aim_s = time_s
    while now_s + (aim_s - now_s) > time_s:
        aim_s = math.nextafter(aim_s, 0)
    return aim_s
