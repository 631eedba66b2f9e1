"""A policy that learns which slot of the frame the others leave to it."""

from collections import defaultdict

from mac import Outcome, PolicyContext, RepetitionPolicy


class SlotLearning(RepetitionPolicy):
    """Q-learning without states: it sends in the slot whose answers have been best.

    Answers come a round trip late, when it may have moved on, so each is credited to its own slot.
    """

    def __init__(self, rate: float = 0.1) -> None:
        self.rate = rate
        self.worth: defaultdict[int, float] = defaultdict(float)

    def choose_slots(self, context: PolicyContext) -> list[int]:
        best = max(self.worth[slot] for slot in range(context.slots))
        context.record("worth of the best slot", best)
        return [context.rng.choice([slot for slot, own in self.worth.items() if own == best])]

    def on_attempt_outcome(self, outcome: Outcome) -> None:
        (slot,) = outcome.slots
        self.worth[slot] += self.rate * ((1 if outcome.delivered else -1) - self.worth[slot])
