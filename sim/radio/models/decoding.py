"""What the models share that rest on real decoding."""

from collections.abc import Iterator

from phy.slot import MAX_USERS
from sim.radio.air import AirInterface
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.causes import weakest_gain
from sim.radio.models.base import ReceiverModel
from sim.radio.sampler import CollisionSampler
from sim.radio.setup import Refusal, Setup

_DECODER_BYTES = 1_000_000_000


class DecodingModel(ReceiverModel):
    largest_collision = MAX_USERS
    most_packets = 10_000  # the solver holds a dense matrix

    @classmethod
    def air(cls, setup: Setup) -> AirInterface:
        interleaved = not CANCELLATIONS[setup.processing.cancellation].decodes_slots
        bits = cls.precoding_bits(setup), cls.payload_bits(setup)
        return AirInterface.of(setup.format, setup.processing, *bits, interleaved)

    @classmethod
    def sampler(cls, setup: Setup) -> CollisionSampler:
        return CollisionSampler(setup, cls.air(setup))

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        code, largest = setup.format.code, setup.processing.max_collision
        if largest > MAX_USERS:
            yield Refusal(
                "receiver.max_collision receiver.model",
                f"{largest} is above the limit, as memory doubles with each step; "
                f"use at most {MAX_USERS}, or the collision model",
            )
        elif (code.graph.variable.size + code.length) * 4 << largest > _DECODER_BYTES:
            yield Refusal(
                "receiver.max_collision users code",
                f"decoding would pass the limit of {_DECODER_BYTES / 1e9:g} GB; "
                "use smaller collisions",
            )
        try:
            setup.processing.decoder.make()
        except ValueError as error:
            yield Refusal("receiver.decoder", str(error))

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        decoder = setup.processing.decoder
        keys = [
            f"receiver.{key}"
            for key in ("max_iterations", "stop_at_first_failure")
            if key not in decoder.takes
        ]
        keys += ["frame.field_bits"] * (not decoder.kind.combines)
        keys += ["receiver.max_collision"] * (decoder.kind.max_users == 1)
        return dict.fromkeys(keys, f"with receiver.decoder {decoder.name}") | super().unused(setup)

    @classmethod
    def precoding_bits(cls, setup: Setup) -> int:
        processing = setup.processing
        by_slot = CANCELLATIONS[processing.cancellation].decodes_slots
        return setup.format.field_bits if by_slot and processing.decoder.kind.combines else 1

    @classmethod
    def collision_limit(cls, setup: Setup) -> int:
        return setup.processing.collision_limit

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        return weakest_gain(setup.format.code.rate)
