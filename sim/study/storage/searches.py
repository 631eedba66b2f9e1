"""What a search found, as its output folder keeps it, so that `report` can draw it again."""

import json
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from sim.errors import InputError
from sim.measure.results.capacity import Capacity, Targets
from sim.measure.results.optimum import Optimum
from sim.study.storage.folder import Folder
from sim.study.storage.records import from_json, to_json
from sim.version import __version__
from sim.views.optimum import Asked
from sim.views.setup import Rows

FORMAT = 1


class UnreadableError(InputError):
    """The folder has a search's table, and no record of it that this release can read."""


@dataclass(frozen=True)
class Search:
    command: ClassVar[str]
    name: str
    about: Rows
    scenario: str
    """The YAML that its page ends with."""


@dataclass(frozen=True)
class CapacityRecord(Search):
    command: ClassVar = "capacity"
    points: tuple[Capacity, ...]
    targets: Targets


@dataclass(frozen=True)
class OptimumRecord(Search):
    command: ClassVar = "optimize"
    points: tuple[Optimum, ...]
    asked: Asked


S = TypeVar("S", bound=Search)


def _file(kind: type[Search]) -> str:
    return f".seekdecode.{kind.command}.json"


def as_file(search: Search) -> dict[str, bytes]:
    head = {"format": FORMAT, "seekdecode": __version__}
    return {_file(type(search)): json.dumps(head | to_json(search)).encode()}


def is_in(folder: Folder, kind: type[Search]) -> bool:
    return f"{kind.command}.csv" in folder.manifest.files


def read(folder: Folder, kind: type[S]) -> tuple[S, str]:
    """Return a search that `is_in` a folder, and the release that stored it."""
    if data := folder.read(_file(kind)):
        stored = json.loads(data)
        if stored["format"] == FORMAT and (record := from_json(kind, stored)):
            return record, stored["seekdecode"]
        reason = "a later release stored it"
    elif _file(kind) in folder.manifest.files:
        reason = f"{_file(kind)} is missing or has been edited"
    else:
        reason = "a release before 0.3 made it, and stored neither its targets nor all its figures"
    raise UnreadableError(
        f"The `{kind.command}` search in {folder.path} cannot be redrawn, as {reason}. Its answer "
        f"is in {kind.command}.csv. For a new report, give its command again."
    )
