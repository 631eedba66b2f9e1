"""One group of terminals."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from simpy.events import ProcessGenerator

import mac
from sim.network import traffic
from sim.network.choosers import Link, Record, chooser_of
from sim.network.clock import At, Clock, Phase
from sim.network.deadline import Deadline
from sim.network.outlook import Outlook
from sim.network.records import Frame, Packet, Sight
from sim.network.sky_terminal import SkyTerminal
from sim.network.terminal import Finish, Shared, Terminal
from sim.network.timing import Timing
from sim.scenario.choices import Choice
from sim.scenario.schema import Group
from sim.streams import stream

_ROUNDING = 1e-15


class Surroundings(NamedTuple):
    """What all groups of a network have in common."""

    seed: int
    refuses_powers: str
    timing: Timing
    clock: Clock
    finish: Finish
    packet_ids: Iterator[int]
    seniorities: Iterator[int]


class Fleet:
    """Hands packets and acknowledgements to its terminals, and starts those that were idle."""

    def __init__(
        self, group: Group, index: int, first: int, around: Surroundings, sees: Sight | Outlook
    ) -> None:
        """It is the group at `index`, and its terminals are numbered from `first`."""
        self.outlook = sees if isinstance(sees, Outlook) else None
        self._start: Callable[[Shared, list[Packet], list[Packet]], Terminal] = (
            functools.partial(SkyTerminal, self.outlook) if self.outlook else Terminal
        )
        self.group, self.index, self.first, self._around = group, index, first, around
        self.load = 0.0
        """The receiver's last broadcast."""
        self._clock, self._ids, self._queue_limit = (
            around.clock,
            around.packet_ids,
            group.queue_limit,
        )
        self._policy_rng = stream(around.seed, "policy", index)
        timing, rng = around.timing, stream(around.seed, "backoff", index)
        most = group.backoff.frames(timing.slots, timing.slot_s)
        blocks = (rng.integers(most + 1, size=256).tolist() for _ in itertools.count())
        self._backoffs: Iterator[int] = itertools.chain.from_iterable(blocks)
        link = Link(around.seed, timing.slots, timing.propagation_s, around.refuses_powers)
        self.chooser = chooser_of(group.policy, index, self._policy_rng, link, self._context)
        self._newest: dict[int, Packet] | None = {} if group.keeps_newest else None
        """Each terminal's latest packet, where an older one could come back for a retry."""
        deadline = Deadline(group.deadline, timing) if group.deadline else None
        sight = sees.nominal if isinstance(sees, Outlook) else sees
        self.terminals = Shared(
            around.clock,
            self.chooser,
            deadline,
            around.finish,
            around.seniorities,
            sight,
            group.keeps_newest,
        )

    def generate(self) -> ProcessGenerator:
        """Hand each arrival to its terminal."""
        rng, clock = stream(self._around.seed, "arrivals", self.index), self._clock
        timing = self._around.timing
        context = traffic.TrafficContext(rng, self.group.count, timing.slot_s)
        env, epoch_s, summed = clock.env, clock.epoch_s, isinstance(self.group.traffic, Choice)
        for time_s, terminal in traffic.arrivals(self.group, context, timing.slots):
            yield At(env, epoch_s + time_s, Phase.ARRIVE)
            if clock.asleep:
                clock.wake(before_edge=False)
            self.admit(self.first + terminal, epoch_s + time_s, summed=summed)

    def admit(
        self, number: int, now_s: float, payload: bytes | None = None, *, summed: bool = False
    ) -> Packet:
        """Queue a new packet at a terminal, or drop it if the queue is full.

        One that comes on a frame's edge has missed that frame, whichever way its time was rounded.
        A time that a user has `summed` step by step is off by more than one that was multiplied.
        """
        frame, shared = self._clock.frame, self.terminals
        terminal = shared.busy.get(number)
        length = len(terminal.queue) if terminal else 0
        slack_s = _ROUNDING * abs(now_s)
        if summed:
            slack_s = min(slack_s * (1 + frame.index), 0.01 * self._clock.frame_s)
        ready = frame.index + (1 if now_s < frame.end_s - slack_s else 2)
        packet = Packet(next(self._ids), number, self.index, now_s, ready, length, payload)
        frame.arrivals.append(packet)
        if self._newest is not None:
            if self.group.retries:
                self._newest[number] = packet
            if terminal:
                terminal.make_way_for(packet)
                packet.queue_length = len(terminal.queue)
        elif length >= self._queue_limit:
            shared.finish(packet, frame, "dropped", "queue_full", now_s)
            return packet
        packet.queue_length += 1
        shared.queued += 1
        if not terminal:
            self._start(shared, [packet], [])
            return packet
        terminal.queue.append(packet)
        terminal.welcome(packet)
        if terminal.waits_for and not length:
            terminal.rouse()
        return packet

    def retry(self, packet: Packet, frame: Frame) -> bool:
        """Send a packet again after a back-off from `frame` on. Return if a terminal was roused."""
        packet.ready, shared = frame.index + next(self._backoffs), self.terminals
        if self._newest and self._newest[packet.terminal] is not packet:
            shared.finish(packet, frame, "lost", "replaced", frame.start_s)
            return False
        shared.retrying += 1
        if not (terminal := shared.busy.get(packet.terminal)):
            self._start(shared, [], [packet])
            return False
        terminal.retries.append(packet)
        terminal.welcome(packet)
        if asleep := bool(terminal.waits_for):
            terminal.rouse()
        return asleep

    def _context(
        self,
        packet: Packet,
        frame: Frame,
        queue_length: int,
        sight: Sight,
        acked_s: float | None,
        record: Record,
    ) -> mac.PolicyContext:
        deadline = self.terminals.deadline
        return mac.PolicyContext(
            rng=self._policy_rng,
            slots=self._around.timing.slots,
            frame=frame.index,
            terminal=packet.terminal,
            attempt=packet.attempts,
            queue_length=queue_length,
            age=frame.start_s - packet.generated_s,
            load=0.0 if sight.has_risen else self.load,
            time_left=deadline.time_left(packet, frame) if deadline else None,
            elevation_deg=sight.elevation_deg,
            esn0_db=sight.esn0_db,
            pass_left_s=sight.pass_left_s,
            acked_age_s=None if acked_s is None else frame.start_s - acked_s,
            record=record,
        )
