"""A terminal that has something to send."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import simpy
from simpy.events import ProcessGenerator

import mac
from sim.network.choosers import Chooser, put
from sim.network.clock import Clock
from sim.network.deadline import Deadline
from sim.network.records import NEVER, Cause, Frame, LinkState, Packet
from sim.network.shadows import Shadows
from sim.network.simpy_internals import EagerProcess
from sim.network.sink import Sink
from sim.network.turns import OwnTurns
from sim.network.waits import WaitLog


@dataclass(slots=True)
class Shared:
    """What the terminals of a group have in common."""

    clock: Clock | OwnTurns
    chooser: Chooser
    deadline: Deadline | None
    sink: Sink
    waits: WaitLog
    ranks: Iterator[int]
    """Within a frame, the terminal that became busy first sends first."""
    link: LinkState
    """The link state, unless the satellite moves."""
    keeps_newest: bool
    shadows: Shadows | None
    busy: dict[int, "Terminal"] = field(default_factory=dict)
    queued: int = 0
    retrying: int = 0


class Terminal(EagerProcess):
    """A queue and the process that empties it. An idle terminal has neither, and costs nothing."""

    is_asleep = False
    """Whether it is skipping turns in which it can send nothing."""
    _paused_until = 0
    """The turn up to which its policy has asked not to be called."""
    _free_at = 0
    """With own frames, the turn at which it can begin another."""
    _rise = 0
    """The first turn of its current or coming pass."""

    def __init__(self, shared: Shared, queue: list[Packet], retries: list[Packet]) -> None:
        """It starts with one packet, in either list."""
        self._shared, self.id = shared, (queue or retries)[0].terminal
        self.queue = queue
        """Packets that wait for their first attempt, oldest first."""
        self.retries = retries
        """Packets that wait for another attempt. They take no room in the queue."""
        shared.busy[self.id] = self
        if isinstance(shared.clock, OwnTurns):
            self._free_at = shared.clock.free_at[self.id]
        EagerProcess.__init__(self, shared.clock.env, self._run(), next(shared.ranks))

    def _run(self) -> ProcessGenerator:
        """Send one packet in each frame: a retry that is due, or else the oldest in the queue."""
        shared, turn = self._shared, self._next_turn()
        own = shared.clock if isinstance(shared.clock, OwnTurns) else None
        while True:
            try:
                frame = yield turn
            except simpy.Interrupt:
                turn = self._sleep()
                continue
            self.is_asleep = False
            if shared.deadline:
                self._give_up_late(shared.deadline, frame)
            if shared.keeps_newest and len(self.queue) + len(self.retries) > 1:
                self._keep_newest(frame)
            self._take_turn(frame)
            if own and frame.packets:
                self._free_at = own.send(frame, self.id)
            if not self.queue and not self.retries:
                del shared.busy[self.id]
                return
            turn = self._next_turn()

    def _take_turn(self, frame: Frame) -> None:
        """If the policy discards a packet, the next one gets the turn."""
        while packet := self._due(frame):
            if self._send(packet, frame, self._shared.link) or packet.fate == "pending":
                return

    def _due(self, frame: Frame) -> Packet | None:
        if frame.turn < self._paused_until or frame.turn < self._free_at:
            return None
        for packet in self.retries:
            if packet.ready <= frame.turn:
                return packet
        return self.queue[0] if self.queue and self.queue[0].ready <= frame.turn else None

    def _send(self, packet: Packet, frame: Frame, link: LinkState) -> bool:
        """Put the packet in the frame, unless the policy holds it back or discards it."""
        shared = self._shared
        if slots := shared.chooser.choose(packet, frame, len(self.queue), link):
            shared.waits.sent(packet, frame.turn, self._rise)
            self._remove(packet)
            if not packet.attempts:
                packet.first_sent_s = frame.start_s
            packet.attempts += 1
            put(frame, packet, slots)
            return True
        shared.waits.withheld(packet, frame.turn, self._rise)
        if type(slots) is mac.Discard:
            self._give_up(packet, frame, "discarded", frame.start_s)
        elif type(slots) is mac.Wait or shared.clock.span > 1:  # a wait is a frame or more
            turns = slots.seconds / shared.clock.turn_s if type(slots) is mac.Wait else 0
            self._paused_until = frame.turn + max(int(turns * (1 + 1e-14)), shared.clock.span)
        return False

    def _remove(self, packet: Packet) -> None:
        if packet.attempts:
            self.retries.remove(packet)
            self._shared.retrying -= 1
        else:
            self.queue.remove(packet)
            self._shared.queued -= 1

    def add(self, packet: Packet, *, wake: bool) -> bool:
        """Take a new packet or a retry. Return whether `wake` has ended the terminal's sleep."""
        (self.retries if packet.attempts else self.queue).append(packet)
        if packet.ready < self._paused_until:
            self._shared.waits.paused(packet, self._shared.clock.frame.turn, self._rise)
        if wakes := self.is_asleep and wake:
            self.is_asleep = False
            self.interrupt()
        return wakes

    def _next_turn(self) -> simpy.Event:
        clock = self._shared.clock
        if isinstance(clock, Clock) and self.queue and not self._paused_until:
            return clock.coming
        return self._sleep()

    def _sleep(self) -> simpy.Event:
        """Return the first turn at which a packet can be sent, or may be given up."""
        clock, deadline, index = self._shared.clock, self._shared.deadline, NEVER
        if self.queue:
            index = self.queue[0].ready
        for packet in self.retries:
            index = packet.ready if packet.ready < index else index
        index = self._usable(
            max(index, next_turn := clock.next_turn, self._paused_until, self._free_at)
        )
        if deadline:
            last_s = min(map(deadline.last_start_s, self.retries + self.queue[:1])) - clock.epoch_s
            index = min(index, int(last_s / clock.turn_s))
        self.is_asleep = index > next_turn
        return clock.turn(index if self.is_asleep else next_turn)

    def _usable(self, index: int) -> int:
        """Return the turn at which to wake, in order to send from `index` on."""
        return index

    def _soonest(self, packet: Packet) -> int:
        """Return the first turn that the packet is in time for."""
        return packet.ready

    def make_way_for(self, new: Packet) -> None:
        """Replace older packets by `new`, except any that can be sent before `new` is ready."""
        soonest, clock = self._soonest(new), self._shared.clock
        free = self._usable(max(clock.next_turn, self._paused_until, self._free_at))
        for old in self.retries + self.queue:
            if soonest <= free or soonest <= self._soonest(old):
                self._give_up(old, clock.frame, "replaced", new.generated_s)

    def _keep_newest(self, frame: Frame) -> None:
        """Give up each packet whose successor is ready to be sent in this frame."""
        for old, new in itertools.pairwise(self.retries + self.queue):
            if self._soonest(new) <= frame.turn:
                self._give_up(old, frame, "replaced", new.generated_s)

    def _give_up_late(self, deadline: Deadline, frame: Frame) -> None:
        for packet in [retry for retry in self.retries if deadline.time_left(retry, frame) < 0]:
            self._give_up(packet, frame, "deadline", frame.start_s)
        while self.queue and deadline.time_left(packet := self.queue[0], frame) < 0:
            self._give_up(packet, frame, "deadline", frame.start_s)

    def _give_up(self, packet: Packet, frame: Frame, cause: Cause, now_s: float) -> None:
        shared = self._shared
        shared.waits.given_up(packet, frame, now_s, self._rise)
        self._remove(packet)
        if self.queue and frame.turn < self._paused_until:
            shared.waits.paused(self.queue[0], frame.turn, self._rise)
        shared.sink.finish(packet, frame, "lost" if packet.attempts else "dropped", cause, now_s)


class ShadowedTerminal(Terminal):
    """Its satellite does not move, but its level does, and so each attempt notes its link."""

    def _send(self, packet: Packet, frame: Frame, link: LinkState) -> bool:
        assert self._shared.shadows
        link = self._shared.shadows.on(link, self.id, frame)
        if is_sent := super()._send(packet, frame, link):
            frame.sights.append(link)
        return is_sent
