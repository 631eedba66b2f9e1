"""Finished work on disk, each point under the key of everything that shaped it."""

import json
import shutil
from pathlib import Path
from typing import Any

from sim import interrupts
from sim.atomic import write_atomically
from sim.measure.results.old_points import migrated
from sim.measure.results.point_record import PointRecord
from sim.measure.trace.header import HEADER, About
from sim.measure.types import PointResult
from sim.scenario.portable import portable_keys
from sim.scenario.schema.settings import Settings
from sim.study.storage.records import from_json, to_json
from sim.version import __version__

FORMAT = 2
"""Format 1 has no sample. It is migrated on opening."""


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def record(self, key: str) -> PointRecord | None:
        """Return a stored point, unless it is missing, damaged or from a later format."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            record = from_json(PointRecord, stored) if stored["format"] in (1, FORMAT) else None
            if record and stored["format"] == 1:
                return migrated(record, stored["scenario"]["frame"]["slots"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record

    def get(self, key: str) -> PointResult | None:
        record = self.record(key)
        return record.result if record else None

    def put(self, key: str, settings: Settings, record: PointRecord) -> None:
        with interrupts.deferred():
            keys = portable_keys(settings, self._folder)
            head = {"format": FORMAT, "seekdecode": __version__, "scenario": keys}
            write_atomically(self._path(key), json.dumps(head | to_json(record)).encode())
        self.journal(key).unlink(missing_ok=True)
        shutil.rmtree(self._runs(key), ignore_errors=True)

    def search(self, key: str) -> Path:
        """Return the journal of a search for the best policy."""
        return self._folder / "points" / f"{key}.search"

    def journal(self, key: str, number: int = 0) -> Path:
        """Return the journal of one run of an unfinished point."""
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
        """Update a trace's name and parameters, which may differ when a stored point is reused."""
        if self.has_trace(key):
            path = self.trace(key) / HEADER
            header = json.loads(path.read_bytes())
            if (named := header | about._asdict()) != header:
                write_atomically(path, json.dumps(named, indent=1).encode())

    def absence(self, key: str) -> str:
        """Return why there is no record."""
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
