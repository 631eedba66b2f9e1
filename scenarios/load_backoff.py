"""A policy that holds packets back while the receiver says that the channel is crowded."""

from mac import PolicyContext, RepetitionPolicy


class LoadBackoff(RepetitionPolicy):
    """Sends at once up to a load of `target`, and ever more rarely above it."""

    def __init__(self, target: float = 1.5, replicas: int = 2) -> None:
        self.target, self.replicas = target, replicas

    def choose_slots(self, context: PolicyContext) -> list[int]:
        # The broadcast is a round trip old, so a sharp rule would make the load swing.
        excess = max(context.load / self.target, 1.0)
        if context.rng.random() * excess**12 > 1:
            return []
        return list(context.rng.choice(context.slots, self.replicas, replace=False))
