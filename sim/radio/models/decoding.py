"""What the models share that rest on real decoding."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import phy
from phy.slot import MAX_USERS
from sim.radio.air import AirInterface
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.causes import weakest_gain
from sim.radio.models.base import ReceiverModel
from sim.radio.sampler import CollisionSampler
from sim.radio.setup import Refusal, Setup

_DECODER_BYTES = 1_000_000_000
_ALIKE_DB = 3.0
"""Levels that deviate by less count as nearly equal. Rayleigh fading gives 5.6 dB."""
_TRIAL_SLOTS = 128


class DecodingModel(ReceiverModel):
    most_packets = 10_000  # the solver holds a dense matrix

    @classmethod
    def air(cls, setup: Setup) -> AirInterface:
        interleaved = not CANCELLATIONS[setup.processing.cancellation].decodes_slots
        bits = cls.precoding_bits(setup), cls.packet_bits(setup)
        return AirInterface.of(setup, *bits, interleaved)

    @classmethod
    def sampler(cls, setup: Setup) -> CollisionSampler:
        return CollisionSampler(setup, cls.air(setup))

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int | None:
        return cls.largest_collision(decoder) if decoder.max_users > MAX_USERS else None

    @classmethod
    def largest_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        return max(MAX_USERS, decoder.max_users)

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        graph, processing = setup.format.code.graph, setup.processing
        decoder, largest = processing.decoder, processing.max_collision
        if largest > (most := cls.largest_collision(decoder.kind)):
            yield Refusal(
                "receiver.max_collision users receiver.model",
                f"{largest} is above the limit, as memory doubles with each step; "
                f"use at most {most}, or the collision model, or decoder capture on waveform",
            )
        elif (
            decoder.kind.max_users <= MAX_USERS
            and (graph.variable.size + graph.variables) * 4 << largest > _DECODER_BYTES
        ):
            yield Refusal(
                "receiver.max_collision users code",
                f"decoding would pass the limit of {_DECODER_BYTES / 1e9:g} GB; "
                "use smaller collisions",
            )
        by_slot = CANCELLATIONS[processing.cancellation].decodes_slots
        if by_slot and setup.carrier and not decoder.kind.complex_samples:
            yield Refusal(
                "receiver.decoder",
                f"{decoder.name} takes real samples only, and channel.phase random, "
                "channel.frequency_offset and modulation qpsk each make them complex; "
                "if it can decode those, give its class complex_samples = True",
            )
        try:
            decoder.make()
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
    def hides_equal_gains(cls, setup: Setup) -> bool:
        """Try collisions of two with each kind of phase, and look for a gain of 5 % of packets.

        Of a decoder for real samples alone, it can only be seen whether it fails often.
        """
        levels_db = 20 * np.log10(setup.channel.gains(np.random.default_rng(0), 1001))
        alike = np.hypot(levels_db.std(), setup.spread_db) < _ALIKE_DB
        if setup.random_phase or not alike or cls.collision_limit(setup) < 2:
            return False
        ideal = setup.processing._replace(
            headers="ideal", error_detection="ideal", cancellation="none"
        )
        trial = replace(
            setup, seed=0, processing=ideal, format=setup.format._replace(may_clash=False)
        )

        def decoded(random_phase: bool) -> float:
            slots = cls.sampler(replace(trial, random_phase=random_phase)).sample(
                2, 0, _TRIAL_SLOTS
            )
            return float((slots.subsets > 0).mean())

        if not ideal.decoder.kind.complex_samples:
            return decoded(False) < 0.75
        return decoded(True) > decoded(False) + 0.05

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        return weakest_gain(setup.format.code.rate, setup.format.symbol_bits)
