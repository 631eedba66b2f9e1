"""Opening a study that this release or an earlier one has stored. Nothing is simulated."""

import contextlib
import csv
import functools
import io
import itertools
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.measure import types
from sim.measure.results import pooling
from sim.measure.results.point_record import PointRecord
from sim.measure.results.theory import Theory, theory_of
from sim.measure.types import PointResult
from sim.scenario.loading import Parameter, load
from sim.scenario.sweep import VARIANT
from sim.study.running import assembled
from sim.study.storage.folder import Details, Folder
from sim.study.storage.store import Store
from sim.views import setup
from sim.views.notebook import Results
from sim.views.wording import METRICS

_AFTER_PARAMETERS = (*METRICS, "generated", "stopped_by")


@dataclass(frozen=True)
class Stored:
    folder: Folder
    results: Results
    pooled: types.Results | None

    @functools.cached_property
    def _origins(self) -> list[tuple[str, dict[str, Any]]]:
        store = Store(self.folder.home)
        return [store.origin(key) for key in _finished(self.folder, self.results).values()]

    def releases(self) -> set[str]:
        return {release for release, _ in self._origins}

    def described(self) -> setup.Rows:
        return setup.rows([keys for _, keys in self._origins], self.folder.manifest.overrides)


def _finished(folder: Folder, results: Results) -> dict[int, str]:
    """Return the key of each finished point, by its number."""
    points = zip(folder.manifest.points, results.points, strict=True)
    return {at: key for at, ((key, _), point) in enumerate(points) if not point.error}


def _theories(store: Store, points: dict[str, str]) -> dict[str, Theory | None]:
    """Return the theory of each point that names no file, as loading a file could run code."""
    found = {}
    for identity, key in points.items():
        with contextlib.suppress(InputError, OSError):
            _, keys = store.origin(key)
            text = json.dumps(keys).lower()
            if '"collision"' in text and ".py" not in text and '"file"' not in text:
                found[identity] = theory_of(load(keys).points[0].settings)
    return found


def read(folder: str | os.PathLike[str]) -> Results:
    """Return the results in a run's output folder. A point that is not there has an `error`."""
    return stored(Path(folder)).results


def stored(path: Path) -> Stored:
    folder = Folder(path)
    manifest, store = folder.manifest, Store(folder.home.absolute())
    if not manifest.points:
        searched = [name for name in ("capacity.csv", "optimize.csv") if name in manifest.files]
        fix = f"its search is in {searched[0]}" if searched else "name the --out folder of a run"
        raise InputError(f"{path} holds no stored run; {fix}")
    rows = _table(folder)
    records = [
        store.record(key) or PointRecord(PointResult(error=row.get("error") or store.absence(key)))
        for (key, _), row in zip(manifest.points, rows, strict=True)
    ]
    details = manifest.details or _details(rows, [label for _, label in manifest.points])
    traces = [store.trace(key) for key, _ in manifest.points]
    results, pooled = assembled(manifest.name, records, details, traces)
    if not manifest.details:  # release 0.1.0 stored nothing to pair points by
        results = replace(results, points=tuple(replace(p, difference={}) for p in results.points))
    finished = _finished(folder, results).items()
    keys = {pooling.identity(results.points[at].parameters): key for at, key in finished}
    theory = functools.partial(_theories, store, keys)
    return Stored(folder, replace(results, _theory=theory), pooled)


def _table(folder: Folder) -> list[dict[str, str]]:
    """Return the rows of results.csv, or empty ones if it is not as it was written."""
    text, count = (folder.read("results.csv") or b"").decode(), len(folder.manifest.points)
    with contextlib.suppress(csv.Error):
        if len(rows := list(csv.DictReader(io.StringIO(text, newline="")))) == count:
            return rows
    return [{}] * count


def _details(rows: list[dict[str, str]], labels: list[str]) -> list[Details]:
    """Recover the parameters of release 0.1.0 from its table's first columns, or its labels."""
    if not rows[0]:
        return [Details({VARIANT: label} if len(labels) > 1 else {}, ()) for label in labels]
    keys = list(itertools.takewhile(lambda key: key not in _AFTER_PARAMETERS, rows[0]))
    return [Details({key: _parameter(key, row[key]) for key in keys}, ()) for row in rows]


def _parameter(key: str, cell: str) -> Parameter:
    if cell[:1] == "'" and cell[1:].lstrip()[:1] in ("=", "+", "-", "@"):
        return cell[1:]
    if key == VARIANT:
        return cell
    with contextlib.suppress(ValueError):
        if isinstance(value := json.loads(cell.lower() or "null"), int | float | None):
            return value
    return cell
