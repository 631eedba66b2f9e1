"""Finished work on disk, each point under the key of everything that shaped it."""

import json
import shutil
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from sim.atomic import write_atomically
from sim.results.measurement import Measurement
from sim.results.pairing import Finding
from sim.results.trace_header import HEADER
from sim.results.types import PointResult
from sim.scenario.schema import Settings
from sim.version import __version__

FORMAT = 1
T = TypeVar("T")
_FINDING, _MEASUREMENT = TypeAdapter(Finding), TypeAdapter(Measurement)


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def finding(self, key: str) -> Finding | None:
        """Return a stored point, unless it is missing, damaged or from a later format."""
        return _read(self._path(key), _FINDING)

    def get(self, key: str) -> PointResult | None:
        finding = self.finding(key)
        return finding.result if finding else None

    def put(self, key: str, settings: Settings, finding: Finding) -> None:
        head = {"format": FORMAT, "seekdecode": __version__, "scenario": settings.as_typed()}
        stored = head | _FINDING.dump_python(finding, mode="json")
        write_atomically(self._path(key), json.dumps(stored).encode())
        self.journal(key).unlink(missing_ok=True)
        shutil.rmtree(self._runs(key), ignore_errors=True)

    def run(self, key: str, number: int) -> Measurement | None:
        """Return a finished run of a point that is not finished."""
        return _read(self._runs(key) / f"{number}.json", _MEASUREMENT)

    def put_run(self, key: str, number: int, measured: Measurement) -> None:
        stored = {"format": FORMAT} | _MEASUREMENT.dump_python(measured, mode="json")
        write_atomically(self._runs(key) / f"{number}.json", json.dumps(stored).encode())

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

    def _path(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.json"

    def _runs(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.runs"


def _read(path: Path, kind: TypeAdapter[T]) -> T | None:
    try:
        stored = json.loads(path.read_bytes())
        return kind.validate_python(stored) if stored["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
