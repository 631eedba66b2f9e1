"""How a tree of text becomes typed settings: the base of all sections, and the kinds of value."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticUseDefault

from sim.errors import Problems, quoted
from sim.scenario.syntax import units
from sim.scenario.syntax.suggestions import suggestion
from sim.scenario.syntax.tree import Node

T = TypeVar("T")


@dataclass
class Reading:
    """The state of validating one point."""

    problems: Problems
    cache: dict[object, Any]
    """Files and plug-ins, read once for all the points of a scenario."""
    other_keys: tuple[str, ...] = ()
    """Top-level keys that are read elsewhere, to suggest for a misspelt one."""
    nodes: dict[str, Node] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)

    def report(self, node: Node, message: str) -> None:
        self.failed.add(node.path)
        self.problems.add(node.origin, f"{node.path}: {message}" if node.path else message)

    def reject_key(
        self, node: Node, keys: Iterable[str], owner: str = "", hint: str | None = None
    ) -> None:
        parent = node.path[: len(node.path) - len(node.key.strip())]
        fix = hint or suggestion(node.key, keys if parent else [*keys, *self.other_keys], parent)
        if "." in node.key or ":" in node.key:
            fix = "nest the keys, with a space after each colon; only sweep and variants take dots"
        self.problems.add(node.origin, f"{parent}{node.key} is not a key{owner}; {fix}")

    def once(self, key: object, make: Callable[[], T]) -> T:
        if key not in self.cache:
            try:
                self.cache[key] = make()
            except ValueError as error:
                self.cache[key] = error
        if isinstance(self.cache[key], ValueError):
            raise self.cache[key].with_traceback(None)
        value: T = self.cache[key]
        return value


def reading_of(info: ValidationInfo) -> Reading:
    assert isinstance(info.context, Reading)
    return info.context


class Section(BaseModel):
    """A mapping of keys. A wrong value is reported and left at its default, and reading goes on."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    selector: ClassVar[str | None] = None
    """The key that decides which others apply."""
    rivals: ClassVar[tuple[tuple[str, ...], str]] = ((), "")
    """Keys that all set one thing, and that thing's name. The key on the highest layer wins."""
    hints: ClassVar[Mapping[str, str]] = {}
    """Fixes for unknown keys whose nearest spelling would mislead, by the key's letters."""

    @classmethod
    def _without_rivals(cls, entries: dict[str, Node], reading: Reading) -> dict[str, Node]:
        keys, thing = cls.rivals
        given = [key for key in keys if key in entries and entries[key].value]
        *lower, top = sorted(
            given, key=lambda k: (entries[k].layer, entries[k].origin.line or 0)
        ) or [""]
        for key in lower:
            if entries.pop(key).layer == entries[top].layer:
                both = " and ".join(sorted((key, top), key=keys.index))
                reading.report(entries[top], f"both {both} set {thing}; keep one of the two")
        return entries

    @model_validator(mode="before")
    @classmethod
    def _open(cls, node: Any, info: ValidationInfo) -> Any:
        if not isinstance(node, Node):
            return node
        reading = reading_of(info)
        if cls.selector and isinstance(node.value, str):
            node = Node({cls.selector: node}, node.origin, path=node.path)
        entries = cls._without_rivals(node.entries(), reading)
        selector = entries.get(cls.selector or "")
        for key, child in entries.items():
            # A lower layer's key may belong to a model that a higher layer has replaced.
            if key not in cls.model_fields and not (selector and child.layer < selector.layer):
                hint = cls.hints.get(re.sub("[^a-z]", "", key))
                reading.reject_key(
                    child, cls.model_fields, f" of {selector.value}" if selector else "", hint
                )
        return {key: child for key, child in entries.items() if key in cls.model_fields}

    @field_validator("*", mode="wrap")
    @classmethod
    def _read(cls, node: Any, handler: Callable[[Any], Any], info: ValidationInfo) -> Any:
        reading = reading_of(info)
        reading.nodes[node.path] = node
        if node.value is None and cls.model_fields[info.field_name or ""].default is None:
            return None
        try:
            reading.values[node.path] = handler(node)
        except ValidationError as error:
            for detail in error.errors():
                reading.report(node, str(detail.get("ctx", {}).get("error", detail["msg"])))
            raise PydanticUseDefault from None
        return reading.values[node.path]


