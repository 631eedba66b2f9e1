"""The far end of the link: the receiver's process, and the acknowledgements that it sends back."""

from collections import deque
from collections.abc import Callable, Sequence

import simpy
from simpy.events import ProcessGenerator

from sim.network.answers import Answers, SkyAnswers
from sim.network.clock import At, Phase
from sim.network.feed import Feed
from sim.network.fleet import Fleet, Surroundings
from sim.network.records import Frame, Lull, Reception


class Gateway:
    """Receives each frame one propagation time after its end.

    Under a satellite that moves that is the least, as terminals advance their timing. There the
    receiver also leaves empty frames alone, and so hears no false header in them.
    """

    def __init__(self, feed: Feed, fleets: Sequence[Fleet], around: Surroundings) -> None:
        self._feed, self._fleets, self._finish = feed, fleets, around.finish
        self._clock, self._timing = around.clock, around.timing
        self._moves = fleets[0].outlook is not None
        awaited = any(f.group.retries or f.group.policy.plugin for f in fleets)
        self._answers = (
            (SkyAnswers if self._moves else Answers)(fleets, around) if awaited else None
        )
        self._uplink: deque[Frame | Lull] = deque()
        self._sent: simpy.Event | None = None

    def carry(self, sent: Frame | Lull) -> None:
        """Put a frame on the uplink, or word of some in which nothing happened."""
        if isinstance(sent, Frame) and (sent.packets or not self._moves):
            self._feed.prepare(sent)
            if self._answers and sent.packets:
                self._clock.set_alarm(sent.index + self._timing.round_trip)
        self._uplink.append(sent)
        if self._sent:
            self._sent.succeed()
            self._sent = None

    def run(self, received: Callable[[Frame | Lull], None], ahead: int) -> ProcessGenerator:
        """Settle each frame's packets, then tell `received`.

        With `ahead`, the work waits until up to that many more frames have been sent, so that a
        model has them at hand. It never waits past the moment when a terminal needs the answer,
        and the times that it records are the same.
        """
        clock, propagation_s = self._clock, self._timing.propagation_s
        lag = min(ahead, self._timing.round_trip) if self._answers else ahead
        while True:
            if not self._uplink:
                self._sent = clock.env.event()
                yield self._sent
            frame = self._uplink.popleft()
            if isinstance(frame, Lull):
                yield At(clock.env, clock.env.now, Phase.RECEIVE)
            else:
                arrival_s = frame.end_s + propagation_s
                yield At(
                    clock.env, max(arrival_s, clock.start_of(frame.index + lag)), Phase.RECEIVE
                )
                heard = frame.packets or not self._moves
                frame.reception = self._feed.receive(frame) if heard else Reception([], 0, 0)
                self._settle(frame, arrival_s)
                if self._answers:
                    self._answers.downlink.append(frame)
            received(frame)

    def acknowledge(self, now: Frame) -> bool:
        """Tell the terminals what has come back by frame `now`. Return if any was roused."""
        return self._answers.tell(now) if self._answers else False

    def _settle(self, frame: Frame, now_s: float) -> None:
        finish, decoded = self._finish, frame.reception.received
        for position, (packet, cause) in enumerate(
            zip(frame.packets, frame.reception.causes, strict=True)
        ):
            if cause is None or cause == "false_equation":
                packet.received = decoded.get(position) if decoded else packet.payload
                finish(packet, frame, "corrupted" if cause else "delivered", cause, now_s)
            elif packet.attempts > self._fleets[packet.group].group.retries:
                finish(packet, frame, "lost", cause, now_s)
