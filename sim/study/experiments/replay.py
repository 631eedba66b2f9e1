"""Resuming a network inside a point.

SimPy's processes cannot be stored, but they are cheap and repeatable. So the costly part, each
frame's decoding, is written down, and a resumed run replays the network against that record.
"""

import time
from typing import Any

import numpy as np

from sim.network.frame_decoder import FrameDecoder
from sim.network.records import RELAY_COLUMNS, Frame, Reception, Relay, Route
from sim.radio.bursts import HeaderErrors
from sim.study.storage.journal import Journal

_WRITE_EVERY_S = 1


class JournaledDecoder(FrameDecoder):
    """An entry is [frame, the causes by position, rank, senders heard, header errors].

    With several receivers, their routes, acknowledgements and table follow. With load control, the
    energies by receiver come last.
    """

    def __init__(self, decoder: FrameDecoder, journal: Journal) -> None:
        self._decoder, self._journal, self._known = decoder, journal, 0
        for index, *_ in journal.entries():
            if not isinstance(index, int):  # a finished run, whose point was not stored
                self._journal = Journal(None)
                break
            self._known = max(self._known, index + 1)
        self._stored = self._journal.entries()
        self._unwritten: list[list[Any]] = []
        self._due = 0.0

    def submit(self, frame: Frame) -> None:
        if frame.index >= self._known:
            self._decoder.submit(frame)

    def decode(self, frame: Frame) -> Reception:
        if frame.index < self._known:
            index = -1
            while index < frame.index:  # it may hold empty frames that this run skips
                index, failures, rank, heard, headers, *more = next(self._stored)
            causes = [failures.get(str(position)) for position in range(len(frame.packets))]
            errors = headers and HeaderErrors(*headers)
            found = Reception(causes, rank, heard, errors)
            if more and isinstance(more[-1], dict):
                found.energies = {int(at): np.array(own) for at, own in more.pop().items()}
            found.relay = _relay(*more) if more else None
            return found
        found = self._decoder.decode(frame)
        failures = {position: cause for position, cause in enumerate(found.causes) if cause}
        entry = [frame.index, failures, found.rank, found.heard, found.headers]
        if relay := found.relay:
            entry += relay.routes, relay.acknowledged, relay.table.tolist()
        if found.energies:
            entry.append({receiver: own.tolist() for receiver, own in found.energies.items()})
        self._unwritten.append(entry)
        if time.monotonic() > self._due:
            self._flush()
        return found

    def close(self) -> None:
        self._flush()
        self._stored.close()
        self._decoder.close()

    def _flush(self) -> None:
        entries, self._unwritten = self._unwritten, []
        self._due = time.monotonic() + _WRITE_EVERY_S
        self._journal.append(entries)


def _relay(routes: list[Any], acknowledged: list[bool], rows: list[list[float]]) -> Relay:
    table = np.array(rows, np.float64).reshape(-1, len(RELAY_COLUMNS))
    return Relay([route and Route(*route) for route in routes], acknowledged, table)
