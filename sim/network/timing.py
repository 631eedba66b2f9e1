"""The few facts of a link that the network goes by."""

from typing import NamedTuple

from sim.scenario import geometry, units
from sim.scenario.schema import Settings
from sim.sky.earth import LIGHT_KM_S


class Timing(NamedTuple):
    slots: int
    slot_s: float
    frame_s: float
    propagation_s: float
    round_trip: int
    """The frames from one's start to the first that can use its acknowledgements."""
    longest_round_trip: int
    """Under a satellite that moves, those two are the least, and this is the most."""

    @classmethod
    def of(cls, settings: Settings) -> "Timing":
        survey, longest = geometry.survey_of(settings), settings.round_trip_frames
        for looks in (each.looks for each in survey.prospects if each.looks) if survey else ():
            way_s = looks[0].range_km / LIGHT_KM_S + settings.link.feeder_delay
            longest = max(longest, 1 + units.ceiling(2 * way_s / settings.frame_s))
        return cls(
            settings.frame.slots,
            settings.slot_s,
            settings.frame_s,
            settings.propagation_s,
            settings.round_trip_frames,
            longest,
        )
