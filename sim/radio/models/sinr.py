"""The `sinr` model: a burst is decoded when its signal to interference and noise is high enough."""

import functools
import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from mac.capture import on_captures
from mac.design import Evolution
from phy.arrays import Floats, Indices
from sim.radio.bursts import Bursts, Fates, SlotOutcome
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.curve import Curve
from sim.radio.levels import Levels
from sim.radio.models.base import (
    CANCELLATION_KEYS,
    CHANNEL_KEYS,
    Option,
    Preparation,
    ReceiverModel,
    rounds_of,
)
from sim.radio.setup import Setup
from sim.radio.sliding.capturing import Rule, SinrWindow
from sim.radio.sliding.window import Window
from sim.radio.stores import curve_store

THRESHOLD_KEYS = ("threshold_db", "curve")
"""Of these options, only one can be given."""


class SinrModel(ReceiverModel):
    """SINR = P / (1 + Σ others not yet cancelled + residual · Σ cancelled), with P as Es/N0.

    Each burst's threshold is drawn once. A new draw after each cancellation would give it many
    chances, and flatter the receiver.
    """

    name = "sinr"
    reads = (*CHANNEL_KEYS, *CANCELLATION_KEYS, "receiver.max_iterations")
    options: ClassVar = {
        "threshold_db": Option(
            None, "The SINR that a burst needs. By default it follows a curve.", (-60.0, 100.0)
        ),
        "curve": Option(
            None,
            "Word errors in place of the code's own, as {file: bler.csv, axis: esn0_db}.",
            Curve,
        ),
        "residual": Option(0.0, "The share of a cancelled burst's power that stays.", (0.0, 1.0)),
        "combining": Option("none", "With mrc, the SINRs of replicas add up.", ("none", "mrc")),
    }
    lacks = ("soft",)

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        found = super().unused(setup)
        reason = "on the sinr model, which takes interference as noise of random phase"
        found |= dict.fromkeys(("channel.phase", "channel.frequency_offset"), reason)
        if not _has_own_curve(setup):
            found["receiver.max_iterations"] = "with a given threshold or curve"
        if not CANCELLATIONS[setup.processing.cancellation].cancels:
            found["receiver.residual"] = "without receiver.cancellation"
        return found

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        return math.sqrt(2 * np.median(_quantiles(setup)[0]))

    @classmethod
    def evolution(cls, setup: Setup) -> Evolution | None:
        threshold_db, processing = setup.options["threshold_db"], setup.processing
        cancels = CANCELLATIONS[processing.cancellation].cancels
        if threshold_db is None or threshold_db < 0 or setup.channel.scattered < 1 or not cancels:
            return None
        return on_captures(setup.channel.snr_db - 10 * math.log10(2), threshold_db)

    @classmethod
    def preparations(cls, setup: Setup) -> Iterator[Preparation]:
        if _has_own_curve(setup) and not curve_store.stored(setup):
            build = functools.partial(curve_store.build, setup)
            yield Preparation(curve_store.path_of(setup).stem, "The code's word errors", build)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.levels, options = Levels(setup, _quantiles(setup)), setup.options
        self._receiver = options["residual"], options["combining"] == "mrc", rounds_of(setup)

    def window(self, receiver: int, detailed: bool) -> Window:
        residual, combines, rounds = self._receiver
        draw = functools.partial(self.levels.of_attempts, receiver)
        return SinrWindow(self.setup, detailed, Rule(rounds, residual, combines, True), draw)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        from sim.radio.kernels import sinr

        powers, thresholds = self.levels.draw(bursts)
        causes, ranks = bursts.blank_fates()
        captured = np.zeros(powers.size * detailed, np.int64)
        frames = *bursts.unsigned(), self.setup.format.slots
        sinr.capture(*frames, powers, thresholds, *self._receiver, causes, ranks, captured)
        return Fates(causes, ranks, slots=_outcomes(bursts, powers, captured) if detailed else ())


def _has_own_curve(setup: Setup) -> bool:
    return setup.options["threshold_db"] is setup.options["curve"] is None


def _quantiles(setup: Setup) -> Floats:
    if (threshold_db := setup.options["threshold_db"]) is not None:
        return np.full((1, 1), 10 ** (threshold_db / 10))
    curve: Curve = setup.options["curve"] or curve_store.stored(setup) or curve_store.build(setup)
    # The code's own curve is for BPSK, and each of QPSK's two bits is that on half the energy.
    bits = setup.format.symbol_bits if _has_own_curve(setup) else 1
    return curve.quantiles(10 * math.log10(setup.format.rate if curve.axis == "ebn0_db" else bits))


def _outcomes(bursts: Bursts, powers: Floats, captured: Indices) -> list[dict[int, SlotOutcome]]:
    found = []
    each = zip(np.sqrt(2 * powers).tolist(), captured.tolist(), strict=True)
    for frame in map(bursts.frame, range(bursts.frames)):
        slots, rounds = dict[int, SlotOutcome](), dict[int, int]()
        for packet, chosen in enumerate(frame.choices()):
            own = list(zip(chosen, each, strict=False))
            rounds[packet] = max(decoded for _, (_, decoded) in own) - 1
            for slot, (gain, decoded) in own:
                outcome = slots.setdefault(slot, SlotOutcome([], [], []))
                outcome.packets.append(packet)
                outcome.gains.append(gain)
                if decoded:
                    outcome.equations.append([packet])
        found.append(
            {at: s._replace(rounds=[rounds[p] for p in s.packets]) for at, s in slots.items()}
        )
    return found
