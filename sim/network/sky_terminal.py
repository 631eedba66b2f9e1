"""A terminal that waits for its satellite."""

import math

import simpy

from sim.network import waits
from sim.network.outlook import Outlook, View
from sim.network.records import Frame, Packet, Sight
from sim.network.terminal import Shared, Terminal


class SkyTerminal(Terminal):
    """It sleeps from one pass to the next, and works out its geometry only when a packet is due."""

    def __init__(
        self, outlook: Outlook, shared: Shared, queue: list[Packet], retries: list[Packet]
    ) -> None:
        self._outlook = outlook
        self._view = View(outlook, (queue or retries)[0].terminal, shared.clock.next_turn)
        super().__init__(shared, queue, retries)

    def _try(self, frame: Frame) -> None:
        view = self._view
        if frame.index > view.last:
            for each in self.retries + self.queue:
                self._account(each, frame.index)
            view.move_on()
        while frame.index >= view.first and (packet := self._due(frame)):
            sight = self._outlook.sight(view, frame.index)
            if packet.generated_s > frame.start_s - self._advance_s(sight):
                self._account(packet, frame.index)
                waits.note(packet, "frame", frame.end_s)
                return
            if self._send(packet, frame, sight):
                frame.sights.append(sight)
                return
            if packet.fate == "pending":
                return

    def _advance_s(self, sight: Sight) -> float:
        """To meet a slot it sends early, by as much as it is farther than the nearest could be."""
        return sight.propagation_s - self._outlook.nominal.propagation_s

    def _soonest(self, packet: Packet) -> int:
        view, clock = self._view, self._shared.clock
        if not view.first <= (index := self._usable(packet.ready)) <= view.last:
            return packet.ready
        leaves_s = packet.generated_s + self._advance_s(self._outlook.sight(view, index))
        return max(packet.ready, math.ceil((leaves_s - clock.epoch_s) / clock.frame_s))

    def _next_turn(self) -> simpy.Event:
        return self._sleep()

    def _usable(self, index: int) -> int:
        return min(max(index, self._view.first), self._view.last + 1)

    def _account_dark(self, packet: Packet, since: int, index: int) -> int:
        if since < (rise := min(self._view.first, index)):
            waits.note(packet, "pass", self._shared.clock.start_of(rise))
            packet.pass_wait_s += (rise - since) * self._outlook.frame_s
        return max(since, rise)
