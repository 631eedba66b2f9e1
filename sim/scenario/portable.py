"""A point's keys as an output folder holds them: with its own copies of the files they name."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from sim.scenario.fingerprint import file_digest
from sim.scenario.plugins.choices import Choice
from sim.scenario.schema.attachments import Attachment, CodeChoice, CurveChoice
from sim.scenario.schema.settings import Settings

INPUTS = "inputs"


class _Reference(NamedTuple):
    absolute: str
    portable: str
    copies: dict[str, bytes]


def portable_keys(settings: Settings, out: Path) -> dict[str, Any]:
    """Return `settings.as_typed()` with each path relative to the folder `out`."""
    paths = {each.absolute: each.portable for each in _references(settings, out)}

    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: renamed(child) for key, child in value.items()}
        if isinstance(value, list):
            return list(map(renamed, value))
        return paths.get(value, value) if isinstance(value, str) else value

    return {key: renamed(value) for key, value in settings.as_typed().items()}


def copies(settings: Settings, out: Path) -> dict[str, bytes]:
    """Return the files that `portable_keys` names within `out`. Their folders are digests."""
    return {name: data for each in _references(settings, out) for name, data in each.copies.items()}


def _references(value: object, out: Path) -> Iterator[_Reference]:
    if isinstance(value, Attachment):
        unpacked = Path(value.path).name.removesuffix(".gz")
        name = f"{INPUTS}/{file_digest(value.data)[:12]}/{unpacked}"
        yield _Reference(value.path, name, {name: value.data})
    elif isinstance(value, Choice) and value.plugin and value.plugin.sources:
        plugin, (path, _, title) = value.plugin, value.name.rpartition(":")
        if plugin.packages or any(b"__file__" in source for _, source in plugin.sources):
            # It may open what lies beside it, so a copy would not run.
            yield _Reference(value.name, f"{relative(path, out)}:{title}", {})
            return
        folder = f"{INPUTS}/{plugin.fingerprint[:12]}"
        files = {f"{folder}/{Path(own).name}": source for own, source in plugin.sources}
        yield _Reference(value.name, f"{folder}/{Path(path).name}:{title}", files)
    elif isinstance(value, CodeChoice | CurveChoice):
        yield from _references(value.file, out)
    elif isinstance(value, BaseModel | tuple):
        for child in value if isinstance(value, tuple) else vars(value).values():
            if child is not None and type(child) not in (str, int, float, bool):
                yield from _references(child, out)


def relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.absolute())).as_posix()
    except ValueError:  # on another drive
        return path
