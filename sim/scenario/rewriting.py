"""A point with some keys changed, and as a file that keeps its author's own words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from sim.errors import Origin
from sim.scenario.loading import Point, Scenario, load
from sim.scenario.portable import relative
from sim.scenario.resolved import with_variants
from sim.scenario.syntax.tree import Node

_FILE_KEYS = ("file", "curve")
_CLASS_KEYS = ("model", "policy", "decoder", "traffic", "control")


def changed(point: Point, changes: Iterable[str]) -> Point:
    """Return the point with each `KEY=VALUE` applied, and checked."""
    (found,) = load(Scenario("", (), _own_tree(point)), list(changes) or ["name=point"]).points
    return replace(found, parameters=point.parameters)


def joined(name: str, points: Sequence[Point]) -> Scenario:
    """Return points as one scenario. Several become its variants."""
    origin = Origin("scenario")
    trees = {key.lower(): replace(_own_tree(p), key=key) for key, p in _named(points).items()}
    variants = Node({"variants": Node(trees, origin, "variants")}, origin)
    tree = variants if len(points) > 1 else _own_tree(points[0])
    return load(Scenario(name, (), tree), {"name": name})


def _named(points: Sequence[Point]) -> dict[str, Point]:
    names = [", ".join(map(str, point.parameters.values())) for point in points]
    if len({name.lower() for name in names}) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names)]
    return dict(zip(names, points, strict=True))


def _own_tree(point: Point) -> Node:
    def kept(node: Node) -> Node:
        if isinstance(node.value, list):
            return replace(node, value=[kept(item) for item in node.items()])
        if not isinstance(node.value, dict):
            return node
        entries = node.entries()
        read = {key: kept(child) for key, child in entries.items() if child.path in point.read}
        return replace(node, value=read or entries)

    assert point.tree
    return kept(point.tree).raised(0)


class _Text(str):
    """A value that was not in quotes."""


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def _as_typed(dumper: _Dumper, text: _Text) -> yaml.ScalarNode:
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
    return yaml.ScalarNode(tag, str(text))


def _as_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    numeric = re.fullmatch(r"[-+.0-9][-+.0-9eE_ %]*", text)
    return yaml.ScalarNode("tag:yaml.org,2002:str", text, style="'" if numeric else None)


_Dumper.add_representer(_Text, _as_typed)
_Dumper.add_representer(str, _as_text)


def as_yaml(scenario: Scenario, folder: Path) -> str:
    """Return the text of a scenario from `joined`, to be stored in `folder`."""
    points = _named(scenario.points)
    document = with_variants({key: _plain(_own_tree(p), folder) for key, p in points.items()})
    return yaml.dump(
        {"name": scenario.name} | document,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=1000,
    )


def _plain(node: Node, folder: Path, parent: str = "") -> Any:
    key = node.key.strip().lower()
    if isinstance(node.value, list):
        return [_plain(item, folder) for item in node.value]
    if isinstance(node.value, dict):
        return {
            _Text(name): _plain(replace(child, key=name), folder, key)
            for name, child in node.value.items()
            if child.value is not None or name != "powers_db"
        }
    if node.value is None:
        return None
    names_class = key in _CLASS_KEYS or (parent in _CLASS_KEYS and key in ("name", "model"))
    match = re.fullmatch(r"(.+\.py)(\s*:\s*\w+)", node.value.strip(), re.IGNORECASE)
    if names_class and match:
        return relative(node.file(match[1]), folder) + match[2]
    is_file = key in _FILE_KEYS and parent not in ("policy", "decoder", "model", "control")
    if is_file and Path(node.file(node.value)).is_file():
        return relative(node.file(node.value), folder)
    return node.value if node.quoted else _Text(node.value)
