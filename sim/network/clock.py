"""Frame edges, and the order of what happens at the same instant."""

from collections.abc import Callable
from enum import IntEnum
from itertools import count

import simpy
from simpy.events import EventPriority, ProcessGenerator

from sim.network.records import Frame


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
        super().__init__(env)
        self._ok, self._value = True, None
        delay = time_s - env.now
        env.schedule(self, EventPriority(phase), delay if delay > 0 else 0)


class Clock:
    """Opens each frame, lets the terminals fill it, and closes it."""

    def __init__(self, env: simpy.Environment, frame_s: float) -> None:
        self.env, self.frame_s, self.epoch_s = env, frame_s, float(env.now)
        self.frame = self._frame(0)
        self.next_frame = env.event()
        """Succeeds with the next frame when it is time to send in it."""

    def run(
        self, opened: Callable[[Frame], None], closed: Callable[[Frame], None]
    ) -> ProcessGenerator:
        closed(self.frame)  # nothing was generated before it
        for index in count(1):
            yield At(self.env, self.frame.end_s, Phase.OPEN)
            frame = self.frame = self._frame(index)
            opened(frame)
            yield At(self.env, self.env.now, Phase.SEND)
            waiting, self.next_frame = self.next_frame, self.env.event()
            waiting.succeed(frame)
            yield At(self.env, self.env.now, Phase.CLOSE)
            closed(frame)

    def start_of(self, index: int) -> float:
        return self.epoch_s + index * self.frame_s

    def _frame(self, index: int) -> Frame:
        return Frame(index, self.start_of(index), self.start_of(index + 1))
