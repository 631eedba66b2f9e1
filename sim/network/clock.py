"""Frame edges, and the order of what happens at the same instant."""

import heapq
import math
import operator
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import simpy
from simpy.events import EventPriority, ProcessGenerator

from sim.network.records import Frame

_IDLE_FRAMES = 4
"""The clock sleeps once so many frames in a row have been empty."""
_NAPS = 1024, 2**26
"""The least and the most frames that it sleeps before it tells of them."""
_BY_SENIORITY = operator.attrgetter("__self__.seniority")


class Phase(IntEnum):
    """SimPy priorities, all after the ordinary events of that instant."""

    RECEIVE = 2
    OPEN = 3
    SEND = 4
    CLOSE = 5
    ARRIVE = 6


class At(simpy.Event):
    """An event at a time, in a phase."""

    def __init__(self, env: simpy.Environment, time_s: float, phase: Phase) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        delay = time_s - env.now
        env.schedule(self, EventPriority(phase), delay if delay > 0 else 0)


class Exactly(At):
    """One far ahead. SimPy adds a delay to the present, and that must not round off the time."""

    def __init__(self, env: simpy.Environment, time_s: float, phase: Phase) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        delay = time_s - env.now
        if env.now + delay != time_s:
            delay = math.nextafter(delay, math.inf if env.now + delay < time_s else 0)
        while env.now + delay > time_s:  # of the two, early is what an arrival on the edge needs
            delay = math.nextafter(delay, 0)
        env.schedule(self, EventPriority(phase), delay)


class Sender(simpy.Process):
    """A process that waits for turns. Within a frame, the one that started first goes first."""

    seniority: int

    def begin(self, env: simpy.Environment, generator: ProcessGenerator) -> None:
        """Run up to the first wait at once. SimPy's own start would take an event for that."""
        self.env, self.callbacks, self._generator = env, [], generator
        self._target = next(generator)
        self._target.callbacks.append(self._resume)


class Ticks(NamedTuple):
    """What the clock calls."""

    opened: Callable[[Frame], bool]
    """Nobody has sent in the frame yet. It returns whether it has roused any terminal."""
    closed: Callable[[Frame], None]
    """All have sent. Packets may still be generated during it."""
    skipped: Callable[[int, int], None]
    """Takes the first and the number of some frames in which nothing happened."""


class Clock:
    """Opens each frame, lets the terminals fill it, and closes it.

    While nothing happens it sleeps, until a packet comes or a frame that something waits for.
    """

    def __init__(self, env: simpy.Environment, frame_s: float, ticks: Ticks) -> None:
        self.env, self.frame_s, self.epoch_s, self._ticks = env, frame_s, float(env.now), ticks
        self.frame = self._frame(0)
        self.may_sleep = True
        self.packets_wait = False
        """Whether most that come must wait for long. Then it sleeps after one empty frame."""
        self.in_flight_s = 0.0
        """On waking, the frames that ended less than this long ago are told one by one."""
        self.asleep, self._wakes_at = False, 0
        self.next_turn = 1
        """The first frame in which a terminal can still send."""
        self.coming, self._mixed = env.event(), False
        self._turns: dict[int, simpy.Event] = {}
        self._alarms: list[int] = []

    def start(self) -> None:
        self._process = self.env.process(self._run())

    def start_of(self, index: int) -> float:
        return self.epoch_s + index * self.frame_s

    def turn(self, index: int) -> simpy.Event:
        """Return the event that succeeds with a frame when it is time to send in it.

        A process that has no other reason to wait takes `coming`, which is that of the next frame.
        """
        if index == self.next_turn:
            self._mixed = True
            return self.coming
        if (event := self._turns.get(index)) is None:
            event = self._turns[index] = self.env.event()
            self.set_alarm(index)
        return event

    def set_alarm(self, index: int) -> None:
        """See that a coming frame is not slept through."""
        heapq.heappush(self._alarms, index)

    def wake(self, *, before_edge: bool) -> None:
        """Catch up with the present. On a frame's edge, `before_edge` leaves that frame to come."""
        now = self.env.now
        index = min(int((now - self.epoch_s) / self.frame_s) + 1, self._wakes_at - 1)
        passed: Callable[[float, float], bool] = operator.lt if before_edge else operator.le
        while index > self.frame.index and not passed(self.start_of(index), now):
            index -= 1
        self._pass_to(index)
        self.asleep = False
        self._process.interrupt()

    def _run(self) -> ProcessGenerator:
        env, ticks, idle = self.env, self._ticks, 0
        ticks.closed(self.frame)  # nothing was generated before it
        while True:
            index = self.frame.index + 1
            tired = idle >= (1 if self.packets_wait else _IDLE_FRAMES)
            if tired and self.may_sleep and not self.coming.callbacks:
                nap = min(max(index, _NAPS[0]), _NAPS[1])
                index = self._wakes_at = min([index + nap, *self._alarms[:1]])
                self.asleep = True
            try:
                yield (Exactly if self.asleep else At)(env, self.start_of(index), Phase.OPEN)
            except simpy.Interrupt:
                idle = 0
                continue
            if self.asleep:
                self._pass_to(index - 1)
                self.asleep = False
            idle = 0 if self.frame.arrivals else idle + 1
            frame = self.frame = self._frame(index)
            if ticks.opened(frame):
                yield At(env, env.now, Phase.SEND)
            turn = self.coming
            if self._mixed and len(turn.callbacks) > 1:
                turn.callbacks.sort(key=_BY_SENIORITY)
            self._set_next_turn(index + 1)
            if turn.callbacks:
                turn.succeed(frame)
                idle = 0
                yield At(env, env.now, Phase.CLOSE)
            while self._alarms and self._alarms[0] <= index:
                heapq.heappop(self._alarms)
            ticks.closed(frame)

    def _pass_to(self, index: int) -> None:
        """Tell of the empty frames up to `index`, which becomes the current one."""
        first = self.frame.index + 1
        flying = max(index, first)
        while flying > first and self.start_of(flying) + self.in_flight_s >= self.env.now:
            flying -= 1
        if flying > first:
            self._ticks.skipped(first, flying - first)
        for each in range(flying, index + 1):
            self.frame = self._frame(each)
            self._ticks.closed(self.frame)
        if index >= self.next_turn:
            self._set_next_turn(index + 1)

    def _set_next_turn(self, index: int) -> None:
        """Those who have waited for it will be joined by others, in no order."""
        waited = self._turns.pop(index, None)
        self.next_turn, self._mixed = index, waited is not None
        self.coming = waited or simpy.Event(self.env)

    def _frame(self, index: int) -> Frame:
        epoch_s, frame_s = self.epoch_s, self.frame_s
        return Frame(index, epoch_s + index * frame_s, epoch_s + (index + 1) * frame_s)
