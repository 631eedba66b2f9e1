"""Where each packet's fate is settled and passed to listeners."""

from collections.abc import Callable, Sequence

from sim.network.records import Cause, Decoded, Fate, Frame, Packet

_ROUNDING = 1e-14


class Sink:
    def __init__(self, retries: Sequence[int], deadlines: Sequence[float | None] = ()) -> None:
        """Both are by group. There are `deadlines` where a packet sent in time can arrive late."""
        self._retries, self._deadlines = retries, deadlines if any(deadlines) else ()
        self.listeners: list[Callable[[Packet], object]] = []

    def put(self, decoded: Decoded, frame: Frame) -> None:
        """Accept what a receiver has decoded during `frame`. A last attempt that failed is lost."""
        time_s, sent, positions, causes, received, _, _ = decoded
        packets, finish = sent.packets, self.finish
        for position, cause in zip(positions, causes):  # noqa: B905 (a keyword makes it slow)
            packet = packets[position]
            if cause is None or cause == "false_equation":
                if self._deadlines and self._is_late(packet, time_s):
                    finish(packet, frame, "lost", "deadline", time_s)
                    continue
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
        if packet.message:
            packet.message.join(packet)
        if self.listeners:
            self._announce(packet)

    def _is_late(self, packet: Packet, time_s: float) -> bool:
        age_s = self._deadlines and self._deadlines[packet.group]
        return bool(age_s and time_s * (1 - _ROUNDING) - packet.generated_s > age_s)

    def _announce(self, packet: Packet) -> None:
        for listener in self.listeners:
            listener(packet)
