"""The one way to resume: whatever was costly is written down, and read back in place of the work.

A network notes its decoded frames, independent frames their counts, a replication its measurement,
and a search its rounds.
"""

import contextlib
import json
import zlib
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any, TypeVar

from sim import interrupts
from sim.atomic import write_atomically
from sim.study.storage.records import from_json, to_json

FORMAT = 1
T = TypeVar("T")


class Journal:
    """A line is a checksum, then the JSON list [format, key, ...]. Without a path it keeps nothing.

    A journal that ends early costs only time, so neither damage nor a full disk stops any work.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def entries(self) -> Generator[list[Any], None, None]:
        """Yield each line's key and the rest, up to any damage. The file is then cut there."""
        if not self._path:
            return
        with contextlib.suppress(OSError), self._path.open("r+b") as file:
            size = 0
            for line in iter(file.readline, b""):
                if line != b"\n":
                    if line != _with_checksum(line[9:-1]):
                        break
                    version, *entry = json.loads(line[9:])
                    if version != FORMAT:
                        break
                    yield entry
                size += len(line)
            file.truncate(size)

    def append(self, entries: Iterable[list[Any]]) -> None:
        if self._path:
            with contextlib.suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(b"".join(map(_line, entries)))

    def keep(self, state: object) -> None:
        """Replace all entries by one dataclass, which holds the whole work so far."""
        if self._path:
            with contextlib.suppress(OSError), interrupts.deferred():
                write_atomically(self._path, _line([type(state).__name__, to_json(state)]))

    def kept(self, kind: type[T]) -> T | None:
        """Undo `keep`."""
        for key, *rest in self.entries():
            return from_json(kind, rest[0]) if key == kind.__name__ else None
        return None


def _line(entry: list[Any]) -> bytes:
    return _with_checksum(json.dumps([FORMAT, *entry], separators=(",", ":")).encode())


def _with_checksum(text: bytes) -> bytes:
    return b"%08x %b\n" % (zlib.crc32(text), text)
