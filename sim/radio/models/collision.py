"""The `collision` model: a slot yields all of its packets or none."""

import functools
import itertools
from typing import Any, ClassVar

import phy
from mac.collision import peel_by_round
from phy.arrays import Indices
from sim.radio.bursts import COLLISION_LIMIT, Bursts, Codes, Fates, SlotOutcome
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.base import ReceiverModel
from sim.radio.setup import Setup

_PLAIN_BURSTS, _FRAME_COST = 100_000, 10
"""A process does about so much in plain Python, which takes less time than loading numba."""
_plain_left = [_PLAIN_BURSTS]


def _is_early(bursts: Bursts) -> bool:
    if _plain_left[0] > 0:
        _plain_left[0] -= bursts.slots.size + _FRAME_COST * bursts.frames
    return _plain_left[0] > 0


@functools.cache
def _kernels() -> Any:
    from sim.radio.kernels import collision

    return collision


class CollisionModel(ReceiverModel):
    name = "collision"
    reads = ("receiver.max_collision", "receiver.max_rounds")
    lacks: ClassVar = {
        "cancellation": ("soft",),
        "error_detection": ("crc",),
        "headers": ("detected",),
    }
    starts_plain = True

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        return 1

    @classmethod
    def peeling_limit(cls, setup: Setup) -> int | None:
        endless = CANCELLATIONS[setup.processing.cancellation].rounds(setup.processing) is None
        return setup.processing.max_collision if endless else None

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        limit, (causes, ranks) = self.setup.processing.max_collision, bursts.blank_fates()
        if detailed or _is_early(bursts):
            return Fates(causes, ranks, slots=self._peel_plainly(bursts, causes, ranks, detailed))
        frames, collision = (*bursts.unsigned(), self.setup.format.slots, self.rounds), _kernels()
        if limit == 1:
            collision.peel_lone(*frames, causes, ranks)
        else:
            collision.peel_crowds(*frames, causes, ranks, limit)
        return Fates(causes, ranks)

    def load_kernels(self) -> None:
        _plain_left[0] = 0
        super().load_kernels()

    def _peel_plainly(
        self, bursts: Bursts, causes: Codes, ranks: Indices, detailed: bool
    ) -> list[dict[int, SlotOutcome]]:
        limit, choices, slots = self.setup.processing.max_collision, bursts.choices(), []
        causes[:] = COLLISION_LIMIT
        for at, (low, high) in enumerate(itertools.pairwise(bursts.frame_starts.tolist())):
            turns = enumerate(peel_by_round(choices[low:high], limit, self.rounds))
            recovered = {p: (slot, turn) for turn, fresh in turns for p, slot in fresh.items()}
            causes[[low + packet for packet in recovered]], ranks[at] = 0, len(recovered)
            if detailed:
                slots.append(self._outcomes(choices[low:high], recovered))
        return slots

    def _outcomes(
        self, choices: list[list[int]], recovered: dict[int, tuple[int, int]]
    ) -> dict[int, SlotOutcome]:
        crowds: dict[int, list[int]] = {}
        for packet, slots in enumerate(choices):
            for slot in slots:
                crowds.setdefault(slot, []).append(packet)
        outcomes = {}
        for slot, crowd in crowds.items():
            alone = len(crowd) <= self.setup.processing.max_collision
            places, rounds = zip(*(recovered.get(p, (-1, -1)) for p in crowd), strict=True)
            decoded = [[p] for p, at in zip(crowd, places, strict=True) if alone or at == slot]
            stuck = self.rounds == 0 or any(p not in recovered for p in crowd)
            outcomes[slot] = SlotOutcome(crowd, [], decoded, not decoded and stuck, rounds=rounds)
        return outcomes
