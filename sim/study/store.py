"""Finished points on disk, each under the key of everything that shaped it."""

import json
from pathlib import Path

from pydantic import TypeAdapter

from sim.atomic import write_atomically
from sim.results.types import PointResult
from sim.scenario.schema import Settings
from sim.version import __version__

FORMAT = 1
_RESULT = TypeAdapter(PointResult)


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> PointResult | None:
        """Return a stored point, unless it is missing, damaged or from a later format."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            return _RESULT.validate_python(stored["result"]) if stored["format"] == FORMAT else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: str, settings: Settings, result: PointResult) -> None:
        stored = {
            "format": FORMAT,
            "seekdecode": __version__,
            "scenario": settings.model_dump(exclude_none=True),
            "result": _RESULT.dump_python(result, mode="json"),
        }
        write_atomically(self._path(key), json.dumps(stored).encode())
        self.journal(key).unlink(missing_ok=True)

    def journal(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.journal"

    def trace(self, key: str) -> Path:
        return self._folder / "traces" / key

    def has_trace(self, key: str) -> bool:
        try:
            return json.loads((self.trace(key) / "trace.json").read_bytes())["complete"] is True
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def _path(self, key: str) -> Path:
        return self._folder / "points" / f"{key}.json"
