"""One group of terminals."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from simpy.events import ProcessGenerator

import mac
from mac.control import NO_BROADCAST
from sim.network import traffic
from sim.network.choosers import Link, Obedient
from sim.network.clock import Clock, Phase
from sim.network.deadline import Deadline
from sim.network.frozen import quick_maker
from sim.network.plan import Plan
from sim.network.plugin_chooser import Record, chooser_of
from sim.network.records import Decoded, Frame, LinkState, Message, Packet
from sim.network.shadows import Shadows
from sim.network.simpy_internals import Timer, hop
from sim.network.sink import Sink
from sim.network.sky_terminal import SkyTerminal
from sim.network.terminal import ShadowedTerminal, Shared, Terminal
from sim.network.turns import OwnTurns
from sim.network.waits import WaitLog
from sim.scenario.plugins.choices import Choice
from sim.streams import stream

_ROUNDING = 1e-15
"""The relative error that a few floating-point operations can leave in a time."""
_MOST_SLACK = 0.01
"""The slack for rounding never exceeds this share of a frame, however long the run."""


_context_of = quick_maker(mac.PolicyContext)


class Surroundings(NamedTuple):
    """What all groups of a network have in common."""

    clock: Clock
    turns: Clock | OwnTurns
    sink: Sink
    packet_ids: Iterator[int]
    ranks: Iterator[int]
    shadows: Shadows | None
    broadcasts: dict[int, mac.Broadcast] | None
    """With load control: the latest to have reached the terminals, by receiver."""
    is_brief: bool
    """As in `Observer`."""


class Fleet:
    """Hands packets and acknowledgements to its terminals, and starts those that were idle."""

    def __init__(self, plan: Plan, index: int, around: Surroundings) -> None:
        """Set up the plan's group number `index`."""
        group, self.first, nominal, self.visibility = plan.groups[index]
        self._start: Callable[[Shared, list[Packet], list[Packet]], Terminal] = Terminal
        if self.visibility:
            self._start = functools.partial(SkyTerminal, self.visibility)
        elif around.shadows:
            self._start = ShadowedTerminal
        self.group, self.index, self._seed, self._timing = group, index, plan.seed, plan.timing
        self.load = 0.0
        """The load that the gateway last broadcast."""
        self.loads: Mapping[float, float] = {}
        """Under a constellation, that of each satellite that heard anything."""
        self._clock, self._ids, self._is_brief = around.clock, around.packet_ids, around.is_brief
        self._queue_limit, self._policy_rng = group.queue_limit, stream(plan.seed, "policy", index)
        timing, rng = plan.timing, stream(plan.seed, "backoff", index)
        most = group.backoff.frames(timing.slots, timing.slot_s)
        if timing.verdict_frames:  # in turns
            most = group.backoff.slots(timing.slots, timing.slot_s) * timing.span // timing.slots
        blocks = (rng.integers(most + 1, size=256).tolist() for _ in itertools.count())
        self._backoffs: Iterator[int] = itertools.chain.from_iterable(blocks)
        link = Link(plan.seed, timing.slots, timing.carriers, plan.refuses_powers)
        self.chooser = chooser_of(group.policy, index, self._policy_rng, link, self._context)
        self._broadcasts = around.broadcasts
        if self._broadcasts is not None and not group.policy.plugin:
            rng = stream(plan.seed, "control", index)
            self.chooser = Obedient(self.chooser, self._broadcasts, rng, timing.frame_s)
        self._newest: dict[int, Packet] | None = {} if group.keeps_newest else None
        """Each terminal's latest packet, where an older one could come back for a retry."""
        self.terminals = Shared(
            around.turns,
            self.chooser,
            Deadline(group.deadline, timing) if group.deadline else None,
            around.sink,
            WaitLog(around.turns, around.is_brief),
            around.ranks,
            nominal,
            group.keeps_newest,
            around.shadows,
        )

    def generate(self) -> ProcessGenerator:
        """Hand each arrival to its terminal."""
        rng, clock = stream(self._seed, "arrivals", self.index), self._clock
        timing = self._timing
        context = traffic.TrafficContext(rng, self.group.count, timing.slot_s, timing.carriers)
        env, epoch_s, summed = clock.env, clock.epoch_s, isinstance(self.group.traffic, Choice)
        cut, busy, hops = self.group.traffic.cut, self.terminals.busy, self._is_brief
        admit = self.admit if cut == 1 else self._admit_message
        may_doze = self._is_brief and clock.long_waits and not (summed or self.group.keeps_newest)
        for time_s, terminal in traffic.arrivals(self.group, context, timing.slots):
            time_s, terminal = epoch_s + time_s, self.first + terminal  # noqa: PLW2901
            if not (hops and hop(env, time_s)):
                yield Timer(env, time_s, Phase.ARRIVE)
            if clock.asleep:
                queued = len(busy[terminal].queue) if terminal in busy else 0
                if may_doze and queued + cut <= self._queue_limit:
                    clock.doze(cut)
                else:
                    clock.wake(before_edge=False)
            admit(terminal, time_s, summed)

    def _admit_message(self, number: int, now_s: float, summed: bool) -> None:
        """Queue all the packets of a message, or drop them all, as a part would be of no use."""
        message, terminal = Message(self.group.traffic.cut), self.terminals.busy.get(number)
        fits = (len(terminal.queue) if terminal else 0) + message.left <= self._queue_limit
        for _ in range(message.left):
            self.admit(number, now_s, summed, None, message, fits)

    def admit(
        self,
        number: int,
        now_s: float,
        summed: bool,
        payload: bytes | None = None,
        message: Message | None = None,
        fits: bool = True,
    ) -> Packet:
        """Queue a new packet at a terminal, or drop it if the queue is full.

        A packet that arrives on a frame's edge misses that frame, however its time was rounded. A
        time that a user's code has `summed` step by step has more rounding error, and more slack.
        """
        frame, shared = self._clock.frame, self.terminals
        terminal = shared.busy.get(number)
        length = len(terminal.queue) if terminal else 0
        slack_s = _ROUNDING * abs(now_s)
        if summed:
            slack_s = min(slack_s * (1 + frame.index), _MOST_SLACK * self._clock.frame_s)
        ready = shared.clock.first_after(now_s, slack_s)
        packet = Packet(next(self._ids), number, self.index, now_s, ready, length, payload)
        packet.message = message
        frame.arrivals.append(packet)
        if self._newest is not None:
            if self.group.retries:
                self._newest[number] = packet
            if terminal:
                terminal.make_way_for(packet)
                packet.queue_length = len(terminal.queue)
        elif length >= self._queue_limit or not fits:
            shared.sink.finish(packet, frame, "dropped", "queue_full", now_s)
            return packet
        packet.queue_length += 1
        shared.queued += 1
        if terminal:
            terminal.add(packet, wake=not length)
        else:
            self._start(shared, [packet], [])
        return packet

    def answer(self, decoded: Decoded, position: int, now: Frame, out_of_view: int = 0) -> bool:
        """Give a terminal an attempt's outcome, held for `out_of_view` turns. Return if it woke."""
        packet = decoded.sent.packets[position]
        if self.chooser.listens:
            self.chooser.on_outcome(decoded, position, now)
        if packet.fate != "pending":
            return False
        self.terminals.waits.failed(packet, decoded.sent, now.turn, out_of_view)
        return self._retry(packet, now)

    def _retry(self, packet: Packet, frame: Frame) -> bool:
        """Send a packet again after a back-off from `frame` on. Return if a terminal was woken."""
        packet.ready, shared = frame.turn + next(self._backoffs), self.terminals
        if self._newest and self._newest[packet.terminal] is not packet:
            shared.sink.finish(packet, frame, "lost", "replaced", frame.start_s)
            return False
        shared.retrying += 1
        if terminal := shared.busy.get(packet.terminal):
            return terminal.add(packet, wake=True)
        self._start(shared, [], [packet])
        return False

    def _context(
        self,
        packet: Packet,
        frame: Frame,
        queue_length: int,
        state: LinkState,
        acked_s: float | None,
        record: Record,
    ) -> mac.PolicyContext:
        deadline, start_s = self.terminals.deadline, frame.start_s
        return _context_of(
            self._policy_rng,
            self._timing.slots,
            frame.index,
            packet.terminal,
            packet.attempts,
            queue_length,
            start_s - packet.generated_s,
            0.0 if state.has_risen else self.loads.get(state.satellite, self.load),
            deadline.time_left(packet, frame) if deadline else None,
            state.elevation_deg,
            state.esn0_db,
            state.pass_left_s,
            None if acked_s is None else start_s - acked_s,
            record,
            self._timing.carriers,
            self._broadcasts.get(state.satellite, NO_BROADCAST)
            if self._broadcasts
            else NO_BROADCAST,
        )
