"""Single collisions of one size."""

from collections.abc import Iterator

from phy.slot import MAX_USERS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.waveform import WaveformModel
from sim.radio.setup import Refusal
from sim.scenario.experiments.base import DIVERSITY_KEYS, SLIDING_KEYS, TIME_KEYS, Experiment
from sim.scenario.schema.settings import Settings


class Slot(Experiment):
    name = "slot"
    ignores = (
        *TIME_KEYS,
        *DIVERSITY_KEYS,
        *SLIDING_KEYS,
        "frame.start",
        "frame.carriers",
        "terminals.count",
        "terminals.traffic",
        "terminals.policy",
    )
    usual_collision = MAX_USERS
    has_traffic = False

    def refusals(self, settings: Settings) -> Iterator[Refusal]:
        yield from super().refusals(settings)
        if settings.receiver.model.load() is not WaveformModel:
            yield Refusal("receiver.model experiment", "the slot experiment decodes; use waveform")
        if CANCELLATIONS[settings.receiver.cancellation].cancels:
            yield Refusal("receiver.cancellation experiment", "a slot has no replicas; use none")

    def largest_collision(self, settings: Settings) -> int:
        limit = settings.receiver.max_collision
        return max(limit, settings.users) if limit > MAX_USERS else settings.users
