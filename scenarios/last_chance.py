"""A policy that spends replicas where they matter most: on packets that are about to expire."""

from mac import PolicyContext, RepetitionPolicy


class LastChance(RepetitionPolicy):
    """Sends `calm` replicas while there is time to try again, and `urgent` ones after that."""

    def __init__(self, calm: int = 1, urgent: int = 4, margin_s: float = 0.6) -> None:
        self.calm, self.urgent, self.margin_s = calm, urgent, margin_s

    def choose_slots(self, context: PolicyContext) -> list[int]:
        hurried = context.time_left is not None and context.time_left < self.margin_s
        replicas = self.urgent if hurried else self.calm
        return list(context.rng.choice(context.slots, replicas, replace=False))
