"""Resuming inside a point.

SimPy's processes cannot be stored, but they are cheap and repeatable. So the costly part, each
frame's decoding, is written down, and a resumed run replays the network against that record.
"""

import contextlib
import json
import time
import zlib
from pathlib import Path

from sim.network.feed import Feed
from sim.network.records import Frame, Reception
from sim.radio.bursts import HeaderErrors

FORMAT = 1


class Journaled(Feed):
    """A line of the journal is a checksum, then [format, frame, failures, rank, heard, headers]."""

    def __init__(self, feed: Feed, path: Path) -> None:
        self._feed, self._path = feed, path
        self._known = size = 0
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            for line in file:
                if line != sealed(line[9:-1]):
                    break
                version, frame, *_ = json.loads(line[9:])
                if version != FORMAT or frame < self._known:
                    break
                self._known, size = frame + 1, size + len(line)
            file.truncate(size)
        self._reader = path.open("rb")
        self._unwritten: list[bytes] = []
        self._due = 0.0

    def prepare(self, frame: Frame) -> None:
        if frame.index >= self._known:
            self._feed.prepare(frame)

    def receive(self, frame: Frame) -> Reception:
        if frame.index < self._known:
            index = -1
            while index < frame.index:  # it may hold empty frames that this run skips
                _, index, failures, rank, heard, headers = json.loads(self._reader.readline()[9:])
            causes = [failures.get(str(position)) for position in range(len(frame.packets))]
            return Reception(causes, rank, heard, headers and HeaderErrors(*headers))
        reception = self._feed.receive(frame)
        failures = {position: cause for position, cause in enumerate(reception.causes) if cause}
        entry = [FORMAT, frame.index, failures, reception.rank, reception.heard, reception.headers]
        self._unwritten.append(sealed(json.dumps(entry, separators=(",", ":")).encode()))
        if time.monotonic() > self._due:
            self._flush()
        return reception

    def close(self) -> None:
        self._flush()
        self._reader.close()
        self._feed.close()

    def _flush(self) -> None:
        lines, self._unwritten, self._due = self._unwritten, [], time.monotonic() + 1
        # A journal that ends early costs only time, so a full disk need not stop the run.
        with contextlib.suppress(OSError), self._path.open("ab") as file:
            file.write(b"".join(lines))


def sealed(entry: bytes) -> bytes:
    return b"%08x %b\n" % (zlib.crc32(entry), entry)
