"""The sliding receivers of the `collision` and `sinr` models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.radio.attempts import Attempts
from sim.radio.bursts import COLLISION_LIMIT, FADED, INTERFERENCE, SlotOutcome
from sim.radio.setup import ENDLESS, Setup
from sim.radio.sliding.buffered import BufferedWindow, Columns, Tries

_NO_FLAGS = np.zeros(0, np.bool_)


class Rule(NamedTuple):
    """How bursts are decoded and cancelled, as the kernel takes it."""

    rounds: int
    """Of cancellation, in each step."""
    residual: float = 0.0
    combines: bool = False
    by_share: bool = False
    """Whether a burst interferes by the share of another that it covers, or in full."""


class _Capturing(BufferedWindow):
    def __init__(self, setup: Setup, detailed: bool, rule: Rule) -> None:
        super().__init__(setup, detailed)
        self._rule, self._carriers = rule, setup.format.carriers

    def _capture(self, tries: Tries, powers: Floats, thresholds: Floats) -> None:
        from sim.radio.kernels import sliding

        bursts = self._packet_starts, self._bursts["starts"], powers, thresholds
        found = self._attempts["when"], self._bursts.get("gave", _NO_FLAGS)
        sliding.capture(*bursts, not self._own.slotted, self._carriers, *self._rule, *tries, *found)

    def _flags(self, attempts: Attempts) -> Columns:
        """For a trace, `gave` tells which bursts gave their packet."""
        return {"gave": np.zeros(attempts.slots.size, np.bool_)} if self._detailed else {}

    def _decoded(self, bursts: Indices, numbers: list[int]) -> list[list[int]]:
        return [[n] for n, gave in zip(numbers, self._bursts["gave"][bursts], strict=True) if gave]


class CollisionWindow(_Capturing):
    """A burst is decoded if fewer than `max_collision` others overlap it."""

    def __init__(self, setup: Setup, detailed: bool, rounds: int) -> None:
        super().__init__(setup, detailed, Rule(rounds))
        self._limit = setup.processing.max_collision
        self._peels = self._own.slotted and self._limit == 1 and rounds == ENDLESS and not detailed

    def _columns(self, attempts: Attempts) -> tuple[Columns, Columns]:
        causes = np.full(attempts.numbers.size, COLLISION_LIMIT, np.uint8)
        return {"causes": causes}, self._flags(attempts)

    def _try(self, tries: Tries) -> None:
        from sim.radio.kernels import sliding

        starts = self._bursts["starts"]
        if self._peels:
            sliding.peel(self._packet_starts, starts, *tries, self._attempts["when"])
        else:  # with n others of power 1, the SINR is 1 / (1 + n)
            self._capture(
                tries, np.ones(starts.size), np.full(starts.size, 1 / (self._limit + 0.5))
            )

    def _outcome(self, slot: int, bursts: Indices, numbers: list[int]) -> SlotOutcome:
        if self._own.slotted and len(numbers) <= self._limit:
            return SlotOutcome(numbers, [], [[number] for number in numbers])
        decoded, positions = (
            self._decoded(bursts, numbers),
            np.searchsorted(self._attempts["numbers"], numbers),
        )
        is_stuck = (
            not self._rule.rounds or (self._attempts["when"][positions] < 0).sum() > self._limit
        )
        return SlotOutcome(
            numbers, [], decoded, bool(self._own.slotted and is_stuck and not decoded)
        )


class SinrWindow(_Capturing):
    """A burst's interference is the mean over its length."""

    def __init__(
        self,
        setup: Setup,
        detailed: bool,
        rule: Rule,
        draw: Callable[[Attempts], tuple[Floats, Floats]],
    ) -> None:
        """`draw` gives each burst's Es/N0, and the SINR that it needs."""
        super().__init__(setup, detailed, rule)
        self._draw = draw

    def _columns(self, attempts: Attempts) -> tuple[Columns, Columns]:
        powers, thresholds = self._draw(attempts)
        count, sizes = attempts.numbers.size, np.diff(attempts.packet_starts)
        owners = np.repeat(np.arange(count), sizes)
        passes = powers >= thresholds
        if self._rule.combines:
            needed = thresholds[attempts.packet_starts[owners]]
            passes = np.bincount(owners, powers, count)[owners] >= needed
        causes = np.where(np.bincount(owners, passes, count), INTERFERENCE, FADED).astype(np.uint8)
        bursts: Columns = {"powers": powers, "thresholds": thresholds}
        return {"causes": causes}, bursts | self._flags(attempts)

    def _try(self, tries: Tries) -> None:
        self._capture(tries, self._bursts["powers"], self._bursts["thresholds"])

    def _outcome(self, slot: int, bursts: Indices, numbers: list[int]) -> SlotOutcome:
        gains = np.sqrt(2 * self._bursts["powers"][bursts]).tolist()
        return SlotOutcome(numbers, gains, self._decoded(bursts, numbers))
