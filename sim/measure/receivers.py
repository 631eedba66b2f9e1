"""What each of several receivers hears, passes on and stores."""

import numpy as np

from sim.network.records import RELAY_COLUMNS, Frame
from sim.stats.arrays import Floats

COLUMNS = ("heard", "failed", "delivered", "busiest", "fullest")
"""Of a receiver: attempts, those that it did not decode, packets that it was the first to bring,
the most attempts in a frame, and the most packets and XORs on board."""
PEAKS = slice(3, None)
"""Those of `COLUMNS` that do not add up."""
FEEDER_COLUMNS = ("receptions", "feeder_bits", "equation_bits")
"""Of all receivers together: the frames that each listened to, and what they passed on."""
_MOST_KEPT = 512
"""Frames whose tables are kept before they are summed, which bounds the memory."""
_SAME_CONTACT_S = 1e-3


class ReceiverMeter:
    def __init__(self, receivers: int, stations: int) -> None:
        self._sums, self._feeder = np.zeros((receivers, len(COLUMNS))), np.zeros(3)
        self._firsts, self._by_station = [0] * receivers, [0] * (stations + 1)
        self._stores = [(0.0, 0.0)] * receivers
        """When each is next emptied, and what it holds."""
        self._tables: list[Floats] = []
        self._ends_s: list[float] = []

    def add(self, frame: Frame) -> None:
        if relay := frame.reception.relay:
            self._tables.append(relay.table)
            self._ends_s.append(frame.end_s)
            if len(self._tables) == _MOST_KEPT:
                self._sum()
        for packet in frame.finished:
            if packet.cause is None and (route := packet.route):
                self._firsts[route.receiver] += 1
                self._by_station[route.station] += 1

    def start(self, now_s: float) -> None:
        """Forget the warm-up, except what it has left on board."""
        self.take()
        self._sums[:] = 0
        self._sums[:, -1] = [held * (until_s > now_s) for until_s, held in self._stores]
        self._firsts, self._by_station = [0] * len(self._firsts), [0] * len(self._by_station)

    def take(self) -> dict[str, Floats]:
        """Return the `FEEDER_COLUMNS` since the last call."""
        self._sum()
        sums, self._feeder = self._feeder, np.zeros(3)
        return dict(zip(FEEDER_COLUMNS, sums, strict=True))

    def totals(self) -> tuple[Floats, Floats]:
        """Return (receivers, COLUMNS), and the packets that each station was the first to get."""
        self._sum()
        self._sums[:, COLUMNS.index("delivered")] = self._firsts
        return self._sums.copy(), np.array(self._by_station[:-1], np.float64)

    def _sum(self) -> None:
        if not self._tables:
            return
        rows = dict(zip(RELAY_COLUMNS, np.vstack(self._tables).T, strict=True))
        ends_s = np.repeat(self._ends_s, list(map(len, self._tables)))
        self._tables, self._ends_s = [], []
        own, stored_s = rows["receiver"].astype(np.int64), rows["stored_s"]
        for at, name in enumerate(COLUMNS[:2]):
            self._sums[:, at] += np.bincount(own, rows[name], len(self._sums))
        np.maximum.at(self._sums[:, COLUMNS.index("busiest")], own, rows["heard"])
        is_sent = np.isfinite(stored_s)
        self._feeder += own.size, rows["bits"] @ is_sent, rows["equation_bits"] @ is_sent
        (waiting,) = stored_s.nonzero()
        waiting = waiting[np.argsort(own[waiting], kind="stable")]
        items = rows["packets"] + rows["equations"]
        self._store(own[waiting], (ends_s + stored_s)[waiting], items[waiting])

    def _store(self, receivers: np.ndarray, until_s: Floats, items: Floats) -> None:
        """A store is fullest just before a contact, when it holds all that waits for that one."""
        until_s = np.minimum(until_s, np.finfo(np.float64).max)
        is_new = np.diff(receivers, prepend=-1) > 0
        (starts,) = (is_new | (np.diff(until_s, prepend=0) > _SAME_CONTACT_S)).nonzero()
        sums = np.add.reduceat(items, starts) if starts.size else items
        for at, own_s, count in zip(receivers[starts], until_s[starts], sums, strict=True):
            before_s, held = self._stores[at]
            held = count + held * (own_s - before_s <= _SAME_CONTACT_S)
            self._stores[at], self._sums[at, -1] = (own_s, held), max(self._sums[at, -1], held)


def pooled(runs: list[Floats]) -> Floats:
    """Return the (receivers, COLUMNS) of several runs as one."""
    together: Floats = np.sum(runs, axis=0)
    together[:, PEAKS] = np.max(runs, axis=0)[:, PEAKS]
    return together
