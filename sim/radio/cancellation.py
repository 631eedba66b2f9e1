"""The kinds of cancellation across the slots of a frame."""

from collections.abc import Iterator
from typing import NamedTuple

from sim.radio.setup import Processing, Refusal
from sim.radio.waveform.receiver import Receiver, SlotReceiver
from sim.radio.waveform.soft_receiver import SoftReceiver

_SOFT_STEP = 10
"""In slots. Shorter steps cost more time than they save delay."""


class Cancellation(NamedTuple):
    receiver: type[Receiver]
    """The class that cancels in this way on the `waveform` model."""
    cancels: bool
    decodes_slots: bool
    """Whether slots are decoded one by one. Otherwise replicas are interleaved, not precoded."""
    ignores: tuple[str, ...]

    def rounds(self, processing: Processing) -> int | None:
        """Return how many rounds may follow the first pass, or None for any number."""
        return processing.max_rounds if self.cancels else 0

    def usual_step(self, slots: int, memory: int) -> int:
        """Return the slots between a sliding receiver's tries. A try of all slots is costly."""
        return 1 if self.decodes_slots else max(min(slots, _SOFT_STEP, memory // 2), 1)

    def refusals(self, processing: Processing) -> Iterator[Refusal]:
        if not self.decodes_slots and processing.max_rounds == 0:
            message = f"{processing.cancellation} decoding happens in rounds; allow at least 1"
            yield Refusal("receiver.max_rounds", message)


CANCELLATIONS = {
    "none": Cancellation(
        SlotReceiver, False, True, ("receiver.max_rounds", "receiver.exact_users")
    ),
    "hard": Cancellation(SlotReceiver, True, True, ("receiver.exact_users",)),
    "soft": Cancellation(
        SoftReceiver,
        True,
        False,
        (
            "receiver.decoder",
            "receiver.max_collision",
            "receiver.max_iterations",
            "receiver.stop_at_first_failure",
            "frame.field_bits",
        ),
    ),
}
