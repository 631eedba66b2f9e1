"""The base of the models that use a real slot decoder."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import phy
from phy.slot import MAX_USERS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.base import ReceiverModel, packet_bits, too_many
from sim.radio.setup import Refusal, Setup
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.causes import weakest_gain
from sim.radio.waveform.sampler import CollisionSampler

_DECODER_BYTES = 1_000_000_000
_PACKETS_A_FRAME = 10_000
"""A lower limit than other models have, as the solver holds a dense matrix."""
_ALIKE_DB = 3.0
"""Levels that deviate by less count as nearly equal. Rayleigh fading gives 5.6 dB."""
_TRIAL_SLOTS = 128
_POOR_SHARE = 0.75
"""A decoder that recovers less than this share of two-user collisions counts as failing often."""
_PHASE_GAIN = 0.05
"""Random phases must recover this much more of the packets to be worth a note."""


class DecodingModel(ReceiverModel):
    @classmethod
    def air(cls, setup: Setup) -> AirInterface:
        interleaved = not CANCELLATIONS[setup.processing.cancellation].decodes_slots
        symbol = cls.precoding_bits(setup)
        return AirInterface.of(setup, symbol, packet_bits(setup, symbol), interleaved)

    @classmethod
    def sampler(cls, setup: Setup) -> CollisionSampler:
        return CollisionSampler(setup, cls.air(setup))

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int | None:
        return cls.largest_collision(decoder) if decoder.max_users > MAX_USERS else None

    @classmethod
    def largest_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        """Return the largest `max_collision` that it takes."""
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
        if not decoder.kind.combines:
            keys.append("frame.field_bits")
        if decoder.kind.max_users == 1:
            keys.append("receiver.max_collision")
        return dict.fromkeys(keys, f"with receiver.decoder {decoder.name}") | super().unused(setup)

    @classmethod
    def excess(cls, setup: Setup, packets: float, bursts: float) -> str | None:
        if packets > _PACKETS_A_FRAME:
            return too_many(packets, _PACKETS_A_FRAME, "packets")
        return super().excess(setup, packets, bursts)

    @classmethod
    def precoding_bits(cls, setup: Setup) -> int:
        """Return the m of GF(2^m), or 1 where terminals have no use for precoding."""
        return setup.format.field_bits if cls.gives_xors(setup) else 1

    @classmethod
    def gives_xors(cls, setup: Setup) -> bool:
        by_slot = CANCELLATIONS[setup.processing.cancellation].decodes_slots
        return by_slot and setup.processing.decoder.kind.combines

    @classmethod
    def collision_limit(cls, setup: Setup) -> int:
        return setup.processing.collision_limit

    @classmethod
    def hides_equal_gains(cls, setup: Setup) -> bool:
        """Return whether aligned phases cost packets, by decoding trial collisions of two.

        It compares aligned with random phases. A decoder that takes only real samples cannot run
        the latter, so there the test is only whether it fails often.
        """
        levels_db = 20 * np.log10(setup.channel.gains(np.random.default_rng(0), 1001))
        alike = np.hypot(levels_db.std(), setup.spread_db) < _ALIKE_DB
        if setup.random_phase or not alike or cls.collision_limit(setup) < 2:
            return False
        ideal = setup.processing._replace(
            headers="ideal", error_detection="ideal", cancellation="none"
        )
        trial = replace(
            setup,
            seed=0,
            processing=ideal,
            format=setup.format._replace(may_clash=False, sealed=False),
        )

        def decoded(random_phase: bool) -> float:
            slots = cls.sampler(replace(trial, random_phase=random_phase)).sample(
                2, 0, _TRIAL_SLOTS
            )
            return float((slots.subsets > 0).mean())

        if not ideal.decoder.kind.complex_samples:
            return decoded(False) < _POOR_SHARE
        return decoded(True) > decoded(False) + _PHASE_GAIN

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        return weakest_gain(setup.format.code.rate, setup.format.symbol_bits)
