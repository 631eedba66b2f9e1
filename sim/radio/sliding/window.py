"""The interface of a sliding receiver."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from phy.arrays import Floats
from sim.radio.attempts import Attempts, Outcomes, Verdicts
from sim.radio.bursts import NOMINAL
from sim.radio.energy import EnergyLog
from sim.radio.waveform.ground import Feed
from sim.radio.waveform.hearing import Payloads


class Window(ABC):
    """At each step it tries all whole bursts that began within its memory.

    An attempt gets one verdict: at the first try that gives it, or else at the last try that has
    one of its bursts. No verdict depends on how time is cut into calls.
    """

    pending = 0
    """The attempts that have no verdict yet."""
    is_deaf = False
    """While this is set, time passes with no try: the worst that a surge could do."""

    log: EnergyLog | None = None
    """Where `Setup.senses`."""

    @abstractmethod
    def put(self, attempts: Attempts) -> None:
        """Take attempts that begin no sooner than the window has advanced to."""

    @abstractmethod
    def advance(self, until: int) -> Verdicts:
        """Make the tries up to that slot edge. All attempts that begin before it have been put."""

    @property
    def is_busy(self) -> bool:
        """Whether advancing could bring anything new."""
        return self.pending > 0

    def listen_from(self, slot: int) -> None:  # noqa: B027
        """Skip the idle slots before that one, which then have no false alarms."""

    @abstractmethod
    def remaining_slots(self) -> Outcomes:
        """Return the slots in use that are still in the memory."""

    def energies(self, period: int) -> dict[int, Floats]:
        """Return each receiver's energies in a period that has passed, if it had a burst."""
        found = self.log.take(period) if self.log else None
        return {} if found is None else {0: found}

    def table_use(self) -> Floats:
        """Return `Fates.table_use` for the run so far."""
        return NOMINAL

    def take_feed(self) -> Feed:
        """Return the packets and the open XORs that are new since the last call, for the ground."""
        raise NotImplementedError("this receiver has no equations")

    def judge(self, packets: Payloads) -> Iterator[tuple[int, int, bytes | None]]:
        """Yield the number, the cause and the user's bytes of each attempt among `packets`."""
        raise NotImplementedError("this receiver has no equations")
