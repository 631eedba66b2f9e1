"""A policy that leaves a gap in the traffic now and then, which restarts a stalled receiver."""

from collections.abc import Mapping, Sequence

from mac import POLICIES, PolicyContext, RepetitionPolicy


class QuietFrames(RepetitionPolicy):
    """IRSA in own frames, of which none begins in one period out of `every`.

    A packet that comes then waits a uniform number of frames, so that no rush follows the gap.
    """

    def __init__(
        self, degrees: Mapping[int, float], powers_db: Mapping[int, float], every: int = 30
    ) -> None:
        if every < 2:
            raise ValueError("every must be at least 2, or no frame could begin")
        self.irsa = POLICIES["irsa"](degrees, powers_db)  # type: ignore[call-arg]
        self.every, self.frames_to_wait = every, 0

    def choose_slots(self, context: PolicyContext) -> Sequence[int] | Mapping[int, float]:
        if context.frame % self.every == 0 and not self.frames_to_wait:
            self.frames_to_wait = int(context.rng.integers(1, self.every))
        if self.frames_to_wait:
            self.frames_to_wait -= 1
            return []
        return self.irsa.choose_slots(context)
