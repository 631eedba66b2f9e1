"""Finished work on disk, each point under the key of everything that shaped it."""

import functools
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from sim.atomic import write_atomically
from sim.results.measurement import Measurement
from sim.results.pairing import Finding
from sim.results.trace_header import HEADER, About
from sim.results.types import PointResult
from sim.scenario.schema import Settings
from sim.version import __version__

FORMAT = 1
T = TypeVar("T")
_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def finding(self, key: str) -> Finding | None:
        """Return a stored point, unless it is missing, damaged or from a later format."""
        return read_stored(self._path(key), Finding)

    def get(self, key: str) -> PointResult | None:
        finding = self.finding(key)
        return finding.result if finding else None

    def put(self, key: str, settings: Settings, finding: Finding) -> None:
        write_stored(self._path(key), finding, seekdecode=__version__, scenario=settings.as_typed())
        self.journal(key).unlink(missing_ok=True)
        shutil.rmtree(self._runs(key), ignore_errors=True)

    def run(self, key: str, number: int) -> Measurement | None:
        """Return a finished run of a point that is not finished."""
        return read_stored(self._runs(key) / f"{number}.json", Measurement)

    def put_run(self, key: str, number: int, measured: Measurement) -> None:
        write_stored(self._runs(key) / f"{number}.json", measured)

    def journal(self, key: str, number: int = 0) -> Path:
        first = self._folder / "points" / f"{key}.journal"
        return self._runs(key) / f"{number}.journal" if number else first

    def trace(self, key: str) -> Path:
        return self._folder / "traces" / key

    def has_trace(self, key: str) -> bool:
        try:
            return json.loads((self.trace(key) / HEADER).read_bytes())["complete"] is True
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def name_trace(self, key: str, about: About) -> None:
        """A point that is reused may have another name by now."""
        if self.has_trace(key):
            path = self.trace(key) / HEADER
            header = json.loads(path.read_bytes())
            if (named := header | about._asdict()) != header:
                write_atomically(path, json.dumps(named, indent=1).encode())

    def absence(self, key: str) -> str:
        """Return why there is no finding."""
        if not self._path(key).exists():
            return "it is not finished; run its scenario again"
        return f"{self._path(key)} is damaged or from a later release; run its scenario again"

    def origin(self, key: str) -> tuple[str, dict[str, Any]]:
        """Return the release that stored a point, and its scenario."""
        stored = json.loads(self._path(key).read_bytes())
        return str(stored.get("seekdecode")), stored.get("scenario", {})

    def _path(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.json"

    def _runs(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.runs"


def write_stored(path: Path, work: object, **head: object) -> None:
    """Store a dataclass as JSON."""
    fields = _adapter(type(work)).dump_python(work, mode="json")
    write_atomically(path, json.dumps({"format": FORMAT, **head, **fields}).encode())


def read_stored(path: Path, kind: type[T]) -> T | None:
    """Undo `write_stored`, unless the file is missing, damaged or from a later format."""
    try:
        stored = json.loads(path.read_bytes())
        return (
            cast(T, _adapter(kind).validate_python(stored)) if stored["format"] == FORMAT else None
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
