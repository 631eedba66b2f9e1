"""The traced points of a folder, as `inspect` finds, names and prints them."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sim.cli.display import say
from sim.errors import InputError
from sim.measure.trace.header import HEADER
from sim.study.storage.folder import Folder
from sim.study.storage.store import Store
from sim.views.figures import drawing
from sim.views.traces.reader import Trace
from sim.views.wording import describe, printable


@dataclass(frozen=True)
class Subject:
    folder: Folder
    trace: Trace
    name: str
    variant: str
    point: int | None
    """Its number, where there are several."""

    @property
    def title(self) -> str:
        return f"{self.name}: {self.variant}" if self.variant else self.name

    @property
    def prefix(self) -> str:
        """How the names of its drawings begin."""
        return "inspect/" if self.point is None else f"inspect/point-{self.point}-"

    def draw(self, name: str, figure: Callable[..., Any], *arguments: object) -> None:
        self.folder.write(
            drawing.files(self.prefix + name, figure, self.trace, *arguments, self.title)
        )
        say(f"Drawn in {self.folder.path / (self.prefix + name)}.png")


def traced_points(folder: Folder) -> dict[int, tuple[Path, str]]:
    """Return the folder and the label of each traced point, by its number."""
    if (folder.path / HEADER).is_file():
        return {0: (folder.path, "")}
    store = Store(folder.home)
    points = enumerate((store.trace(key), label) for key, label in folder.manifest.points)
    if traced := {at: point for at, point in points if (point[0] / HEADER).is_file()}:
        return traced
    raise InputError(
        f"{folder.path} holds no trace; run a scenario with --trace --out {folder.path}"
    )


def picked(folder: Folder, choice: str | None) -> int:
    traced = traced_points(folder)
    if len(traced) == 1 and (choice is None or (folder.path / HEADER).is_file()):
        return next(iter(traced))
    names = {label.lower(): at for at, (_, label) in traced.items()}
    names |= {str(at): at for at in traced}
    if choice and (key := str(int(choice)) if choice.isdecimal() else choice.lower()) in names:
        return names[key]
    listing = "".join(f"\n  --point {at}  {label}" for at, (_, label) in traced.items())
    raise InputError(f"{folder.path} holds these traces; choose one:{listing}")


def open_point(folder: Folder, point: int, path: Path, label: str) -> Subject:
    trace, several = Trace(path), len(folder.manifest.points) > 1
    name = (trace.header.name or "Trace") if path == folder.path else folder.manifest.name
    variant = label if several else describe(dict(trace.header.parameters))
    return Subject(folder, trace, name, variant, point if several else None)


def print_facts(arguments: Namespace, facts: object, lines: Iterable[str]) -> None:
    print(
        json.dumps(facts, indent=1) if arguments.json else printable("\n".join(lines)), flush=True
    )
