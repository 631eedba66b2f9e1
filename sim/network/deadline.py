"""The age by which a packet must have arrived."""

from dataclasses import dataclass

from sim.network.plan import Timing
from sim.network.records import Frame, Packet


@dataclass(frozen=True, slots=True)
class Deadline:
    age_s: float
    timing: Timing

    def time_left(self, packet: Packet, frame: Frame) -> float:
        """Return the seconds from the soonest delivery of `frame` to the packet's deadline."""
        timing = self.timing
        heard_s = frame.end_s - (timing.frame_s - timing.least_air_s)
        return self.age_s - (heard_s + timing.propagation_s - packet.generated_s)

    def last_start_s(self, packet: Packet) -> float:
        """Return the latest time at which a frame can start that may bring the packet in time."""
        return packet.generated_s + self.age_s - self.timing.propagation_s - self.timing.least_air_s
