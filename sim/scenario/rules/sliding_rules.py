"""The rules of a sliding receiver that hold on every model."""

from collections.abc import Iterator

from sim.radio.setup import Refusal
from sim.scenario import limits
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings


def refusals(settings: Settings, radio: Radio) -> Iterator[Refusal]:
    if not radio.setup.own_frames or not (own := settings.own_frames):
        return
    for key, span in ("memory", settings.receiver.memory), ("step", settings.receiver.step):
        if span and not span.unit:
            yield Refusal(f"receiver.{key}", f"{span} has no unit; write {span} frames, slots or s")
            return
    least = own.step + (not own.slotted)  # an unslotted burst straddles two slots
    if not own.step:
        yield Refusal("receiver.step", "tries need time between them; give at least 1 slot")
    elif own.memory < least:
        yield Refusal(
            "receiver.memory receiver.step frame.start",
            f"a burst could leave the memory before the receiver has tried it whole; give "
            f"receiver.memory at least {least} slots, or shorten receiver.step",
        )
    elif own.memory > (most := limits.MEMORY_SLOTS // settings.frame.carriers):
        yield Refusal(
            "receiver.memory frame.carriers",
            f"the memory is above the limit; use at most {most:,} slots",
        )
    if radio.kind.pools(radio.setup) and settings.link.stores:
        yield Refusal(
            "link.diversity link.stations frame.start",
            "the ground solves a window's equations as they are decoded, so it cannot represent "
            "equations that wait on board; use link.diversity packets, or frame.start common",
        )
