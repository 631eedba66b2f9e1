"""From a file or a mapping to checked points."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from phy.text import decode_text
from sim.errors import InputError, Origin, Problems, quoted
from sim.inputs.files import read_bytes
from sim.notes import Note
from sim.scenario import bundled, limits, sweep
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.plugins.choices import Choice
from sim.scenario.rules import consistency, effects, link_rules
from sim.scenario.rules.readings import readings
from sim.scenario.schema.attachments import CodeChoice
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.syntax.section import Reading
from sim.scenario.syntax.suggestions import suggestion
from sim.scenario.syntax.tree import Node, from_python
from sim.scenario.syntax.units import Span
from sim.scenario.syntax.yaml_reader import read_yaml

Parameter = str | int | float | bool | None
STUDY_KEYS = ("name", "extend", "sweep", "variants", "definitions", "versions")
"""Top-level keys that shape no single point."""
_OVERRIDE_LAYER = 1000  # over a variant; a key that is overridden is no longer swept
_MANY = 2000  # points, which take a second or two to check


@dataclass(frozen=True)
class Point:
    parameters: dict[str, Parameter]
    settings: Settings
    notes: tuple[Note, ...] = ()
    """Notes on the files that were read, and on keys that were typed and have no effect."""
    tree: Node | None = field(default=None, repr=False, compare=False)
    """With its variant, its swept values and the overrides laid over it."""
    read: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    """The paths in `tree` that were read. The others are overridden by higher layers."""


@dataclass(frozen=True)
class Scenario:
    """A checked scenario, from `load`. Only `name` is public."""

    name: str
    points: tuple[Point, ...] = field(repr=False)
    tree: Node = field(repr=False)
    """With `extend` applied, but neither its sweep nor its overrides."""
    overrides: tuple[tuple[str, Node], ...] = field(default=(), repr=False)
    files: tuple[Path, ...] = field(default=(), repr=False)
    """Its own file, then those that it extends."""


Source = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load(source: Source, overrides: Mapping[str, Any] | Iterable[str] = ()) -> Scenario:
    """Read and check a scenario: a file, a bundled scenario's name, or a mapping.

    `overrides` maps dotted keys to values, or lists them as `KEY=VALUE`. Every point is checked,
    and InputError lists all that is wrong.
    """
    return load_aloud(source, overrides, lambda _: None)


def load_aloud(
    source: Source, overrides: Mapping[str, Any] | Iterable[str], say: Callable[[str], None]
) -> Scenario:
    """Do as `load`, and `say` how far the checking of a large sweep has come."""
    if isinstance(source, Scenario) and not overrides:
        return source
    reading = Reading(Problems(), {})
    files: list[Path] = []
    changes = _overrides(overrides, reading.problems)
    if isinstance(source, Scenario):
        tree, name, files = source.tree, source.name, list(source.files)
        changes = [*source.overrides, *changes]
    elif isinstance(source, Mapping):
        tree, name = _extended(from_python(source, Origin("scenario")), reading, files), "scenario"
    else:
        path = bundled.locate(os.fspath(source))
        tree, name = _read(path, reading, files), path.stem
    changes = [(key, node.raised(_OVERRIDE_LAYER + at)) for at, (key, node) in enumerate(changes)]

    top = tree.entries()
    for key, node in changes:
        head, _, rest = key.partition(".")
        if head in STUDY_KEYS:
            keys = [rest] if head == "sweep" and rest else key.split(".", 2)[1:]
            old = top.get(head, Node(None, node.origin, head, path=head))
            top[head] = replace(old.assigned(keys, node), path=head)
            if head == "extend":
                reading.report(top[head], "cannot be overridden; put it in the file")
    try:
        name = top["name"].text() if "name" in top else name
    except ValueError as error:
        reading.report(top["name"], str(error))
    fixed = [(key, node) for key, node in changes if key.partition(".")[0] not in STUDY_KEYS]
    axes = sweep.axes(top, dict(fixed), reading)
    base = replace(tree, value={key: node for key, node in top.items() if key not in STUDY_KEYS})
    points, count = list[Point](), math.prod(map(len, axes.values()))
    for steps in itertools.product(*axes.values()):
        if count >= _MANY and not len(points) % _MANY:
            say(f"Checking {count:,} points: {len(points) / count:.0%}")
        own = dict(zip(axes, steps, strict=True))
        points.append(_point(base, own, fixed, reading, "versions" in top))
    reading.problems.raise_any()
    return Scenario(name, tuple(points), tree, tuple(changes), tuple(files))


def _overrides(
    overrides: Mapping[str, Any] | Iterable[str], problems: Problems
) -> list[tuple[str, Node]]:
    if isinstance(overrides, Mapping):
        return [(k.lower(), from_python(v, Origin("override"))) for k, v in overrides.items()]
    changes: dict[str, Node] = {}
    for text in overrides:
        key, equals, value = text.partition("=")
        key, origin = key.strip().lower(), Origin(f"--set {text[:80]}")
        if not equals or not all(key.split(".")) or key.count(".") > limits.NESTING:
            problems.add(origin, "this is not KEY=VALUE; write one such as channel.snr_db=10")
        elif key in changes:
            problems.add(origin, f"{key} is repeated; keep one of the two")
        else:
            changes[key] = read_yaml(value, origin, problems, numbered=False)
    return list(changes.items())


def _read(path: Path, reading: Reading, files: list[Path]) -> Node:
    origin = Origin(str(path), folder=path.parent)
    try:
        text = decode_text(read_bytes(path, limits.SCENARIO_BYTES))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    files.append(path.resolve())
    tree = read_yaml(text, origin, reading.problems)
    if not isinstance(tree.value, dict):
        fault = "the file is empty" if tree.value is None else "this is not a mapping of keys"
        reading.problems.add(
            tree.origin, f"{fault}; write keys such as `seed: 1`, or {{}} for the defaults"
        )
        reading.problems.raise_any()
    return _extended(tree, reading, files)


def _extended(tree: Node, reading: Reading, files: list[Path]) -> Node:
    entries = tree.entries()
    link = entries.pop("extend", None)
    own = replace(tree, value=entries).raised(limits.EXTENDS + 1 - len(files))
    if not link:
        return own
    try:
        path = bundled.locate(link.text().replace("\\", "/"), link.origin.folder)
        if path.resolve() in files or len(files) > limits.EXTENDS:
            raise ValueError(
                f"{quoted(link.text())} leads in a circle, or past the limit of "
                f"{limits.EXTENDS} files; break the chain"
            )
        if not path.is_file():
            raise ValueError(f"there is no file {path}; name one relative to this scenario")
    except (ValueError, OSError) as error:
        reading.report(link, str(error))
        return own
    parent = _read(path, reading, files).entries()
    parent.pop("name", None)
    return replace(tree, value=parent).merged(own)


def _point(
    base: Node,
    steps: Mapping[str, sweep.Step],
    fixed: list[tuple[str, Node]],
    shared: Reading,
    resolved: bool,
) -> Point:
    changes = [*fixed, *(change for step in steps.values() for change in step.changes.items())]
    tree = base
    for key, node in sorted(changes, key=lambda change: change[1].layer):
        if unknown := _unknown_group(tree, key):
            shared.problems.add(node.origin, unknown)
            continue
        tree = tree.assigned(key.split(".")[: limits.NESTING], node)
    reading = Reading(shared.problems, shared.cache, other_keys=STUDY_KEYS)
    tree = link_rules.without_alternatives(tree, reading)
    settings = consistency.complete(Settings.model_validate(tree, context=reading))
    consistency.check(settings, tree, reading)
    notes: tuple[Note, ...] = ()
    if not reading.problems:
        typed = {path for path, node in reading.nodes.items() if node.value is not None}
        notes = (
            *dict.fromkeys(readings(settings)),
            *effects.idle_keys(settings, typed, all_typed=resolved),
        )
        settings = EXPERIMENTS[settings.experiment].completed(settings)
        for fault in link_rules.lost_satellites(settings):
            reading.report(reading.nodes["link.orbit.file"], fault)
    parameters: dict[str, Parameter] = {}
    for axis, step in steps.items():
        if axis == sweep.VARIANT:
            parameters[axis] = step.label
        else:
            node = step.changes[axis]
            paths = (path for path, seen in reading.nodes.items() if _same_place(seen, node, axis))
            parameters[axis] = _parameter(reading.values.get(next(paths, axis)), node)
    return Point(parameters, settings, notes, tree, frozenset(reading.nodes))


def _unknown_group(tree: Node, key: str) -> str | None:
    """Return what is wrong with a key that names a group which is not there."""
    head, name, *rest = [*key.split("."), ""]
    groups = tree.entries().get("terminals")
    if head != "terminals" or not any(rest) or not groups or not isinstance(groups.value, list):
        return None
    names = [group.name() or str(at) for at, group in enumerate(groups.value)]
    if name in [*names, *map(str, range(len(names))), *Group.model_fields]:
        return None
    return f"{key}: no group or key is called {name}; {suggestion(name, names)}"


def _same_place(seen: Node, swept: Node, axis: str) -> bool:
    return seen.value is swept.value and seen.path.split(".")[-1] == axis.split(".")[-1]


def _parameter(value: object, node: Node) -> Parameter:
    """Return a swept value for the results: a number in its base unit, or else a short text."""
    if isinstance(value, Choice) and not value.plugin and isinstance(node.value, str):
        return value.name
    if isinstance(value, CodeChoice) and not value.file:
        return str(value.as_typed())
    if isinstance(value, Span | datetime):
        return str(value)
    if value == math.inf:  # which JSON cannot hold
        return "forever"
    if isinstance(value, int | float) or (isinstance(value, str) and not Path(value).is_absolute()):
        return value
    return None if node.value is None else _flow(node)


def overrides_of(scenario: Scenario) -> list[str]:
    """Return each as `KEY=VALUE`."""
    return [f"{key}={_flow(node)}" for key, node in scenario.overrides]


def _flow(node: Node) -> str:
    if isinstance(node.value, dict):
        return "{" + ", ".join(f"{key}: {_flow(child)}" for key, child in node.value.items()) + "}"
    if isinstance(node.value, list):
        return "[" + ", ".join(map(_flow, node.value)) + "]"
    return node.value or "null"
