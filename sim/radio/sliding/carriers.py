"""A sliding receiver of several carriers."""

from phy.arrays import Floats
from sim.radio.attempts import TICK_BITS, TICKS, Attempts, Outcomes, Verdicts
from sim.radio.sliding.window import Window


class CarrierWindow(Window):
    """Turns times in slots into cells for the window that it holds, and back.

    That window then sees each slot's carriers one after the other, and tries only when it has all.
    """

    def __init__(self, window: Window, carriers: int) -> None:
        self._window, self._carriers = window, carriers

    def put(self, attempts: Attempts) -> None:
        cells, ticks = (attempts.begins >> TICK_BITS) * self._carriers, attempts.begins % TICKS
        self._window.put(attempts._replace(begins=cells * TICKS + ticks))
        self.pending = self._window.pending

    def advance(self, until: int) -> Verdicts:
        carriers, self._window.is_deaf = self._carriers, self.is_deaf
        found = self._window.advance(until * carriers)
        self.pending = self._window.pending
        if relaying := found.relaying:
            ways = [way and way._replace(time=way.time // carriers) for way in relaying.ways]
            relaying = relaying._replace(ways=ways)
        return found._replace(times=found.times // carriers, relaying=relaying)

    @property
    def is_busy(self) -> bool:
        return self._window.is_busy

    def listen_from(self, slot: int) -> None:
        self._window.listen_from(slot * self._carriers)

    def remaining_slots(self) -> Outcomes:
        return self._window.remaining_slots()

    def energies(self, period: int) -> dict[int, Floats]:
        return self._window.energies(period)

    def table_use(self) -> Floats:
        return self._window.table_use()
