"""One plug-in of each kind, as release 0.1.0 let users write them."""

import itertools

import phy
from mac import RepetitionPolicy
from sim import TrafficModel


class Wary(RepetitionPolicy):
    """Reads every field of its context, waits now and then, and hears its outcomes."""

    def __init__(self, base: int = 1, margin_s: float = 0.5):
        self.base, self.margin_s, self.failures = base, margin_s, 0

    def choose_slots(self, context):
        if (context.frame + context.terminal) % 5 == 0 and context.age < self.margin_s:
            return []
        hurried = context.time_left < self.margin_s or context.queue_length > 1
        replicas = self.base + context.attempt + hurried + (self.failures > 2) - (context.load > 2)
        return context.rng.choice(context.slots, max(replicas, 1), replace=False)

    def on_outcome(self, delivered):
        self.failures += not delivered


class RollCall(TrafficModel):
    def __init__(self, slots: float = 2.0):
        self.slots = slots

    def arrivals(self, context):
        for turn in itertools.count():
            late = context.rng.random()
            yield (turn + late) * self.slots * context.slot_s, turn % context.terminals


class Strongest(phy.SlotDecoder):
    combines = False

    def seek(self, slot, check):
        user = int(slot.gains.argmax())
        assert slot.likelihoods().shape == (self.code.length, 2**slot.gains.size)
        noise = 1 + slot.gains @ slot.gains - slot.gains[user] ** 2
        llrs = 2 * slot.gains[user] * slot.samples / noise
        message = phy.decode_binary(self.code, llrs)[self.code.message_positions]
        return [phy.Equation(1 << user, message)] if check.accepts(1 << user, message) else []
