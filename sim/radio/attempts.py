"""Attempts in frames of their own, as they go into a sliding receiver and as they come out.

Receivers count time in slots from the start of the run. Bursts begin on a finer grid of ticks,
which stands for continuous time and keeps every overlap exact.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.radio.bursts import NOMINAL, Bursts, Codes, HeaderErrors, Offsets, SlotOutcome
from sim.radio.copies import Flags, ranges_from

TICK_BITS = 16
TICKS = 1 << TICK_BITS
"""The ticks in a slot."""

Outcomes = Mapping[int | None, Mapping[int, SlotOutcome]]
"""By receiver, with None for the only one, and then by slot. They name attempts by number."""


class Hearers(NamedTuple):
    """Which of several receivers hear which attempts, with one entry for each pair."""

    attempts: Indices
    """The attempt's position in its `Attempts`."""
    receivers: Indices
    gains: Floats
    """Its power there over that in the `Attempts`."""
    elevations_deg: Floats
    """NaN where no satellite moves."""
    serves: Flags
    """Whether the receiver is its terminal's highest."""

    @classmethod
    def everywhere(cls, attempts: int, receivers: int) -> "Hearers":
        positions, own = np.divmod(np.arange(attempts * receivers), receivers)
        return cls(positions, own, np.ones(own.size), np.full(own.size, np.nan), own == 0)


class Attempts(NamedTuple):
    """Some attempts as flat arrays. Those of `Bursts` mean the same here."""

    numbers: Indices
    """(attempts,): they count up through a run, and all of an attempt's randomness follows."""
    begins: Indices
    """(attempts,): the tick at which each one's frame begins."""
    packet_starts: Offsets
    slots: Offsets
    """(bursts,): counted within the attempt's own frame."""
    levels: Floats = NOMINAL
    data: Mapping[int, bytes] = {}
    """Users' bytes, by the attempt's number."""
    hearers: Hearers | None = None
    """Under moving satellites that relay."""

    @classmethod
    def of(cls, first: int, begins: Indices, bursts: Bursts) -> "Attempts":
        """Number the packets of `bursts` from `first` on, and give each a frame of its own."""
        data = {first + at: own for at, own in bursts.data.items()}
        numbers = np.arange(first, first + begins.size)
        return cls(numbers, begins, bursts.packet_starts, bursts.slots, bursts.levels, data)

    def only(self, kept: Indices, gains: Floats = NOMINAL) -> "Attempts":
        """Return the attempts at some positions, each scaled in power by its entry of `gains`."""
        sizes = np.diff(self.packet_starts)[kept]
        own = ranges_from(self.packet_starts[kept], sizes)
        levels = self.levels[own] if self.levels.size else NOMINAL
        if gains.size:
            levels = np.repeat(gains, sizes) * (levels if levels.size else 1)
        starts = np.append(0, sizes.cumsum()).astype(np.int32)
        return Attempts(
            self.numbers[kept], self.begins[kept], starts, self.slots[own], levels, self.data
        )


class Way(NamedTuple):
    """How an attempt reached the ground from one of several receivers."""

    time: int
    """The slot edge at which it was decoded."""
    receiver: int
    station: int = -1
    stored_s: float = 0.0
    downlink_s: float = 0.0
    by_ground: bool = False
    """Whether the ground solved it from several receivers' equations."""


class Relaying(NamedTuple):
    """What several receivers have done in some time."""

    ways: Sequence[Way | None]
    """For each verdict."""
    acknowledged: Sequence[bool]
    """For each verdict: whether a receiver that counts solved it by itself."""
    table: Floats
    """A row for each receiver that listened, with the columns of `Relay.table`."""
    decoded: Sequence[tuple[int, int]]
    """Each attempt that a receiver has decoded, and that receiver."""


class Verdicts(NamedTuple):
    """What a sliding receiver has decided in some time, in no particular order."""

    numbers: Indices
    times: Indices
    """The slot edge of the try that gave each attempt, or of its last chance."""
    causes: Codes
    """As in `Fates`."""
    received: Mapping[int, bytes] | None = None
    """Users' bytes as decoded, by number, where the model carries real bits."""
    slots: Outcomes = {}  # noqa: RUF012
    """If asked for, the slots in use that have left the memory."""
    headers: HeaderErrors | None = None
    senders: int | None = None
    """The new senders that the receiver has come to know of, where that may not be all."""
    relaying: Relaying | None = None

    @classmethod
    def listed(cls, rows: Sequence[tuple[int, int, int]]) -> "Verdicts":
        """Take a number, a time and a cause for each."""
        numbers, times, causes = np.array(rows, np.int64).reshape(-1, 3).T
        return cls(numbers, times, causes.astype(np.uint8))


NO_VERDICTS = Verdicts.listed([])
