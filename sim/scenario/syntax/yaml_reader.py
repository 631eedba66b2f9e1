"""YAML text to a tree. Every value stays text, so YAML builds no objects and guesses no types."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import yaml

from sim.errors import Origin, Problems, quoted
from sim.scenario import limits
from sim.scenario.syntax import units
from sim.scenario.syntax.tree import Node

_SPACES = str.maketrans("\u00a0\u202f\u2009\u2007", "    ", "\u200b\ufeff\x1a")
_UNSPACED = r"([0-9]+) ?:([-−+.0-9][^:]*)"
"""YAML takes each entry of {2:0.6, 3:0.4} as a key without a value."""
_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{t}" for t in ["str", "int", "float", "map", "seq"]),
}


def read_yaml(text: str, origin: Origin, problems: Problems, *, numbered: bool = True) -> Node:
    """Return the one document in `text`. Raise if it cannot be read, else add to `problems`."""
    return _Reader(origin, problems, numbered).read(text)


class _Reader:
    def __init__(self, origin: Origin, problems: Problems, numbered: bool) -> None:
        self._origin, self._problems, self._numbered = origin, problems, numbered
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._values = self._deepest = 0
        self._events: Iterator[Any] = iter(())
        self._lines: list[str] = []

    def read(self, text: str) -> Node:
        self._lines = [
            self._untabbed(number, line)
            for number, line in enumerate(re.split(r"\r\n|\r|\n", text.translate(_SPACES)))
        ]
        documents = []
        try:
            loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
            self._events = iter(yaml.parse("\n".join(self._lines), loader))
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    documents.append(self._node(next(self._events), 0))
        except yaml.MarkedYAMLError as error:
            if error.problem_mark and "nesting" in str(error.problem):  # libyaml's own limit
                self._grow(error.problem_mark.line, 0, limits.NESTING + 1)
            mark = (
                error.context_mark if "simple key" in (error.context or "") else error.problem_mark
            )
            self._fail(
                min(mark.line if mark else 0, len(self._lines) - 1),
                f"this is not valid YAML ({error.problem}); check the indentation, brackets and "
                "quotes up to here, and put a space after each colon",
            )
        except (yaml.YAMLError, UnicodeError):
            odd = (n for n, line in enumerate(self._lines) if not line.isprintable())
            self._fail(next(odd, 0), "this line holds a control character; remove it")
        documents = [document for document in documents if document.value is not None]
        if len(documents) > 1:
            self._problems.add(
                documents[1].origin, "a second document follows ---; keep one a file"
            )
        return documents[0] if documents else Node(None, self._at(0))

    def _at(self, line: int) -> Origin:
        return replace(self._origin, line=line + 1 if self._numbered else None)

    def _fail(self, line: int, message: str) -> None:
        self._problems.add(self._at(line), message)
        self._problems.raise_any()

    def _untabbed(self, number: int, line: str) -> str:
        if re.match(r" *\t\s*[^\s#]", line):
            self._problems.add(self._at(number), "a tab indents this line; indent with spaces")
        return line.replace("\t", "  ")

    def _grow(self, line: int, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            self._fail(line, f"values nest deeper than the limit of {limits.NESTING}; flatten them")
        if self._values > limits.VALUES:
            self._fail(
                line,
                f"with aliases expanded, the file passes the limit of {limits.VALUES:,} values; "
                "use ranges, or split it",
            )

    def _node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._fail(line, f"*{event.anchor} has no anchor; define &{event.anchor} above it")
            node, values, height = self._anchors[event.anchor or ""]
            self._grow(line, values, depth + height)
            return node
        if event.tag not in _PLAIN_TAGS:
            self._problems.add(
                self._at(line), f"the tag {quoted(event.tag)} is not read; remove it"
            )
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._grow(line, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value.lower() in ("", "~", "null")
            node = Node(None if empty else event.value, self._at(line), quoted=bool(event.style))
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._sequence(depth + 1), self._at(line))
        else:
            node = Node(self._mapping(depth + 1), self._at(line))
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return node

    def _before(self, event: Any) -> str:
        line, column = event.start_mark.line, event.start_mark.column
        return "".join(self._lines[line : line + 1])[max(column - 20, 0) : column]

    def _after_comma(self, event: Any) -> str | None:
        """Return `1,5` if this scalar is its `5`."""
        if not isinstance(event, yaml.ScalarEvent) or not event.value[:1].isdigit():
            return None
        match = re.search(r"(?<![0-9.])[0-9]+,$", self._before(event))
        return match[0] + event.value if match and not event.style else None

    def _sequence(self, depth: int) -> list[Node]:
        items, joined, spaced = [], [], False
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, depth))
            spaced |= self._before(event).endswith(", ")
            if text := self._after_comma(event):
                joined.append((items[-1].origin, text))
        if joined and spaced:  # [1,2,3] is a list of three, but [0,5, 1,5] is two decimals
            self._problems.add(joined[0][0], units.comma_advice(joined[0][1]))
        return items

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        inherited: dict[str, Node] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, value = self._node(event, depth), self._node(next(self._events), depth)
            if value.value is None and (pair := re.fullmatch(_UNSPACED, str(key.value))):
                key, value = replace(key, value=pair[1]), replace(key, value=pair[2])
            if not isinstance(key.value, str):
                self._problems.add(
                    key.origin, "a key is missing or is not a word; write key: value"
                )
            elif value.value is None and entries and (tail := self._after_comma(event)):
                name, last = entries.popitem()  # YAML has read {load: 1,5} as two entries
                entries[name] = replace(last, value=tail)
            elif key.value == "<<":
                for source in value.items():
                    if isinstance(source.value, dict):
                        inherited = source.value | inherited
                    else:
                        self._problems.add(key.origin, "<< merges mappings only; write <<: *anchor")
            elif first := entries.get(key.value.strip().lower()):
                self._problems.add(
                    key.origin,
                    f"{key.value} is repeated; it is already set on line {first.origin.line or 1}, "
                    "so keep one of the two",
                )
            else:
                entries[key.value.strip().lower()] = replace(
                    value, key=key.value, origin=key.origin
                )
        return inherited | entries
