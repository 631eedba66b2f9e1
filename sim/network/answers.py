"""The way back: acknowledgements, and the broadcasts of the load and of its controller."""

import heapq
import itertools
from collections import deque
from collections.abc import Sequence

from sim.network.clock import Clock
from sim.network.control import Control
from sim.network.fleet import Fleet
from sim.network.plan import Timing
from sim.network.records import Decisions, Decoded, Frame
from sim.scenario.syntax import units


class Answers:
    """What the gateway decides during a frame reaches the terminals one round trip later."""

    def __init__(
        self, fleets: Sequence[Fleet], clock: Clock, timing: Timing, control: Control | None
    ) -> None:
        self._fleets, self._clock, self._timing, self._control = fleets, clock, timing, control
        self._downlink: deque[tuple[Frame, Decisions]] = deque()

    def put(self, frame: Frame, decisions: Decisions, *, answered: bool) -> None:
        """Take a frame that has been received. Own frames are `answered` one by one already."""
        if self._control:
            self._control.observe(frame, decisions)
        self._downlink.append((frame, () if answered else decisions))

    def deliver(self, now: Frame) -> bool:
        """Deliver the answers that are due by frame `now`. Return whether any terminal woke."""
        latest, woken = now.index - self._timing.round_trip, False
        while self._downlink and self._downlink[0][0].index <= latest:
            woken |= self._arrive(*self._downlink.popleft(), now)
        return woken

    def _arrive(self, frame: Frame, decisions: Decisions, now: Frame) -> bool:
        self._broadcast(frame)
        woken = False
        for decoded in decisions:
            for position in decoded.positions:
                fleet = self._fleets[decoded.sent.packets[position].group]
                woken |= fleet.answer(decoded, position, now)
        return woken

    def _broadcast(self, frame: Frame) -> None:
        if self._control:
            self._control.deliver(frame)
        self._tell_load(frame)

    def _tell_load(self, frame: Frame) -> None:
        for fleet in self._fleets:
            fleet.load = frame.reception.heard / self._timing.cells


class SkyAnswers(Answers):
    """Answers that take each terminal's own round trip, and wait until the terminal is in view.

    The broadcast of the load takes effect once it has reached the farthest terminal.
    """

    def __init__(
        self, fleets: Sequence[Fleet], clock: Clock, timing: Timing, control: Control | None
    ) -> None:
        super().__init__(fleets, clock, timing, control)
        self._broadcasts: deque[Frame] = deque()
        self._held: dict[int, list[tuple[Decoded, int, int]]] = {}
        """For each terminal, in order: a decision, its attempt's position, and the frame due."""
        self._due: list[tuple[int, int, int]] = []
        """A heap of (frame due, tie-breaker, terminal), for each terminal with held answers."""
        self._order = itertools.count()

    def deliver(self, now: Frame) -> bool:
        woken = super().deliver(now)
        latest = now.index - self._timing.longest_round_trip
        while self._broadcasts and self._broadcasts[0].index <= latest:
            self._broadcast(self._broadcasts.popleft())
        while self._due and self._due[0][0] <= now.index:
            woken |= self._release(heapq.heappop(self._due)[2], now)
        return woken

    def _arrive(self, frame: Frame, decisions: Decisions, now: Frame) -> bool:
        self._broadcasts.append(frame)
        for decoded in decisions:
            for position in decoded.positions:
                packet, link = decoded.sent.packets[position], decoded.sent.sights[position]
                if packet.fate != "pending" and not self._fleets[packet.group].chooser.listens:
                    continue
                due = frame.index + 1 + units.ceiling(2 * link.propagation_s / self._timing.frame_s)
                if packet.terminal not in self._held:
                    heapq.heappush(self._due, (now.index, next(self._order), packet.terminal))
                self._held.setdefault(packet.terminal, []).append((decoded, position, due))
        return False

    def _tell_load(self, frame: Frame) -> None:
        """Each satellite tells the terminals that it serves of its own load."""
        if not (relay := frame.reception.relay):
            super()._tell_load(frame)
        rows = relay.table[:, :2].tolist() if relay else []
        loads = {satellite: senders / self._timing.cells for satellite, senders in rows}
        for fleet in self._fleets:
            fleet.loads = loads

    def _release(self, terminal: int, now: Frame) -> bool:
        """Deliver the terminal's answers that are due and in view, and schedule the next one."""
        line, woken = self._held[terminal], False
        while line:
            decoded, position, due = line[0]
            packet, link = decoded.sent.packets[position], decoded.sent.sights[position]
            visibility, arrives = self._fleets[packet.group].visibility, max(due, now.index)
            if visibility and due <= now.index > link.last:
                arrives = visibility.window(visibility.site(terminal), now.index).first
            if arrives > now.index:
                heapq.heappush(self._due, (arrives, next(self._order), terminal))
                self._clock.set_alarm(arrives)
                return woken
            del line[0]
            out_of_view = max(now.index - max(due, link.last + 1), 0)
            woken |= self._fleets[packet.group].answer(decoded, position, now, out_of_view)
        del self._held[terminal]
        return woken
