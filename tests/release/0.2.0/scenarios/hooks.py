"""Plug-ins that use what release 0.2.0 added."""

import mac
import phy


class Learner(mac.RepetitionPolicy):
    def __init__(self, weak_db: float = -3.0, stale_s: float = 0.9):
        self.weak_db, self.stale_s, self.failures = weak_db, stale_s, 0

    def choose_slots(self, context):
        context.record("acked age", context.acked_age_s or 0.0)
        if context.age > self.stale_s:
            return mac.Discard()
        if context.rng.random() < 0.1:
            return mac.Wait(0.2)
        first, second = context.rng.choice(context.slots, 2, replace=False).tolist()
        return {first: min(self.failures, 2), second: self.weak_db}

    def on_attempt_outcome(self, outcome):
        self.failures = 0 if outcome.delivered else self.failures + 1
        outcome.record("delay", outcome.delay_s + outcome.attempt + sum(outcome.powers_db))
        outcome.record("place", outcome.frame % 7 + outcome.slots[0])


class HighPass(mac.RepetitionPolicy):
    def choose_slots(self, context):
        if context.elevation_deg < 15 and context.pass_left_s > 120:
            return mac.Wait(60 * context.rng.random())
        context.record("level", context.esn0_db)
        return [int(context.rng.integers(context.slots))]


class OnACarrier(phy.DECODERS["capture"]):
    complex_samples = True
