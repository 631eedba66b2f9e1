"""A policy that holds packets back while the receiver says that the channel is crowded."""

import math

from mac import PolicyContext, RepetitionPolicy


class LoadBackoff(RepetitionPolicy):
    """Sends with a chance that grows while the load is under `target`, and shrinks above it.

    The broadcast is a round trip old. Terminals that only waited for it to fall would all return
    in the same frame, so the chance starts low and moves by small steps.
    """

    def __init__(self, target: float = 1.3, start: float = 0.03, step: float = 0.3) -> None:
        self.target, self.start, self.step = target, start, step
        self.chance = start

    def choose_slots(self, context: PolicyContext) -> list[int]:
        self.chance *= math.exp(self.step * (self.target - context.load))
        if context.rng.random() >= self.chance:
            return []
        self.chance = self.start
        return list(context.rng.choice(context.slots, 2, replace=False))
