"""The arguments of a policy, a decoder or a traffic model, from their text."""

import re
import typing
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any

from mac.degrees import read_polynomial
from sim.scenario.syntax import units
from sim.scenario.syntax.tree import Node

_SCALARS: dict[object, Callable[[str], Any]] = {
    int: units.count,
    float: units.number,
    bool: units.flag,
    str: str,
}


def read_option(node: Node, name: str, hint: Any) -> Any:
    """Read a value as its annotation says, or else as it looks."""
    if typing.get_origin(hint) in (typing.Union, UnionType):
        if node.value is None and NoneType in typing.get_args(hint):
            return None
        hints = [each for each in typing.get_args(hint) if each is not NoneType]
        hint = hints[0] if len(hints) == 1 else Any
    if hint is float and name.endswith(("_s", "_db")):
        return (units.seconds if name.endswith("_s") else units.decibels)(node.text())
    if isinstance(hint, type) and hint in _SCALARS:
        return _SCALARS[hint](node.text())
    inner = (*typing.get_args(hint), Any, Any)
    is_mapping = typing.get_origin(hint) in (dict, Mapping)
    if is_mapping and name == "degrees" and isinstance(node.value, str):
        return read_polynomial(node.value)
    if isinstance(node.value, dict) or is_mapping:
        children = node.entries().values()
        pairs = {
            read_option(Node(c.key, c.origin), "", inner[0]): read_option(c, "", inner[1])
            for c in children
        }
        if len(pairs) < len(children):
            raise ValueError("a key is repeated in another spelling; keep one of the two")
        return pairs
    if isinstance(node.value, list) and typing.get_origin(hint) is tuple:
        hints = [inner[0]] * len(node.value) if ... in inner else list(typing.get_args(hint))
        if len(hints) != len(node.value):
            raise ValueError(f"has {len(node.value)} values; give {len(hints)}")
        return tuple(
            read_option(child, "", own) for child, own in zip(node.value, hints, strict=True)
        )
    if isinstance(node.value, list):
        return [read_option(child, "", inner[0]) for child in node.value]
    return node.value if node.quoted or node.value is None else _guess(node.value)


def read_built_in_option(node: Node, name: str, hint: Any) -> Any:
    if node.value is not None and name == "powers_db":
        if not isinstance(node.value, dict):
            return _powers(node)
        degrees = read_option(node, "", dict[int, Any])
        return dict(zip(degrees, map(_powers, node.value.values()), strict=True))
    return read_option(node, name, dict[int, float] | None if name == "degrees" else hint)


def _powers(node: Node) -> float | list[float]:
    if isinstance(node.value, list):
        return [units.decibels(each.text()) for each in node.value]
    return units.decibels(node.text())


def _guess(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return units.flag(text)
    if re.fullmatch(r"[-−+]?[0-9]+,[0-9]+", text):
        raise ValueError(units.comma_advice(text))
    try:
        return units.count(text) if re.fullmatch(r"[-−+]?[0-9_]+", text) else units.number(text)
    except ValueError:
        return text
