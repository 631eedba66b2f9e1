"""The far end of the link: the process that runs a receiver, and passes on what it decides."""

from collections import deque
from collections.abc import Callable

import simpy
from simpy.events import ProcessGenerator

from sim.network.answers import Answers
from sim.network.clock import Clock, Phase
from sim.network.own_answers import OwnAnswers
from sim.network.plan import Timing
from sim.network.receiver import Receiver
from sim.network.records import Decisions, Frame, IdlePeriod
from sim.network.simpy_internals import Timer
from sim.network.sink import Sink


class Gateway:
    """Receives each frame one propagation time after its end.

    Under a moving satellite that is the least propagation time: farther terminals use timing
    advance.
    """

    def __init__(
        self, clock: Clock, timing: Timing, receiver: Receiver, sink: Sink, answers: Answers | None
    ) -> None:
        """There are no `answers` where no terminal would listen to them."""
        self._clock, self._timing, self._receiver = clock, timing, receiver
        self._sink, self._answers = sink, answers
        self._uplink: deque[Frame | IdlePeriod] = deque()
        self._sent: simpy.Event | None = None
        self.own_answers: OwnAnswers | None = None
        self.stride = timing.slots
        """It runs the receiver at least once in so many slots."""

    def carry(self, sent: Frame | IdlePeriod) -> None:
        """Put a frame on the uplink, or a period of skipped idle frames."""
        if isinstance(sent, Frame):
            self._receiver.put(sent)
            if sent.packets and self._answers:
                self._clock.set_alarm(sent.index + self._timing.round_trip)
        self._uplink.append(sent)
        if self._sent:
            self._sent.succeed()
            self._sent = None

    def run(
        self,
        received: Callable[[Frame, Decisions], None],
        idle: Callable[[IdlePeriod], None],
        ahead: int,
    ) -> ProcessGenerator:
        """Wait for each frame, run the receiver, hand on what it has decided, and answer.

        With `ahead`, the work waits until up to that many more frames have been sent, so that a
        decoder has them at hand. It never waits past the moment when a terminal needs the answer,
        and the times that it records are the same.
        """
        clock, env = self._clock, self._clock.env
        lag = min(ahead, self._timing.round_trip) if self._answers else ahead
        lag, own_answers = 0 if self.own_answers else lag, self.own_answers
        slots, slot_s = self._timing.slots, self._timing.slot_s
        befores_s = [(slots - edge) * slot_s for edge in range(self.stride, slots, self.stride)]
        while True:
            if not self._uplink:
                self._sent = env.event()
                yield self._sent
            frame = self._uplink.popleft()
            if isinstance(frame, IdlePeriod):
                yield Timer(env, env.now, Phase.RECEIVE)
                idle(frame)
                continue
            decisions: Decisions = ()
            for before_s in *befores_s, 0.0:
                arrival_s = frame.end_s - before_s + self._timing.propagation_s
                yield Timer(env, max(arrival_s, clock.start_of(frame.index + lag)), Phase.RECEIVE)
                found = self._receiver.advance(frame, arrival_s)
                for decoded in found:
                    self._sink.put(decoded, frame)
                    if own_answers:
                        own_answers.put(decoded)
                decisions = [*decisions, *found] if decisions else found
            if self._answers:
                self._answers.put(frame, decisions, answered=bool(own_answers))
            received(frame, decisions)
