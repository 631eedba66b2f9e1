"""Policies, receivers, decoders and traffic models that are picked by name, with their options."""

import copy
import functools
import inspect
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any

from pydantic import PlainValidator

import mac
import phy
from mac.controllers import CONTROLLERS
from mac.degrees import polynomial
from sim.errors import quoted
from sim.radio.models import MODELS
from sim.scenario.plugins.options import read_built_in_option, read_option
from sim.scenario.plugins.plugin import Plugin, from_file, installed
from sim.scenario.syntax.section import Reading, one_of, reading_of
from sim.scenario.syntax.tree import SELECTORS, Node


@dataclass(frozen=True)
class Kind:
    """A family of classes that a scenario picks from."""

    group: str
    """Its entry points are in `seekdecode.<group>`."""
    selector: str
    base: str
    methods: tuple[str, ...]
    built_in: Mapping[str, Any]
    supplied: tuple[str, ...] = ()
    """Arguments that come from other keys."""
    shared: tuple[str, ...] = ()
    """Keys that stand among the arguments, and are read elsewhere unless the class takes them."""


POLICY = Kind(
    "policies",
    SELECTORS["policy"],
    "mac.RepetitionPolicy",
    ("choose_slots", "on_outcome"),
    mac.POLICIES,
)
DECODER = Kind(
    "decoders",
    SELECTORS["decoder"],
    "phy.SlotDecoder",
    ("seek", "decode", "combines"),
    phy.DECODERS,
    ("code", "max_iterations", "stop_at_first_failure"),
)
MODEL = Kind("receivers", SELECTORS["model"], "sim.FrameReceiver", ("receive",), MODELS, ("setup",))
_METHODS = (staticmethod, classmethod)
_YIELDING = ("capture",)
"""Names that became built-in after a release, so an installed plug-in of that name wins."""
TRAFFIC = Kind(
    "traffic", SELECTORS["traffic"], "sim.TrafficModel", ("arrivals",), {}, shared=("message",)
)
CONTROL = Kind("controllers", SELECTORS["control"], "mac.LoadController", ("control",), CONTROLLERS)


@dataclass(frozen=True)
class Choice:
    """A class, and the arguments to make it with."""

    kind: Kind = field(repr=False)
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    plugin: Plugin | None = None

    def load(self) -> Any:
        return self.plugin.load() if self.plugin else self.kind.built_in[self.name]

    def create(self, *arguments: Any, **keywords: Any) -> Any:
        factory = self.load()
        try:
            return factory(*arguments, **keywords, **copy.deepcopy(dict(self.options)))
        except (Exception, SystemExit) as error:
            if not self.plugin:
                raise
            raise self.plugin.failure(error, "when it was made") from error

    def overrides(self, base: type, method: str) -> bool:
        """Return whether its class has a `method` of its own."""
        return getattr(self.load(), method, None) not in (None, getattr(base, method))

    def reads(self, attribute: str) -> bool:
        """Return whether its class's code names an attribute, or a function that it names does."""
        methods = (each for base in self.load().__mro__ for each in vars(base).values())
        return _names(methods, attribute)

    def identity(self) -> list[Any]:
        """Return all that shapes a result, for a fingerprint."""
        name = (self.plugin.name, self.plugin.fingerprint) if self.plugin else self.name
        return [name, repr(sorted(self.options.items()))]

    def as_typed(self) -> Any:
        """Return this choice as a scenario's keys."""
        options = {
            key: f"{value!r} s" if key.endswith("_s") and isinstance(value, float) else value
            for key, value in self.options.items()
        }
        if not self.plugin and options.get("degrees"):
            options["degrees"] = polynomial(self.options["degrees"])
        return {self.kind.selector: self.name, **options} if options else self.name


def _names(members: Iterable[Any], attribute: str) -> bool:
    waiting, seen = list(members), set[CodeType]()
    while waiting:
        member = waiting.pop()
        function = getattr(member, "__func__", member) if type(member) in _METHODS else member
        if not inspect.isfunction(function) or function.__code__ in seen:
            continue
        codes = [function.__code__]
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
        if attribute in (names := {name for code in codes for name in code.co_names}):
            return True
        seen.add(function.__code__)
        named = (function.__globals__.get(name) for name in names)
        waiting += [f for f in named if getattr(f, "__globals__", None) is function.__globals__]
        waiting.append(getattr(function, "__wrapped__", None))
    return False


