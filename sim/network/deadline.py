"""The age by which a packet must have arrived."""

from dataclasses import dataclass

from sim.network.plan import Timing
from sim.network.records import Frame, Packet


@dataclass(frozen=True, slots=True)
class Deadline:
    age_s: float
    timing: Timing

    def time_left(self, packet: Packet, frame: Frame) -> float:
        """Return the seconds from the delivery of `frame` to the packet's deadline."""
        return self.age_s - (frame.end_s + self.timing.propagation_s - packet.generated_s)

    def last_start_s(self, packet: Packet) -> float:
        """Return the latest time at which a frame can start that brings the packet in time."""
        return packet.generated_s + self.age_s - self.timing.propagation_s - self.timing.frame_s
