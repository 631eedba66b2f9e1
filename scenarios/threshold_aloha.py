"""Slotted ALOHA in which only terminals whose news has grown old may send."""

from mac import PolicyContext, RepetitionPolicy, Wait


class ThresholdAloha(RepetitionPolicy):
    """Silent until the gateway's knowledge is `threshold_s` old, and then it sends with `chance`.

    With a threshold of 0 it is slotted ALOHA. Use it with `queue: newest`.
    """

    def __init__(self, threshold_s: float = 0.0, chance: float = 0.1) -> None:
        self.threshold_s, self.chance = threshold_s, chance

    def choose_slots(self, context: PolicyContext) -> list[int]:
        age_s = context.acked_age_s
        if age_s is not None and age_s < self.threshold_s:
            return Wait(self.threshold_s - age_s)
        if context.rng.random() >= self.chance:
            return []
        return [int(context.rng.integers(context.slots))]
