"""A terminal that waits for its satellite."""

import simpy

from sim.network.outlook import Outlook, View
from sim.network.records import Frame, Packet
from sim.network.terminal import Shared, Terminal


class SkyTerminal(Terminal):
    """It sleeps from one pass to the next, and works out its geometry only when a packet is due."""

    def __init__(
        self, outlook: Outlook, shared: Shared, queue: list[Packet], retries: list[Packet]
    ) -> None:
        self._outlook = outlook
        self._view = View(outlook, (queue or retries)[0].terminal, shared.clock.next_turn)
        super().__init__(shared, queue, retries)

    def welcome(self, packet: Packet) -> None:
        self._outlook.marks[packet] = self._view.dark_until(self._shared.clock.next_turn)

    def _try(self, frame: Frame) -> None:
        view, outlook = self._view, self._outlook
        if frame.index > view.last:
            view.move_on()
        if frame.index < view.first or not (packet := self._due(frame)):
            return
        sight = outlook.sight(view, frame.index)
        # To meet the slot it sends early, by as much as it is farther than the nearest could be.
        advance_s = sight.propagation_s - outlook.nominal.propagation_s
        if packet.generated_s <= frame.start_s - advance_s and self._send(packet, frame, sight):
            frame.sights.append(sight)

    def _next_turn(self) -> simpy.Event:
        return self._sleep()

    def _usable(self, index: int) -> int:
        return min(max(index, self._view.first), self._view.last + 1)

    def _take(self, packet: Packet) -> None:
        super()._take(packet)
        dark = self._view.dark_until(self._shared.clock.frame.index)
        packet.pass_wait_s += (dark - self._outlook.marks.pop(packet, 0)) * self._outlook.frame_s
