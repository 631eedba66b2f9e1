"""A policy that spreads a terminal's packets over the pass, where others all send at its start."""

from mac import PolicyContext, RepetitionPolicy, Wait


class PassSpread(RepetitionPolicy):
    """Gives each waiting packet a uniform time within a `share` of what is left of the pass.

    The rest of the pass is room for retries.
    """

    def __init__(self, replicas: int = 2, share: float = 0.9) -> None:
        if replicas < 1 or not 0 <= share <= 1:
            raise ValueError("replicas start at 1, and share is from 0 to 1")
        self.replicas, self.share = replicas, share
        self.has_waited = False

    def choose_slots(self, context: PolicyContext) -> list[int]:
        self.has_waited = not self.has_waited
        if self.has_waited and context.pass_left_s:
            earliest = context.rng.beta(1, max(context.queue_length, 1))  # of so many uniform times
            return Wait(earliest * self.share * context.pass_left_s)
        return list(context.rng.choice(context.slots, self.replicas, replace=False))
