"""The few facts of a link that the network goes by."""

from typing import NamedTuple

from sim.scenario.schema import Settings


class Timing(NamedTuple):
    slots: int
    slot_s: float
    frame_s: float
    propagation_s: float
    round_trip: int
    """The frames from one's start to the first that can use its acknowledgements."""

    @classmethod
    def of(cls, settings: Settings) -> "Timing":
        return cls(
            settings.frame.slots,
            settings.slot_s,
            settings.frame_s,
            settings.link.propagation,
            settings.round_trip_frames,
        )
