"""The `collision` model: a slot yields all of its packets or none."""

from typing import ClassVar

import numpy as np

import mac
from sim.radio.bursts import COLLISION_LIMIT, Bursts, Fates, SlotOutcome
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.base import ReceiverModel
from sim.radio.setup import Setup


class CollisionModel(ReceiverModel):
    name = "collision"
    reads = ("receiver.max_collision", "receiver.max_rounds")
    lacks: ClassVar = {
        "cancellation": ("soft",),
        "error_detection": ("crc",),
        "headers": ("detected",),
    }
    usual_collision = 1

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._limit = setup.processing.max_collision
        self._rounds = CANCELLATIONS[setup.processing.cancellation].rounds(setup.processing)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        causes = np.full(bursts.packet_starts.size - 1, COLLISION_LIMIT, np.uint8)
        ranks, slots = [], []
        for at, first in enumerate(bursts.frame_starts[:-1].tolist()):
            frame = bursts.frame(at)
            recovered = mac.peel(frame.choices(), self._limit, self._rounds)
            causes[[first + packet for packet in recovered]] = 0
            ranks.append(len(recovered))
            if detailed:
                slots.append(self._outcomes(frame, recovered))
        return Fates(causes, np.array(ranks), slots=slots)

    def _outcomes(self, frame: Bursts, recovered: dict[int, int]) -> dict[int, SlotOutcome]:
        outcomes = {}
        for slot, crowd in frame.crowds().items():
            alone = len(crowd) <= self._limit
            decoded = [[p] for p in crowd if alone or recovered.get(p) == slot]
            stuck = self._rounds == 0 or any(p not in recovered for p in crowd)
            outcomes[slot] = SlotOutcome(crowd, [], decoded, not decoded and stuck)
        return outcomes
