"""The base of the sliding receivers that need no samples, and run as kernels over arrays."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats, Indices
from sim.radio.attempts import NO_VERDICTS, TICK_BITS, Attempts, Outcomes, Verdicts
from sim.radio.bursts import SILENT, SlotOutcome
from sim.radio.energy import EnergyLog
from sim.radio.setup import Setup
from sim.radio.sliding.window import Window

Columns = dict[str, NDArray[Any]]


class Tries(NamedTuple):
    """The slot edges from `first` to `last`, a `step` apart. All bursts lie in `base` to `top`."""

    first: int
    last: int
    step: int
    memory: int
    base: int
    top: int


class BufferedWindow(Window):
    """Its whole state is the attempts that may still matter, and when each was recovered.

    A kernel rebuilds the slots from those at each call, which costs little beside a frame's work.
    """

    def __init__(self, setup: Setup, detailed: bool) -> None:
        assert setup.own_frames
        self._own, self._frame, self._detailed = setup.own_frames, setup.format.slots, detailed
        self._now = self._reported = 0
        self._packet_starts: Indices = np.zeros(1, np.int64)
        self._attempts: Columns = {}
        """`numbers`, `causes` of a failure, the `ends` of their chances, and `when` recovered."""
        self._bursts: Columns = {}
        """Their `starts` in ticks."""

    def sense(self, log: EnergyLog, levels: Callable[[Attempts], Floats]) -> None:
        """Log the energies from now on, given a function for each burst's."""
        self.log, self._levels = log, levels

    @abstractmethod
    def _columns(self, attempts: Attempts) -> tuple[Columns, Columns]:
        """Return the model's own columns for new attempts, with `causes`, and for their bursts."""

    @abstractmethod
    def _try(self, tries: Tries) -> None:
        """Set `when` for each attempt that these tries recover."""

    @abstractmethod
    def _outcome(self, slot: int, bursts: Indices, numbers: list[int]) -> SlotOutcome:
        """Describe a slot, given the `bursts` that begin in it and their attempts."""

    @property
    def is_busy(self) -> bool:
        return self._packet_starts.size > 1 if self._detailed else self.pending > 0

    def listen_from(self, slot: int) -> None:
        if not self.pending:
            self._move_to(slot)

    def put(self, attempts: Attempts) -> None:
        from sim.radio.kernels import sliding

        if not (count := attempts.numbers.size):
            return
        if not self.is_busy:
            self._move_to(int(attempts.begins.min()) >> TICK_BITS)
        ends, starts = np.empty(count, np.int64), np.empty(attempts.slots.size, np.int64)
        own, bursts = self._columns(attempts)
        timing = self._frame, self._own.memory, self._own.step
        sliding.lay_out(*attempts[1:4], *timing, SILENT, own["causes"], starts, ends)
        if self.log:
            self.log.add(starts, self._levels(attempts))
        own |= {"numbers": attempts.numbers, "ends": ends, "when": np.full(count, -1)}
        self._attempts = _joined(self._attempts, own)
        self._bursts = _joined(self._bursts, bursts | {"starts": starts})
        before = self._packet_starts
        self._packet_starts = np.concatenate([before, before[-1] + attempts.packet_starts[1:]])
        self.pending += count

    def advance(self, until: int) -> Verdicts:
        from sim.radio.kernels import sliding

        if until <= self._now or not self.is_busy:
            return NO_VERDICTS
        _, memory, step = self._own
        base, top = sliding.extent(self._bursts["starts"])
        first, last = (max(self._now, base) // step + 1) * step, min(until, top + memory)
        if self.pending and first <= last and not self.is_deaf:
            self._try(Tries(first, last, step, memory, base, top))
        own = (self._attempts[name] for name in ("numbers", "ends", "when", "causes"))
        room = self.pending + 1
        found = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.uint8)
        count = sliding.collect(*own, self._now, until, *found)
        self.pending -= count
        slots: Outcomes = {None: self._outcomes(until - memory)} if self._detailed else {}
        self._move_to(until)
        return Verdicts(found[0][:count], found[1][:count], found[2][:count], slots=slots)

    def remaining_slots(self) -> Outcomes:
        return {None: self._outcomes(self._now) if self._bursts else {}}

    def _move_to(self, now: int) -> None:
        """Forget the oldest attempts, up to the first that has a burst in the memory."""
        self._now = max(self._now, now)
        if not (ends := self._attempts.get("ends", np.zeros(0))).size:
            return
        is_kept = ends >= self._now - self._own.step
        gone = int(is_kept.argmax()) if is_kept.any() else ends.size
        bursts = self._packet_starts[gone]
        self._attempts = {name: column[gone:] for name, column in self._attempts.items()}
        self._bursts = {name: column[bursts:] for name, column in self._bursts.items()}
        self._packet_starts = self._packet_starts[gone:] - bursts

    def _owners(self) -> Indices:
        """Return the position of each burst's attempt."""
        return np.repeat(np.arange(self._packet_starts.size - 1), np.diff(self._packet_starts))

    def _outcomes(self, end: int) -> dict[int, SlotOutcome]:
        """Return the slots in use before `end` that have not been reported yet."""
        slots = self._bursts["starts"] >> TICK_BITS
        (bursts,) = ((slots >= self._reported) & (slots < end)).nonzero()
        bursts, self._reported = bursts[np.argsort(slots[bursts], kind="stable")], max(end, 0)
        used, firsts = np.unique(slots[bursts], return_index=True)
        numbers = self._attempts["numbers"][self._owners()]
        return {
            slot: self._outcome(slot, own, numbers[own].tolist())
            for slot, own in zip(used.tolist(), np.split(bursts, firsts[1:]), strict=False)
        }


def _joined(old: Columns, new: Columns) -> Columns:
    return {name: np.concatenate([old[name], new[name]]) for name in new} if old else new
