"""A terminal that has something to send."""

from collections.abc import Callable
from dataclasses import dataclass, field

import simpy
from simpy.events import ProcessGenerator

from sim.network.choosers import Chooser
from sim.network.clock import Clock, Sender
from sim.network.deadline import Deadline
from sim.network.records import Cause, Fate, Frame, Packet

Finish = Callable[[Packet, Frame, Fate, Cause | None, float], None]


@dataclass(slots=True)
class Shared:
    """What the terminals of a group have in common."""

    clock: Clock
    chooser: Chooser
    deadline: Deadline | None
    finish: Finish
    busy: dict[int, "Terminal"] = field(default_factory=dict)
    queued: int = 0
    retrying: int = 0


class Terminal:
    """A queue and the process that empties it. An idle terminal has neither, and costs nothing."""

    __slots__ = ("_process", "_shared", "_waits_for", "id", "queue", "retries")

    def __init__(self, shared: Shared, number: int, seniority: int) -> None:
        self._shared, self.id = shared, number
        self.queue: list[Packet] = []
        """Packets that wait for their first attempt, oldest first."""
        self.retries: list[Packet] = []
        """Packets that wait for another attempt. They take no room in the queue."""
        self._waits_for = 0
        self._process = Sender(shared.clock.env, self._run())
        self._process.seniority = seniority
        shared.busy[number] = self

    def enqueue(self, packet: Packet) -> None:
        self.queue.append(packet)
        self._shared.queued += 1
        if self._waits_for > packet.ready:
            self._rouse()

    def retry(self, packet: Packet) -> None:
        self.retries.append(packet)
        self._shared.retrying += 1
        if self._waits_for > self._shared.clock.next_turn:
            self._rouse()

    def _rouse(self) -> None:
        self._waits_for = 0
        self._process.interrupt()

    def _run(self) -> ProcessGenerator:
        """Send one packet in each frame: a retry that is due, or else the oldest in the queue."""
        shared = self._shared
        while self.queue or self.retries:
            self._waits_for = shared.clock.next_turn if self.queue else self._next_retry()
            try:
                frame = yield shared.clock.turn(self._waits_for)
            except simpy.Interrupt:
                continue
            if shared.deadline:
                self._give_up_late(shared.deadline, frame)
            packet = self._due(frame)
            if packet and (slots := shared.chooser.choose(packet, frame, len(self.queue))):
                self._take(packet)
                if not packet.attempts:
                    packet.first_sent_s = frame.start_s
                packet.attempts += 1
                frame.packets.append(packet)
                frame.slots.append(slots)
        del shared.busy[self.id]
        del self._process  # the two would otherwise keep each other alive

    def _next_retry(self) -> int:
        """Return the first frame in which a retry is due, or may have to be given up."""
        clock, deadline = self._shared.clock, self._shared.deadline
        index = min([packet.ready for packet in self.retries])
        if deadline:
            first_s = min(map(deadline.last_start_s, self.retries))
            index = min(index, int((first_s - clock.epoch_s) / clock.frame_s))
        return max(index, clock.next_turn)

    def _due(self, frame: Frame) -> Packet | None:
        for packet in self.retries:
            if packet.ready <= frame.index:
                return packet
        return self.queue[0] if self.queue and self.queue[0].ready <= frame.index else None

    def _take(self, packet: Packet) -> None:
        if packet.attempts:
            self.retries.remove(packet)
            self._shared.retrying -= 1
        else:
            del self.queue[0]
            self._shared.queued -= 1

    def _give_up_late(self, deadline: Deadline, frame: Frame) -> None:
        for packet in [retry for retry in self.retries if deadline.time_left(retry, frame) < 0]:
            self._take(packet)
            self._shared.finish(packet, frame, "lost", "deadline", frame.start_s)
        while self.queue and deadline.time_left(packet := self.queue[0], frame) < 0:
            self._take(packet)
            self._shared.finish(packet, frame, "dropped", "deadline", frame.start_s)
