"""Where each packet's fate is settled and passed to listeners."""

from collections.abc import Callable, Sequence

from sim.network.records import Cause, Decoded, Fate, Frame, Packet


class Sink:
    def __init__(self, retries: Sequence[int]) -> None:
        """`retries` is the number that each group is allowed."""
        self._retries = retries
        self.listeners: list[Callable[[Packet], object]] = []

    def put(self, decoded: Decoded, frame: Frame) -> None:
        """Accept what a receiver has decoded during `frame`. A last attempt that failed is lost."""
        time_s, sent, positions, causes, received, _, _ = decoded
        packets, finish = sent.packets, self.finish
        for position, cause in zip(positions, causes):  # noqa: B905 (a keyword makes it slow)
            packet = packets[position]
            if cause is None or cause == "false_equation":
                packet.received = received.get(position) if received else packet.payload
                finish(packet, frame, "corrupted" if cause else "delivered", cause, time_s)
            elif packet.attempts > self._retries[packet.group]:
                finish(packet, frame, "lost", cause, time_s)

    def finish(
        self, packet: Packet, frame: Frame, fate: Fate, cause: Cause | None, time_s: float
    ) -> None:
        """Settle a packet's fate. Terminals call this for the packets that they give up."""
        packet.fate, packet.cause, packet.finished_s = fate, cause, time_s
        frame.finished.append(packet)
        if self.listeners:
            self._announce(packet)

    def _announce(self, packet: Packet) -> None:
        for listener in self.listeners:
            listener(packet)
