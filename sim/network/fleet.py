"""One group of terminals."""

from collections.abc import Callable, Iterator

from simpy.events import ProcessGenerator

import mac
from sim.network import traffic
from sim.network.choosers import BlockChooser, Chooser, PluginChooser
from sim.network.clock import At, Clock, Phase
from sim.network.records import Cause, Fate, Frame, Packet
from sim.network.terminal import Terminal
from sim.scenario.schema import Settings
from sim.streams import stream

Finish = Callable[[Packet, Frame, Fate, Cause | None, float], None]


class Fleet:
    """Hands packets and acknowledgements to its terminals, and starts those that were idle."""

    def __init__(
        self, settings: Settings, index: int, clock: Clock, ids: Iterator[int], finish: Finish
    ) -> None:
        self.group = group = settings.terminals[index]
        self.index, self.clock, self.finish, self._ids = index, clock, finish, ids
        self.first = sum(earlier.count for earlier in settings.terminals[:index])
        """The number of its first terminal."""
        self.busy: dict[int, Terminal] = {}
        self.queued = self.retrying = 0
        self.load = 0.0
        """The receiver's last broadcast."""
        self.deadline_s, self._queue_limit = group.deadline, group.queue_limit
        self._settings, self._backoff = settings, settings.frames(group.backoff)
        self._policy_rng = stream(settings.seed, "policy", index)
        self._backoff_rng = stream(settings.seed, "backoff", index)
        self.chooser: Chooser = (
            PluginChooser(group.policy, self._context)
            if group.policy.plugin
            else BlockChooser(group.policy.create(), self._policy_rng, settings.frame.slots)
        )

    def generate(self) -> ProcessGenerator:
        """Hand each arrival to its terminal."""
        rng = stream(self._settings.seed, "arrivals", self.index)
        context = traffic.TrafficContext(rng, self.group.count, self._settings.slot_s)
        env, epoch_s = self.clock.env, self.clock.epoch_s
        for time_s, terminal in traffic.arrivals(self.group, context):
            yield At(env, epoch_s + time_s, Phase.ARRIVE)
            self.admit(self.first + terminal, epoch_s + time_s)

    def admit(self, number: int, now_s: float, payload: bytes | None = None) -> Packet:
        """Queue a new packet at a terminal, or drop it if the queue is full."""
        frame = self.clock.frame
        queue = (self.busy.get(number) or self._wake(number)).queue
        ready = frame.index + (1 if now_s < frame.end_s else 2)
        packet = Packet(next(self._ids), number, self.index, now_s, ready, len(queue), payload)
        frame.arrivals.append(packet)
        if len(queue) < self._queue_limit:
            queue.append(packet)
            packet.queue_length += 1
            self.queued += 1
        else:
            self.finish(packet, frame, "dropped", "queue_full", now_s)
        return packet

    def retry(self, packet: Packet, frame: Frame) -> None:
        """Send a packet again after a random back-off, which starts with `frame`."""
        packet.ready = frame.index + int(self._backoff_rng.integers(self._backoff + 1))
        (self.busy.get(packet.terminal) or self._wake(packet.terminal)).retries.append(packet)
        self.retrying += 1

    def is_late(self, packet: Packet, frame: Frame) -> bool:
        """Return whether a packet sent in `frame` would arrive after its deadline."""
        left = self._time_left(packet, frame)
        return left is not None and left < 0

    def _time_left(self, packet: Packet, frame: Frame) -> float | None:
        if self.deadline_s is None:
            return None
        return self.deadline_s - (
            frame.end_s + self._settings.link.propagation - packet.generated_s
        )

    def _wake(self, number: int) -> Terminal:
        terminal = self.busy[number] = Terminal(self, number)
        self.clock.env.process(terminal.run())
        return terminal

    def _context(self, packet: Packet, frame: Frame, queue_length: int) -> mac.PolicyContext:
        return mac.PolicyContext(
            rng=self._policy_rng,
            slots=self._settings.frame.slots,
            frame=frame.index,
            terminal=packet.terminal,
            attempt=packet.attempts,
            queue_length=queue_length,
            age=frame.start_s - packet.generated_s,
            load=self.load,
            time_left=self._time_left(packet, frame),
        )
