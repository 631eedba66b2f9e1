"""Resuming inside a point.

SimPy's processes cannot be stored, but they are cheap and repeatable. So the costly part, each
frame's decoding, is written down, and a resumed run replays the network against that record.
"""

import contextlib
import json
import time
import zlib
from pathlib import Path

from sim.network.models.base import ReceiverModel
from sim.network.records import Frame, HeaderErrors, Reception

FORMAT = 1


class Journaled(ReceiverModel):
    """A line of the journal is a checksum, then [format, frame, failures, rank, heard, headers]."""

    def __init__(self, model: ReceiverModel, path: Path) -> None:
        self._model, self._path = model, path
        self._known = size = 0
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            for line in file:
                if line != _sealed(line[9:-1]) or json.loads(line[9:])[:2] != [FORMAT, self._known]:
                    break
                self._known, size = self._known + 1, size + len(line)
            file.truncate(size)
        self._reader = path.open("rb")
        self._unwritten: list[bytes] = []
        self._due = 0.0

    def prepare(self, frame: Frame) -> None:
        if frame.index >= self._known:
            self._model.prepare(frame)

    def receive(self, frame: Frame) -> Reception:
        if frame.index < self._known:
            _, _, failures, rank, heard, headers = json.loads(self._reader.readline()[9:])
            causes = [failures.get(str(position)) for position in range(len(frame.packets))]
            return Reception(causes, rank, heard, headers and HeaderErrors(*headers))
        reception = self._model.receive(frame)
        failures = {position: cause for position, cause in enumerate(reception.causes) if cause}
        entry = [FORMAT, frame.index, failures, reception.rank, reception.heard, reception.headers]
        self._unwritten.append(_sealed(json.dumps(entry, separators=(",", ":")).encode()))
        if time.monotonic() > self._due:
            self._flush()
        return reception

    def close(self) -> None:
        self._flush()
        self._reader.close()
        self._model.close()

    def _flush(self) -> None:
        lines, self._unwritten, self._due = self._unwritten, [], time.monotonic() + 1
        # A journal that ends early costs only time, so a full disk need not stop the run.
        with contextlib.suppress(OSError), self._path.open("ab") as file:
            file.write(b"".join(lines))


def _sealed(entry: bytes) -> bytes:
    return b"%08x %b\n" % (zlib.crc32(entry), entry)
