"""A terminal that waits for its satellite."""

import math

from sim.network.records import Frame, LinkState, Packet
from sim.network.terminal import Shared, Terminal
from sim.network.turns import OwnTurns
from sim.network.visibility import Visibility


class SkyTerminal(Terminal):
    """It sleeps from one pass to the next, and works out its geometry only when a packet is due."""

    def __init__(
        self, visibility: Visibility, shared: Shared, queue: list[Packet], retries: list[Packet]
    ) -> None:
        self._visibility, self._site = visibility, visibility.site((queue or retries)[0].terminal)
        self._await_pass(shared.clock.next_turn)
        super().__init__(shared, queue, retries)

    def _await_pass(self, index: int) -> None:
        self._window = self._visibility.window(self._site, index)
        self._rise = self._window.first

    def _take_turn(self, frame: Frame) -> None:
        waits = self._shared.waits
        if frame.turn > self._window.last:
            for each in self.retries + self.queue:
                waits.account(each, frame.turn, self._rise)
            self._await_pass(self._window.last + 1)
        while frame.turn >= self._rise and (packet := self._due(frame)):
            link = self._link_in(frame.turn)
            if packet.generated_s > frame.start_s - self._timing_advance_s(link):
                if isinstance(self._shared.clock, OwnTurns):
                    self._free_at = self._in_time(packet, link)
                waits.too_late(packet, frame, self._rise, max(self._free_at, frame.turn + 1))
                return
            if shadows := self._shared.shadows:
                link = shadows.on(link, self.id, frame)
            if self._send(packet, frame, link):
                frame.sights.append(link)
                return
            if packet.fate == "pending":
                return

    def _link_in(self, index: int) -> LinkState:
        return self._visibility.link(self._site, self._window, index)

    def _timing_advance_s(self, link: LinkState) -> float:
        """Return how much earlier it must send than a terminal at the least range."""
        return link.propagation_s - self._shared.link.propagation_s

    def _soonest(self, packet: Packet) -> int:
        if not self._rise <= (index := self._usable(packet.ready)) <= self._window.last:
            return packet.ready
        return max(packet.ready, self._in_time(packet, self._link_in(index)))

    def _in_time(self, packet: Packet, link: LinkState) -> int:
        """Return the first turn that a packet is in time for, after the timing advance."""
        clock, leaves_s = self._shared.clock, packet.generated_s + self._timing_advance_s(link)
        return math.ceil((leaves_s - clock.epoch_s) / clock.turn_s)

    _next_turn = Terminal._sleep

    def _usable(self, index: int) -> int:
        index, end = index if index > self._rise else self._rise, self._window.last + 1
        return index if index < end else end
