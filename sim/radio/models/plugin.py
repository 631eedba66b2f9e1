"""A user's `FrameReceiver` as a receiver model."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sim.radio.bursts import FADED, INTERFERENCE, Bursts, Fates, SlotOutcome
from sim.radio.frame_receiver import Burst, ReceivedFrame
from sim.radio.levels import Levels
from sim.radio.models.base import CHANNEL_KEYS, ReceiverModel
from sim.radio.setup import Refusal, Setup
from sim.streams import derived_seed


class PluginModel(ReceiverModel):
    """Its gains are those that the `sinr` model draws, so that the two are paired."""

    name = "plug-in"
    reads = CHANNEL_KEYS
    slow = True

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        reason = "on a plug-in receiver, which gets no phases"
        return super().unused(setup) | dict.fromkeys(
            ("channel.phase", "channel.frequency_offset"), reason
        )

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        if setup.own_frames:
            yield Refusal(
                "frame.start receiver.model",
                "a FrameReceiver takes one common frame at a time; use frame.start common, or a "
                "built-in receiver.model",
            )
        assert setup.plugin
        try:
            setup.plugin()
        except ValueError as error:
            yield Refusal("receiver.model", str(error))

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.plugin
        self._recover = setup.plugin()
        self._levels = Levels(setup) if self.reads else None
        self._seed_of = functools.cache(
            lambda receiver: (
                derived_seed(setup.seed, "receivers", receiver) if receiver else setup.seed
            )
        )

    def load_kernels(self, largest: int = 1) -> None:
        """Load only the kernel for gains, so that a user's class sees only real frames."""
        if self._levels:
            self._levels.draw(Bursts.of(0, [[[0]]]))

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        esn0 = self._levels.draw(bursts)[0] if self._levels else np.full(bursts.slots.size, 0.5)
        gains, choices = iter(np.sqrt(2 * esn0).tolist()), bursts.choices()
        (causes, ranks), outcomes = bursts.blank_fates(), []
        numbers = bursts.streams()[0].tolist()
        for at, (low, high) in enumerate(itertools.pairwise(bursts.frame_starts.tolist())):
            own = tuple(
                Burst(packet, slot, next(gains))
                for packet, slots in enumerate(choices[low:high])
                for slot in slots
            )
            receiver = int(bursts.origins.receivers[at]) if bursts.origins else 0
            where = numbers[at], self.setup.format.slots
            frame = ReceivedFrame(*where, high - low, own, self._seed_of(receiver))
            recovered = self._recover(frame) if own else set()
            crowds = Counter(burst.slot for burst in own)
            for packet, slots in enumerate(choices[low:high]):
                cause = INTERFERENCE if any(crowds[slot] > 1 for slot in slots) else FADED
                causes[low + packet] = 0 if packet in recovered else cause
            ranks[at] = len(recovered)
            if detailed:
                outcomes.append(self._outcomes(own, recovered))
        return Fates(causes, ranks, slots=outcomes)

    def _outcomes(self, bursts: tuple[Burst, ...], recovered: set[int]) -> dict[int, SlotOutcome]:
        """A plug-in does not say which slot gave a packet, so all its slots show it as decoded."""
        outcomes: dict[int, SlotOutcome] = {}
        for packet, slot, gain in bursts:
            outcome = outcomes.setdefault(slot, SlotOutcome([], [], []))
            outcome.packets.append(packet)
            if self._levels:
                outcome.gains.append(gain)
            if packet in recovered:
                outcome.equations.append([packet])
        return outcomes


class GainlessPluginModel(PluginModel):
    """For a class that has `uses_gains = False`."""

    reads = ()