class OptionalSection(Section):
    """A part that is off until one of its keys is given."""

    @property
    def is_given(self) -> bool:
        return any(value is not None for value in vars(self).values())


def _json_types(*names: str, **more: Any) -> WithJsonSchema:
    return WithJsonSchema({"type": list(names) if len(names) > 1 else names[0], **more})


def ranged(
    parse: Callable[[str], Any], low: float, high: float, unit: str = "", *, above: bool = False
) -> PlainValidator:
    """Return a validator for `parse`, from `low` (or, with `above`, over it) up to `high`."""

    def read(node: Node) -> Any:
        value = parse(node.text())
        if value > high:
            raise ValueError(f"{node.value} is above the limit; use at most {high:,.12g}{unit}")
        if value < low or (above and value == low):
            bound = "more than" if above else "at least"
            raise ValueError(f"{node.value} is too small; use {bound} {low:,.12g}{unit}")
        return value

    return PlainValidator(read)


def one_of(choices: Iterable[str], text: str) -> str:
    """Return the choice that `text` spells, in any case and as the paper writes it (`S&D+JD`)."""
    word = re.sub(r"[-+ _]+", "_", text.strip().lower().replace("&", ""))
    word = {"rician": "rice", "ricean": "rice", "off": "none", "slotted_aloha": "aloha"}.get(
        word, word
    )
    if word not in (choices := list(choices)):
        raise ValueError(f"{quoted(text)} is not a choice; {suggestion(word, choices)}")
    return word


def choice(*choices: str) -> Any:
    """Return the metadata of a key that takes one of `choices`."""
    return _Metadata(
        PlainValidator(lambda node: one_of(choices, node.text())),
        _json_types("string", enum=list(choices)),
    )


def whole(low: int, high: int) -> Any:
    """Return the metadata of a key that takes a count."""
    return _Metadata(
        ranged(units.count, low, high), _json_types("integer", "string", minimum=low, maximum=high)
    )


def real(
    low: float, high: float, parse: Callable[[str], float] = units.number, *, above: bool = False
) -> Any:
    """Return the metadata of a key that takes a number."""
    return _Metadata(
        ranged(parse, low, high, above=above),
        _json_types("number", "string", minimum=low, maximum=high),
    )


def time(low: float = 0, named: Mapping[str, str] | None = None) -> Any:
    """Return the metadata of a key that takes a time, or one of the `named` times."""

    def parse(text: str) -> float:
        if named and text.strip().isalpha() and text.strip().lower() not in ("nan", "inf"):
            text = named[one_of(named, text)]
        return units.seconds(text)

    return _Metadata(
        ranged(parse, low, 1e9, " s"),
        _json_types("string", "integer", maximum=0),
        PlainSerializer(lambda seconds: f"{seconds!r} s"),
    )


def frequency(parse: Callable[[str], float] = units.hertz) -> Any:
    """Return the metadata of a key that takes a frequency."""
    return _Metadata(
        ranged(parse, 0, 1e12, " Hz"),
        _json_types("string", "integer", maximum=0),
        PlainSerializer(lambda hertz: f"{hertz!r} Hz"),
    )


def measure(parse: Callable[[str], float], low: float, high: float, unit: str) -> Any:
    """Return the metadata of a key whose value is kept in `unit`."""
    return _Metadata(
        ranged(parse, low, high, f" {unit}"),
        _json_types("string", "number", "null"),
        PlainSerializer(lambda value: f"{value!r} {unit}"),
    )


class _Metadata:
    """Several pieces of metadata as one, in the way of annotated-types."""

    __is_annotated_types_grouped_metadata__ = True

    def __init__(self, *parts: Any) -> None:
        self._parts = parts

    def __iter__(self) -> Any:
        return iter(self._parts)


Name = Annotated[str, PlainValidator(Node.text), _json_types("string", "number")]
Flag = Annotated[bool, PlainValidator(lambda node: units.flag(node.text())), _json_types("boolean")]
Span = Annotated[
    units.Span,
    PlainValidator(lambda node: units.span(node.text())),
    PlainSerializer(str),
    _json_types("string", "integer"),
]

AS_TYPED = PlainSerializer(lambda value: value.as_typed())


def defined_as(name: str) -> WithJsonSchema:
    """Stand for a part of the JSON Schema that `json_schema` builds from the registries."""
    return WithJsonSchema({"x-definition": name})
