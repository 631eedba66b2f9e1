"""When a terminal may begin a frame. Such an instant is a turn, and turns are numbered."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import simpy

from sim.network.clock import Clock, Phase
from sim.network.plan import Timing
from sim.network.records import Frame
from sim.network.simpy_internals import Timer

_LATER = 4e-15
"""A turn is taken this share of its time late, and so after an edge of the clock at that time,
however either was rounded."""


class Turns(Protocol):
    """With common frames this is the `Clock`, and each of its frames is a turn."""

    env: simpy.Environment
    epoch_s: float
    turn_s: float
    span: int
    """The turns that a frame lasts."""

    @property
    def next_turn(self) -> int: ...

    @property
    def frame(self) -> Frame:
        """That of the latest turn."""

    def start_of(self, turn: int, /) -> float: ...

    def first_after(self, now_s: float, slack_s: float) -> int:
        """Return the first turn that begins more than `slack_s` from now."""

    def turn(self, turn: int, /) -> simpy.Event:
        """Return an event that succeeds with the frame that can begin at a turn."""


class OwnTurns:
    """Each edge of a slot is a turn, or without slots each tick.

    The clock's frames then only cut time into periods, for measuring and for the broadcast of the
    load. An own frame shares its `finished` and `recorded` lists with the period of its start.
    """

    def __init__(
        self,
        clock: Clock,
        timing: Timing,
        terminals: int,
        catch_up: Callable[[Frame], object],
        carry: Callable[[Frame], None],
    ) -> None:
        """`catch_up` delivers the broadcasts up to a period, and `carry` takes each attempt."""
        self._clock, self._catch_up, self._carry, self._timing = clock, catch_up, carry, timing
        self.env, self.epoch_s, self.span = clock.env, clock.epoch_s, timing.span
        self.turn_s = timing.frame_s / timing.span
        self.free_at: Any = np.zeros(terminals, np.int64).data  # quicker one by one than the array
        """For each terminal, the turn at which its latest frame ends."""

    @property
    def next_turn(self) -> int:
        now_s = self.env.now
        return self.first_after(now_s, -abs(now_s) * _LATER / 2)

    @property
    def frame(self) -> Frame:
        return self.frame_at(self.next_turn - 1)

    def start_of(self, turn: int) -> float:
        return self.epoch_s + turn * self.turn_s

    def first_after(self, now_s: float, slack_s: float) -> int:
        return int((now_s + slack_s - self.epoch_s) / self.turn_s) + 1

    def turn(self, turn: int) -> simpy.Event:
        frame = self._blank(turn)
        timer = Timer(self.env, frame.start_s + abs(frame.start_s) * _LATER, Phase.CLOSE, frame)
        timer.callbacks.append(lambda _: self._join(frame))
        return timer

    def frame_at(self, turn: int) -> Frame:
        """Return a frame for what happens now."""
        self._join(frame := self._blank(turn))
        return frame

    def send(self, frame: Frame, terminal: int) -> int:
        """Put the attempt in a frame on the air. Return the turn at which its terminal is free."""
        clock, period = self._clock, self._clock.frame
        if frame.powers_db:
            period.powers_db[len(period.packets)] = frame.powers_db[0]
        if frame.carriers:
            period.carriers[len(period.packets)] = frame.carriers[0]
        period.packets += frame.packets
        period.slots += frame.slots
        period.sights += frame.sights
        period.own_frames.append(frame)
        clock.awake_until = frame.index + self._timing.verdict_frames + 1
        self._carry(frame)
        self.free_at[terminal] = free_at = frame.turn + self.span
        return free_at

    def _blank(self, turn: int) -> Frame:
        start_s = self.start_of(turn)
        return Frame(turn // self.span, start_s, start_s + self._timing.frame_s, turn=turn)

    def _join(self, frame: Frame) -> None:
        clock = self._clock
        if clock.asleep:
            clock.wake(before_edge=False)
        self._catch_up(period := clock.frame)
        frame.finished, frame.recorded = period.finished, period.recorded
