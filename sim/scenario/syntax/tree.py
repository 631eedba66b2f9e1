"""A scenario as it was typed: text values that remember where they stand."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from sim.errors import InputError, Origin
from sim.scenario import limits


@dataclass(frozen=True)
class Node:
    """A text, nothing, a list, or a mapping by lower-case key."""

    value: "str | list[Node] | dict[str, Node] | None"
    origin: Origin
    key: str = ""
    """Its key as typed."""
    quoted: bool = False
    layer: int = 0
    """Higher for a value that was laid over others: by `extend`, a variant, a sweep or --set."""
    path: str = ""
    live: Any = None
    """The class that its text names, if Python handed over the class itself."""

    def text(self) -> str:
        if self.value is None:
            raise ValueError("has no value; give it one, or remove the key")
        if isinstance(self.value, list):
            raise ValueError("takes one value, not a list; to try several, put it under sweep")
        if isinstance(self.value, dict):
            raise ValueError("takes one value, not keys; for a range, put it under sweep")
        return self.value

    def entries(self) -> "dict[str, Node]":
        """Return a mapping's children, which know their dotted paths."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise ValueError(
                "takes keys and values, such as {key: value}, with a space after the colon"
            )
        prefix = f"{self.path}." if self.path else ""
        return {key: child._at(prefix + key) for key, child in self.value.items()}

    def _at(self, path: str) -> "Node":
        if path == self.path:
            return self
        if path not in self._placed:
            self._placed[path] = replace(self, path=path)
        return self._placed[path]

    @functools.cached_property
    def _placed(self) -> "dict[str, Node]":
        """Its copies by path. The points of a sweep share most nodes, and ask for the same ones."""
        return {}

    def items(self) -> "list[Node]":
        """Return a list's children. Anything else is a list of itself."""
        if not isinstance(self.value, list):
            return [self]
        return [child._at(f"{self.path}.{at}") for at, child in enumerate(self.value)]

    def file(self, name: str) -> str:
        """Return the full path of a file that this value names."""
        return os.path.normpath(self.origin.folder.absolute() / name.replace("\\", "/"))

    def raised(self, layer: int) -> "Node":
        """Return a copy that lies on `layer`, all the way down."""
        value = self.value
        if isinstance(value, dict):
            value = {key: child.raised(layer) for key, child in value.items()}
        elif isinstance(value, list):
            value = [child.raised(layer) for child in value]
        return replace(self, value=value, layer=layer)

    def merged(self, over: "Node") -> "Node":
        """Lay `over` on top. Mappings merge key by key, and all else is replaced.

        A mapping by numbers, such as a degree distribution, is one value, as are `gain_db` and
        `stations`. A mapping over a list of groups changes each of them.
        """
        if isinstance(self.value, list) and isinstance(over.value, dict) and self._is("terminals"):
            return replace(self, value=[group.merged(over) for group in self.value])
        if isinstance(self.value, str) and isinstance(over.value, str):
            return over
        if self._is("gain_db") or self._is("stations"):
            return over
        under, changes = self._spelt_out(), over._spelt_out()
        if under is None or changes is None or (changes and all(map(str.isdigit, changes))):
            return over
        for key, child in changes.items():
            if key in under and child.value is None and self._is("variants"):
                del under[key]
            else:
                under[key] = under[key].merged(child) if key in under else child
        return replace(over, value=under)

    def assigned(self, keys: Sequence[str], new: "Node") -> "Node":
        """Return a copy with `new` laid over the value at `keys`.

        In a list of groups, a key picks one by name or else by position. Any other applies to all.
        """
        if not keys:
            return self.merged(replace(new, key=self.key))
        key, rest = keys[0], keys[1:]
        if isinstance(self.value, list):
            names = [child.name() for child in self.value]
            picked = [key == (name if key in names else str(at)) for at, name in enumerate(names)]
            children = [
                child.assigned(rest if chosen else keys, new)
                if chosen or not any(picked)
                else child
                for chosen, child in zip(picked, self.value, strict=True)
            ]
            return replace(self, value=children)
        entries = self._spelt_out() or {}
        if key in entries and not rest and new.value is None and self._is("variants"):
            return replace(
                self, value={name: node for name, node in entries.items() if name != key}
            )
        child = entries.get(key, Node(None, new.origin, key, layer=new.layer))
        return replace(self, value=entries | {key: child.assigned(rest, new)})

    def _is(self, key: str) -> bool:
        return self.key.strip().lower() == key

    def _spelt_out(self) -> "dict[str, Node] | None":
        """Return a copy of a mapping, or the mapping that a short form stands for."""
        if isinstance(self.value, dict):
            return dict(self.value)
        selector = SELECTORS.get(self.key.strip().lower())
        return {selector: self} if selector and isinstance(self.value, str) else None

    def name(self) -> str | None:
        """Return a group's name in lower case."""
        name = self.value.get("name") if isinstance(self.value, dict) else None
        return name.value.lower() if name and isinstance(name.value, str) else None


SELECTORS = dict.fromkeys(("policy", "decoder", "model", "control"), "name") | {"traffic": "model"}
"""`policy: irsa` is short for `policy: {name: irsa}`."""


def from_python(data: object, origin: Origin, key: str = "", depth: int = 0) -> Node:
    """Return the tree of nested mappings, lists and scalars."""
    if depth > limits.NESTING:
        raise InputError(f"{origin}: values nest deeper than the limit of {limits.NESTING}")
    if isinstance(data, type):
        return Node(data.__name__, origin, key, live=data)
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        children = [from_python(v, origin, str(k), depth + 1) for k, v in data.items()]
        entries = {child.key.lower(): child for child in children}
        if len(entries) < len(children):
            raise InputError(f"{origin}: two keys differ only in letter case; keep one")
        return Node(entries, origin, key)
    if isinstance(data, list | tuple | range):
        return Node([from_python(item, origin, "", depth + 1) for item in data], origin, key)
    return Node(None if data is None else str(data), origin, key, isinstance(data, str | PurePath))
