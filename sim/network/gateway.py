"""The far end of the link: the receiver's process, and the acknowledgements that it sends back."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence

from simpy.events import ProcessGenerator

from sim.network.clock import At, Clock, Phase
from sim.network.feed import Feed
from sim.network.fleet import Finish, Fleet
from sim.network.records import Frame
from sim.network.timing import Timing


class Gateway:
    """Receives each frame one propagation time after its end."""

    def __init__(self, timing: Timing, feed: Feed, fleets: Sequence[Fleet], finish: Finish) -> None:
        self._feed, self._fleets, self._finish = feed, fleets, finish
        self._propagation_s, self._slots = timing.propagation_s, timing.slots
        self._round_trip = timing.round_trip
        self._answers = any(f.group.retries or f.group.policy.plugin for f in fleets)
        self._uplink: deque[Frame] = deque()
        self._downlink: deque[Frame] = deque()

    def carry(self, frame: Frame) -> None:
        """Put a frame on the uplink."""
        self._feed.prepare(frame)
        self._uplink.append(frame)

    def run(self, clock: Clock, received: Callable[[Frame], None], ahead: int) -> ProcessGenerator:
        """Settle each frame's packets, then tell `received`.

        With `ahead`, the work waits until up to that many more frames have been sent, so that a
        model has them at hand. It never waits past the moment when a terminal needs the answer,
        and the times that it records are the same.
        """
        lag = min(ahead, self._round_trip) if self._answers else ahead
        for index in itertools.count():
            arrival_s = clock.start_of(index + 1) + self._propagation_s
            yield At(clock.env, max(arrival_s, clock.start_of(index + lag)), Phase.RECEIVE)
            frame = self._uplink.popleft()
            frame.reception = self._feed.receive(frame)
            self._settle(frame, arrival_s)
            if self._answers:
                self._downlink.append(frame)
            received(frame)

    def acknowledge(self, now: Frame) -> None:
        """Tell the terminals what has made the return trip by the start of frame `now`."""
        while self._downlink and self._downlink[0].index + self._round_trip <= now.index:
            frame = self._downlink.popleft()
            for fleet in self._fleets:
                fleet.load = frame.reception.heard / self._slots
            for packet in frame.packets:
                fleet = self._fleets[packet.group]
                if fleet.chooser.listens:
                    fleet.chooser.hear(packet, now, packet.fate in ("delivered", "corrupted"))
                if packet.fate == "pending":
                    fleet.retry(packet, now)

    def _settle(self, frame: Frame, now_s: float) -> None:
        finish, decoded = self._finish, frame.reception.received
        for position, cause in enumerate(frame.reception.causes):
            packet = frame.packets[position]
            if cause is None or cause == "false_equation":
                packet.received = decoded.get(position) if decoded else packet.payload
                finish(packet, frame, "corrupted" if cause else "delivered", cause, now_s)
            elif packet.attempts > self._fleets[packet.group].group.retries:
                finish(packet, frame, "lost", cause, now_s)
