"""A terminal that has something to send."""

from typing import TYPE_CHECKING

from simpy.events import ProcessGenerator

from sim.network.records import Frame, Packet

if TYPE_CHECKING:
    from sim.network.fleet import Fleet


class Terminal:
    """A queue and the process that empties it. An idle terminal has neither, and costs nothing."""

    __slots__ = ("fleet", "id", "queue", "retries")

    def __init__(self, fleet: "Fleet", number: int) -> None:
        self.fleet, self.id = fleet, number
        self.queue: list[Packet] = []
        """Packets that wait for their first attempt, oldest first."""
        self.retries: list[Packet] = []
        """Packets that wait for another attempt. They take no room in the queue."""

    def run(self) -> ProcessGenerator:
        """Send one packet in each frame: a retry that is due, or else the oldest in the queue."""
        fleet = self.fleet
        while self.queue or self.retries:
            frame = yield fleet.clock.next_frame
            if fleet.deadline_s is not None:
                self._give_up_late(frame)
            packet = self._due(frame)
            if packet and (slots := fleet.chooser.choose(packet, frame, len(self.queue))):
                self._take(packet)
                if not packet.attempts:
                    packet.first_sent_s = frame.start_s
                packet.attempts += 1
                frame.packets.append(packet)
                frame.slots.append(slots)
        del fleet.busy[self.id]

    def _due(self, frame: Frame) -> Packet | None:
        for packet in self.retries:
            if packet.ready <= frame.index:
                return packet
        return self.queue[0] if self.queue and self.queue[0].ready <= frame.index else None

    def _take(self, packet: Packet) -> None:
        if packet.attempts:
            self.retries.remove(packet)
            self.fleet.retrying -= 1
        else:
            del self.queue[0]
            self.fleet.queued -= 1

    def _give_up_late(self, frame: Frame) -> None:
        for packet in [retry for retry in self.retries if self.fleet.is_late(retry, frame)]:
            self._take(packet)
            self.fleet.finish(packet, frame, "lost", "deadline", frame.start_s)
        while self.queue and self.fleet.is_late(packet := self.queue[0], frame):
            self._take(packet)
            self.fleet.finish(packet, frame, "dropped", "deadline", frame.start_s)
