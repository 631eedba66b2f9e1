"""The `collision` model: a slot yields all of its packets or none."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import phy
from mac.collision import peel_by_round
from mac.design import Evolution, on_collisions
from phy.arrays import Indices
from phy.slot import MAX_USERS
from sim.radio.bursts import COLLISION_LIMIT, Bursts, Codes, Fates, SlotOutcome
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.base import CANCELLATION_KEYS, ReceiverModel, rounds_of
from sim.radio.setup import Refusal, Setup
from sim.radio.sliding.capturing import CollisionWindow
from sim.radio.sliding.window import Window

_PLAIN_BURSTS, _FRAME_COST = 100_000, 10
"""A process peels its first bursts in plain Python, as that is quicker than loading numba.

The two numbers are that budget in bursts, and the overhead of a frame in the same unit.
"""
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
    reads = ("receiver.max_collision", *CANCELLATION_KEYS)
    lacks = ("soft",)

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        return 1

    @classmethod
    def collision_limit(cls, setup: Setup) -> int:
        return setup.processing.max_collision

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        if setup.own_frames and not setup.own_frames.slotted and setup.processing.max_collision > 1:
            yield Refusal(
                "receiver.max_collision frame.start",
                "without slots, any overlap destroys a burst on the collision model; "
                "remove it, or use receiver.model sinr",
            )

    @classmethod
    def peeling_limit(cls, setup: Setup) -> int | None:
        """Return the packets that a slot can yield, or None if rounds are limited."""
        endless = CANCELLATIONS[setup.processing.cancellation].rounds(setup.processing) is None
        return setup.processing.max_collision if endless else None

    @classmethod
    def evolution(cls, setup: Setup) -> Evolution | None:
        limit = cls.peeling_limit(setup)
        return on_collisions(limit) if limit else None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._rounds = rounds_of(setup)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        limit, (causes, ranks) = self.setup.processing.max_collision, bursts.blank_fates()
        if detailed or _is_early(bursts):
            return Fates(causes, ranks, slots=self._peel_plainly(bursts, causes, ranks, detailed))
        frames, collision = (*bursts.unsigned(), self.setup.format.slots, self._rounds), _kernels()
        if limit == 1:
            collision.peel_lone(*frames, causes, ranks)
        else:
            collision.peel_crowds(*frames, causes, ranks, limit)
        return Fates(causes, ranks)

    def window(self, receiver: int, detailed: bool) -> Window:
        return CollisionWindow(self.setup, detailed, self._rounds)

    def load_kernels(self, largest: int = MAX_USERS) -> None:
        _plain_left[0] = 0
        super().load_kernels(largest)

    def _peel_plainly(
        self, bursts: Bursts, causes: Codes, ranks: Indices, detailed: bool
    ) -> list[dict[int, SlotOutcome]]:
        limit, choices, slots = self.setup.processing.max_collision, bursts.choices(), []
        causes[:] = COLLISION_LIMIT
        for at, (low, high) in enumerate(itertools.pairwise(bursts.frame_starts.tolist())):
            turns = enumerate(peel_by_round(choices[low:high], limit, self._rounds))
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
            stuck = self._rounds == 0 or any(p not in recovered for p in crowd)
            outcomes[slot] = SlotOutcome(crowd, [], decoded, not decoded and stuck, rounds=rounds)
        return outcomes
