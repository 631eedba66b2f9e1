"""The way back: acknowledgements, and the broadcast of the load."""

import heapq
import itertools
from collections import deque
from collections.abc import Sequence

from sim.network.fleet import Fleet, Surroundings
from sim.network.records import Frame
from sim.scenario import units


class Answers:
    def __init__(self, fleets: Sequence[Fleet], around: Surroundings) -> None:
        self._fleets, self._timing, self._clock = fleets, around.timing, around.clock
        self.downlink: deque[Frame] = deque()

    def tell(self, now: Frame) -> bool:
        """Tell the terminals what has come back by frame `now`. Return if any was roused."""
        told, roused = now.index - self._timing.round_trip, False
        while self.downlink and self.downlink[0].index <= told:
            roused |= self._arrive(self.downlink.popleft(), now)
        return roused

    def _arrive(self, frame: Frame, now: Frame) -> bool:
        self._broadcast(frame)
        roused = False
        for position in range(len(frame.packets)):
            roused |= self._answer(frame, position, now)
        return roused

    def _broadcast(self, frame: Frame) -> None:
        for fleet in self._fleets:
            fleet.load = frame.reception.heard / self._timing.slots

    def _answer(self, sent: Frame, position: int, now: Frame, dark: int = 0) -> bool:
        """The answer was held for `dark` frames, in which its terminal was out of view."""
        packet = sent.packets[position]
        fleet = self._fleets[packet.group]
        if fleet.chooser.listens:
            fleet.chooser.hear(sent, position, now)
        if packet.fate != "pending":
            return False
        packet.waits = packet.waits or [("frame", sent.start_s)]
        packet.waits += ("air", sent.end_s), ("answer", self._clock.start_of(now.index - dark))
        if dark:
            packet.waits.append(("pass", now.start_s))
            packet.pass_wait_s += dark * self._timing.frame_s
        return fleet.retry(packet, now)


class SkyAnswers(Answers):
    """Each takes its terminal's own round trip, and is held until that terminal is in view.

    The broadcast counts from when it has reached the farthest.
    """

    def __init__(self, fleets: Sequence[Fleet], around: Surroundings) -> None:
        super().__init__(fleets, around)
        self._broadcasts: deque[Frame] = deque()
        self._held: dict[int, list[tuple[Frame, int, int]]] = {}
        """For each terminal, in order: an attempt's frame and position, and its answer's frame."""
        self._due: list[tuple[int, int, int]] = []
        self._order = itertools.count()

    def tell(self, now: Frame) -> bool:
        roused = super().tell(now)
        told = now.index - self._timing.longest_round_trip
        while self._broadcasts and self._broadcasts[0].index <= told:
            self._broadcast(self._broadcasts.popleft())
        while self._due and self._due[0][0] <= now.index:
            roused |= self._release(heapq.heappop(self._due)[2], now)
        return roused

    def _arrive(self, frame: Frame, now: Frame) -> bool:
        self._broadcasts.append(frame)
        for position, (packet, sight) in enumerate(zip(frame.packets, frame.sights, strict=True)):
            if packet.fate == "pending" or self._fleets[packet.group].chooser.listens:
                due = (
                    frame.index + 1 + units.ceiling(2 * sight.propagation_s / self._timing.frame_s)
                )
                if packet.terminal not in self._held:
                    heapq.heappush(self._due, (now.index, next(self._order), packet.terminal))
                self._held.setdefault(packet.terminal, []).append((frame, position, due))
        return False

    def _release(self, terminal: int, now: Frame) -> bool:
        """Hand over the terminal's answers as far as it can hear them, and plan for the rest."""
        line, roused = self._held[terminal], False
        while line:
            sent, position, due = line[0]
            packet, sight = sent.packets[position], sent.sights[position]
            outlook, heard = self._fleets[packet.group].outlook, max(due, now.index)
            if outlook and due <= now.index > sight.last:
                heard = outlook.window(outlook.site(terminal), now.index)[0]
            if heard > now.index:
                heapq.heappush(self._due, (heard, next(self._order), terminal))
                self._clock.set_alarm(heard)
                return roused
            del line[0]
            dark = max(now.index - max(due, sight.last + 1), 0)
            roused |= self._answer(sent, position, now, dark)
        del self._held[terminal]
        return roused
