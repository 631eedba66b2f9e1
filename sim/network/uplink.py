"""Terminals, clock, gateway and sink, wired together."""

import itertools
from collections.abc import Callable
from typing import Protocol

import simpy

from sim.network.answers import Answers, SkyAnswers
from sim.network.clock import Clock, Ticks
from sim.network.control import Control
from sim.network.fleet import Fleet, Surroundings
from sim.network.gateway import Gateway
from sim.network.own_answers import OwnAnswers
from sim.network.plan import Plan
from sim.network.receiver import Receiver
from sim.network.records import Decisions, Frame, IdlePeriod, Packet
from sim.network.relay_sink import RelaySink
from sim.network.shadows import Shadows
from sim.network.sink import Sink
from sim.network.sliding import SlidingFrames
from sim.network.turns import OwnTurns


class Observer(Protocol):
    """What measures or traces an uplink. It takes an idle period at once, so that it is free."""

    is_brief: bool
    """Whether it only sums. It then takes the arrivals of an idle period with that period, and
    needs no record of the waits of a packet that is given up."""

    def record(self, frame: Frame, decisions: Decisions) -> None: ...

    def skip(self, idle: IdlePeriod) -> None: ...


class Uplink:
    """Frame 0 starts at the environment's `now`."""

    def __init__(
        self,
        env: simpy.Environment,
        plan: Plan,
        receiver: Receiver,
        observer: Observer | None = None,
        ahead: int = 0,
    ) -> None:
        """An `observer` takes the place of frame listeners. `ahead` is as in `Gateway.run`."""
        self._frame_listeners: list[Callable[[Frame], object]] = []
        self._is_brief = bool(observer and observer.is_brief)
        timing, groups = plan.timing, [group.keys for group in plan.groups]
        clock = self._clock = Clock(env, timing.frame_s, Ticks(self._open, self._close, self._skip))
        clock.may_sleep = not plan.has_false_alarms and not plan.control
        clock.long_waits, terminals = plan.long_waits, sum(group.count for group in groups)
        retries, deadlines = [g.retries for g in groups], [g.deadline for g in groups]
        self._sink = Sink(retries, deadlines if timing.verdict_frames else ())
        if plan.relays:
            self._sink = RelaySink(env, retries, deadlines)
        turns: Clock | OwnTurns = clock
        if isinstance(receiver, SlidingFrames):
            self._sliding = receiver
            turns = OwnTurns(clock, timing, terminals, self._open, self._begin)
        self._control = Control(plan) if plan.control else None
        around = Surroundings(
            clock,
            turns,
            self._sink,
            itertools.count(),
            itertools.count(),
            Shadows(plan.fades, plan.seed, terminals, turns.turn_s, turns.span)
            if plan.fades
            else None,
            self._control.arrived if self._control else None,
            self._is_brief,
        )
        self._fleets = [Fleet(plan, index, around) for index in range(len(groups))]
        self._answers = None
        if plan.control or any(group.retries or group.policy.plugin for group in groups):
            answers = SkyAnswers if plan.moves else Answers
            self._answers = answers(self._fleets, clock, timing, self._control)
        self._gateway = Gateway(clock, timing, receiver, self._sink, self._answers)
        if isinstance(turns, OwnTurns) and self._answers:
            self._gateway.own_answers = OwnAnswers(self._fleets, turns, timing)
            # Each verdict is then known before its answer is due.
            self._gateway.stride = int(timing.propagation_s / timing.slot_s) + 1
        clock.start()
        received = observer.record if observer else self._received
        env.process(self._gateway.run(received, observer.skip if observer else self._idle, ahead))
        for fleet in self._fleets:
            env.process(fleet.generate())

    def on_packet(self, listener: Callable[[Packet], object]) -> None:
        """Call `listener` with each packet when its fate is settled."""
        self._sink.listeners.append(listener)

    def on_frame(self, listener: Callable[[Frame], object]) -> None:
        """Call `listener` with each frame when it has been received, the empty ones too."""
        self._frame_listeners.append(listener)
        self._clock.may_sleep = False
        if self._clock.asleep:
            self._clock.wake(before_edge=True)

    def _open(self, frame: Frame) -> bool:
        return self._answers.deliver(frame) if self._answers else False

    def _begin(self, own: Frame) -> None:
        self._sliding.begin(own)
        if self._gateway.own_answers:
            self._gateway.own_answers.expect(own)

    def _close(self, frame: Frame) -> None:
        for fleet in self._fleets:
            frame.queued.append(fleet.terminals.queued)
            frame.retrying.append(fleet.terminals.retrying)
            frame.backlog += fleet.terminals.queued + fleet.terminals.retrying
        for packet in frame.arrivals if self._is_brief else ():  # they came while the clock dozed
            frame.queued[packet.group] -= 1
            frame.backlog -= 1
        self._gateway.carry(frame)

    def _skip(self, frames: range, arrivals: list[Packet], their_frames: list[int]) -> None:
        queued = [fleet.terminals.queued for fleet in self._fleets]
        retrying = tuple(fleet.terminals.retrying for fleet in self._fleets)
        for packet in arrivals:
            queued[packet.group] -= 1
        counts = sum(queued) + sum(retrying), tuple(queued), retrying
        idle = IdlePeriod(frames.start, len(frames), *counts, arrivals, their_frames)
        self._gateway.carry(idle.split(len(frames))[0] if arrivals else idle)

    def _received(self, frame: Frame, decisions: Decisions) -> None:
        for listener in self._frame_listeners:
            listener(frame)

    def _idle(self, period: IdlePeriod) -> None:
        """There is none once a listener wants every frame."""
