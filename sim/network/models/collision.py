"""The `collision` model: a slot yields all of its packets or none."""

import mac
from sim.network.models.base import ReceiverModel, crowds
from sim.network.records import Cause, Frame, Reception, SlotOutcome
from sim.scenario.schema import Settings


class CollisionModel(ReceiverModel):
    def __init__(self, settings: Settings, detailed: bool) -> None:
        receiver = settings.receiver
        self._limit, self._detailed = receiver.max_collision, detailed
        self._rounds = receiver.max_rounds if receiver.cancellation == "hard" else 0

    def receive(self, frame: Frame) -> Reception:
        recovered = mac.peel(frame.slots, self._limit, self._rounds)
        causes: list[Cause | None] = ["collision_limit"] * len(frame.slots)
        for position in recovered:
            causes[position] = None
        reception = Reception(causes, len(recovered), len(causes))
        if self._detailed:
            reception.slots = {}
            for slot, crowd in crowds(frame).items():
                alone = len(crowd) <= self._limit
                decoded = [[p] for p in crowd if alone or recovered.get(p) == slot]
                over_limit = not decoded and (self._rounds == 0 or any(causes[p] for p in crowd))
                reception.slots[slot] = SlotOutcome(crowd, [], decoded, over_limit)
        return reception
