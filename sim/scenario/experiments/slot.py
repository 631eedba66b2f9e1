"""Single collisions of one size."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from phy.slot import MAX_USERS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models import MODELS
from sim.radio.models.waveform import WaveformModel
from sim.radio.setup import Refusal
from sim.scenario.experiments.base import TIME_KEYS, Experiment

if TYPE_CHECKING:
    from sim.scenario.schema import Settings


class Slot(Experiment):
    name = "slot"
    ignores = (*TIME_KEYS, "terminals.count", "terminals.traffic", "terminals.policy")
    usual_collision = MAX_USERS
    has_traffic = False

    def refusals(self, settings: "Settings") -> Iterator[Refusal]:
        yield from super().refusals(settings)
        if MODELS[settings.receiver.model] is not WaveformModel:
            yield Refusal("receiver.model experiment", "the slot experiment decodes; use waveform")
        if CANCELLATIONS[settings.receiver.cancellation].cancels:
            yield Refusal("receiver.cancellation experiment", "a slot has no replicas; use none")

    def largest_collision(self, settings: "Settings") -> int:
        limit = settings.receiver.max_collision
        return max(limit, settings.users) if limit > MAX_USERS else settings.users