def picked_from(kind: Kind, default: str) -> PlainValidator:
    """Return the validator of a key that names a class of this kind."""
    return PlainValidator(lambda node, info: read_choice(kind, default, node, reading_of(info)))


def read_choice(kind: Kind, default: str, node: Node, reading: Reading) -> Choice:
    """Read `name` or `{name: ..., option: ...}`."""
    entries = {kind.selector: node} if isinstance(node.value, str) else node.entries()
    selector = entries.pop(kind.selector, None)
    try:
        choice = _find(kind, selector, reading) if selector else Choice(kind, default)
        factory = choice.load()
        if inspect.isabstract(factory) or not all(hasattr(factory, m) for m in kind.methods):
            raise ValueError(
                f"{choice.name} must subclass {kind.base} and define {kind.methods[0]}"
            )
    except ValueError as error:
        reading.report(selector or node, str(error))
        reading.failed.add(node.path)
        return Choice(kind, default)
    if selector and selector is not node:
        reading.nodes[selector.path], reading.values[selector.path] = selector, choice.name
    wanted = parameters(kind, factory)
    anything = any(p.kind is p.VAR_KEYWORD for p in _signature(factory).parameters.values())
    options, read = {}, read_option if choice.plugin else read_built_in_option
    for key, child in entries.items():
        if key not in wanted and not (anything and key not in kind.supplied):
            if key not in kind.shared and (not selector or child.layer >= selector.layer):
                owner = f" of {selector.value if selector else default}"
                reading.reject_key(child, [*wanted, *kind.shared], owner)
            continue
        name, hint = (
            (wanted[key].name, wanted[key].annotation) if key in wanted else (child.key, Any)
        )
        reading.nodes[child.path] = child
        try:
            options[name] = reading.values[child.path] = read(child, name, hint)
        except ValueError as error:
            reading.report(child, str(error))
    for key, parameter in wanted.items():
        if parameter.default is parameter.empty and key not in entries:
            reading.report(node, f"{choice.name} needs {parameter.name}; add that key")
        elif not choice.plugin and parameter.default is not None:
            options.setdefault(key, parameter.default)
    return replace(choice, options=options)


@functools.lru_cache(64)
def _signature(factory: Any) -> inspect.Signature:
    try:
        return inspect.signature(factory, eval_str=True)
    except NameError:  # an annotation that exists only for type checkers
        return inspect.signature(factory)


def parameters(kind: Kind, factory: Any) -> dict[str, inspect.Parameter]:
    """Return the options that a class takes, by lower-case name."""
    return {
        name.lower(): parameter
        for name, parameter in _signature(factory).parameters.items()
        if name not in kind.supplied
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def _find(kind: Kind, node: Node, reading: Reading) -> Choice:
    text = node.text().strip()
    if node.live:
        from sim.scenario.plugins.live import LivePlugin

        return Choice(kind, text, plugin=reading.once(node.live, lambda: LivePlugin.of(node.live)))
    if re.fullmatch(r"<.* object at 0x\w+>", text):
        raise ValueError("this is an instance; give its class, with any arguments as keys by name")
    if match := re.fullmatch(r"(.+\.py)(?:\s*:\s*(\w+))?", text, re.IGNORECASE):
        path, title = node.file(match[1]), match[2]
        if not title:
            raise ValueError(f"{quoted(text)} names no class; write {match[1]}:ClassName")
        try:
            plugin = reading.once((path, title), lambda: from_file(path, title))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        return Choice(kind, f"{path}:{title}", plugin=plugin)
    if text.lower() in _YIELDING and (found := installed(kind.group).get(text.lower())):
        return Choice(kind, found.name, plugin=found)
    try:
        return Choice(kind, one_of(kind.built_in, text))
    except ValueError as error:
        if found := installed(kind.group).get(text.lower()):
            return Choice(kind, found.name, plugin=found)
        raise ValueError(f"{error} (a class of your own is written file.py:Class)") from None
