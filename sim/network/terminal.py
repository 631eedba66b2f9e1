"""A terminal that has something to send."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import simpy
from simpy.events import ProcessGenerator

import mac
from sim.network import waits
from sim.network.choosers import Chooser, put
from sim.network.clock import Clock, Sender
from sim.network.deadline import Deadline
from sim.network.records import Cause, Fate, Frame, Packet, Sight

Finish = Callable[[Packet, Frame, Fate, Cause | None, float], None]


@dataclass(slots=True)
class Shared:
    """What the terminals of a group have in common."""

    clock: Clock
    chooser: Chooser
    deadline: Deadline | None
    finish: Finish
    seniorities: Iterator[int]
    sight: Sight
    """Where the satellite does not move."""
    keeps_newest: bool
    busy: dict[int, "Terminal"] = field(default_factory=dict)
    queued: int = 0
    retrying: int = 0


class Terminal(Sender):
    """A queue and the process that empties it. An idle terminal has neither, and costs nothing."""

    waits_for = 0
    """The frame that it sleeps until, if it can send nothing before."""
    _held_until = 0
    """By its policy."""
    _held: Packet | None = None
    """The packet that would go next, while its policy holds it. Any other is behind that one."""

    def __init__(self, shared: Shared, queue: list[Packet], retries: list[Packet]) -> None:
        """It starts with one packet, in either list."""
        self._shared, self.seniority = shared, next(shared.seniorities)
        self.id = (queue or retries)[0].terminal
        self.queue = queue
        """Packets that wait for their first attempt, oldest first."""
        self.retries = retries
        """Packets that wait for another attempt. They take no room in the queue."""
        shared.busy[self.id] = self
        self.begin(shared.clock.env, self._run())

    def rouse(self) -> None:
        """Have it look again at what it has to send."""
        self.waits_for = 0
        self.interrupt()

    def welcome(self, packet: Packet) -> None:
        """Hear of a packet that has joined either list."""
        if not self._held and packet.ready < self._held_until:
            self._held = packet

    def make_way_for(self, new: Packet) -> None:
        """Give up what waits, unless it can go in a frame for which `new` has come too late."""
        soonest, clock = self._soonest(new), self._shared.clock
        free = self._usable(max(clock.next_turn, self._held_until))
        for old in self.retries + self.queue:
            if soonest <= max(free, self._soonest(old)):
                self._give_up(old, clock.frame, "replaced", new.generated_s)

    def _soonest(self, packet: Packet) -> int:
        """Return the first frame for which a packet is there in time."""
        return packet.ready

    def _keep_newest(self, frame: Frame) -> None:
        """Give up those that had their frame before a newer packet, and did not go in it."""
        waiting = self.retries + self.queue
        for old, new in itertools.pairwise(waiting):
            if self._soonest(new) <= frame.index:
                self._give_up(old, frame, "replaced", new.generated_s)

    def _run(self) -> ProcessGenerator:
        """Send one packet in each frame: a retry that is due, or else the oldest in the queue."""
        shared, turn = self._shared, self._next_turn()
        while True:
            try:
                frame = yield turn
            except simpy.Interrupt:
                turn = self._sleep()
                continue
            self.waits_for = 0
            if shared.deadline:
                self._give_up_late(shared.deadline, frame)
            if shared.keeps_newest and len(self.queue) + len(self.retries) > 1:
                self._keep_newest(frame)
            self._try(frame)
            if not self.queue and not self.retries:
                del shared.busy[self.id]
                return
            turn = self._next_turn()

    def _try(self, frame: Frame) -> None:
        while packet := self._due(frame):
            if self._send(packet, frame, self._shared.sight) or packet.fate == "pending":
                return

    def _send(self, packet: Packet, frame: Frame, sight: Sight) -> bool:
        """Put the packet in the frame, unless the policy holds it back or discards it."""
        slots = self._shared.chooser.choose(packet, frame, len(self.queue), sight)
        if self._held is not packet and (self._held or not slots):
            self._hold(packet, frame.index)
        if not slots:
            if isinstance(slots, mac.Wait):
                frames = slots.seconds / self._shared.clock.frame_s
                self._held_until = frame.index + int(frames * (1 + 1e-14))
            elif isinstance(slots, mac.Discard):
                self._give_up(packet, frame, "discarded", frame.start_s)
            return False
        if packet.attempts or packet.ready < frame.index:
            self._account(packet, frame.index)
        self._take(packet)
        if not packet.attempts:
            packet.first_sent_s = frame.start_s
        packet.attempts += 1
        put(frame, packet, slots)
        return True

    def _next_turn(self) -> simpy.Event:
        return self._shared.clock.coming if self.queue and not self._held_until else self._sleep()

    def _sleep(self) -> simpy.Event:
        """Return the turn of the first frame in which a packet can be sent, or may be given up."""
        clock, deadline, index = self._shared.clock, self._shared.deadline, 2**62
        for packet in self.retries:
            index = min(index, packet.ready)
        index = self._usable(max(clock.next_turn if self.queue else index, self._held_until))
        if deadline:
            last_s = min(map(deadline.last_start_s, self.retries + self.queue[:1])) - clock.epoch_s
            index = min(index, int(last_s / clock.frame_s))
        if index <= clock.next_turn:
            return clock.turn(clock.next_turn)
        self.waits_for = index
        return clock.turn(index)

    def _usable(self, index: int) -> int:
        """Return the frame in which to wake, in order to send from `index` on."""
        return index

    def _due(self, frame: Frame) -> Packet | None:
        if frame.index < self._held_until:
            return None
        for packet in self.retries:
            if packet.ready <= frame.index:
                return packet
        return self.queue[0] if self.queue and self.queue[0].ready <= frame.index else None

    def _hold(self, packet: Packet | None, index: int) -> None:
        for each in filter(None, (self._held, packet)):
            self._account(each, index)
        self._held = packet

    def _account(self, packet: Packet, index: int) -> None:
        """Name the packet's waits up to frame `index`. What it waits for may change there."""
        clock = self._shared.clock
        if not packet.waits:
            if index <= packet.ready:
                return
            packet.waits = [("frame", clock.start_of(packet.ready))]
        since = round((packet.waits[-1][1] - clock.epoch_s) / clock.frame_s)
        since = self._account_dark(packet, since, index)
        if since < (ready := min(packet.ready, index)):
            waits.note(packet, "backoff", clock.start_of(since := ready))
        if since < index:
            waits.note(packet, "policy" if packet is self._held else "queue", clock.start_of(index))

    def _account_dark(self, packet: Packet, since: int, index: int) -> int:
        """Name the wait for a satellite between two frames, and return the frame where it ends."""
        return since

    def _take(self, packet: Packet) -> None:
        if packet is self._held:
            self._held = None
        if packet.attempts:
            self.retries.remove(packet)
            self._shared.retrying -= 1
        else:
            self.queue.remove(packet)
            self._shared.queued -= 1

    def _give_up(self, packet: Packet, frame: Frame, cause: Cause, now_s: float) -> None:
        self._account(packet, frame.index + (now_s > frame.start_s))
        waits.end_at(packet, now_s)
        self._take(packet)
        if not self._held and self.queue and frame.index < self._held_until:
            self._hold(self.queue[0], frame.index)
        self._shared.finish(packet, frame, "lost" if packet.attempts else "dropped", cause, now_s)

    def _give_up_late(self, deadline: Deadline, frame: Frame) -> None:
        for packet in [retry for retry in self.retries if deadline.time_left(retry, frame) < 0]:
            self._give_up(packet, frame, "deadline", frame.start_s)
        while self.queue and deadline.time_left(packet := self.queue[0], frame) < 0:
            self._give_up(packet, frame, "deadline", frame.start_s)
