"""Finding users' classes: in a file beside the scenario, or behind a package's entry point."""

import ast
import builtins
import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from sim.errors import InputError
from sim.inputs.files import read_bytes
from sim.scenario import limits

Sources = tuple[tuple[str, bytes], ...]
"""The paths and contents of a plug-in's file, then of the files beside it that it imports."""


@dataclass(frozen=True)
class Plugin:
    """A user's class. It carries its source, so it runs the same on any worker."""

    name: str
    sources: Sources = ()
    entry_point: metadata.EntryPoint | None = None
    packages: tuple[Path, ...] = ()
    """Packages beside it that it imports. They are fingerprinted, but not sent to workers."""

    def load(self) -> Any:
        try:
            if self.entry_point:
                return self.entry_point.load()
            module = _module(self.sources, self.sources[0][0])
        except (Exception, SystemExit) as error:
            raise self.failure(error, "when it was loaded") from error
        title = self.name.rpartition(":")[2]
        if not inspect.isclass(found := getattr(module, title, None)):
            own = [
                k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__
            ]
            raise InputError(
                f"{self.name}: the file has no such class; it defines {', '.join(own) or 'none'}"
            )
        return found

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of its code: its files, or all of its installed package."""
        contents = [source for _, source in self.sources]
        files = [file for package in self.packages for file in package.rglob("*.py")]
        if self.entry_point:
            top = __import__(self.entry_point.module)
            folders = getattr(top, "__path__", [])
            files = [f for d in folders for f in Path(d).rglob("*.py")] or [
                Path(top.__file__ or "")
            ]
            contents = [self.entry_point.value.encode()]
        contents += [file.read_bytes() for file in sorted(files)]
        return hashlib.sha256(b"\0".join(contents)).hexdigest()

    def failure(self, error: BaseException, when: str) -> InputError:
        """Return the error to show when the plug-in has raised, with its own last line."""
        own, frames = self._files(), traceback.extract_tb(error.__traceback__)
        places = [f"{frame.filename}:{frame.lineno}: " for frame in frames if frame.filename in own]
        if isinstance(error, SyntaxError) and error.lineno:
            places.append(f"{error.filename}:{error.lineno}: ")
        place = places[-1] if places else ""
        return InputError(f"{place}{self.name} raised {type(error).__name__} {when}: {error}")

    def _files(self) -> set[str]:
        module = self.entry_point and sys.modules.get(self.entry_point.module)
        return {module.__file__ or ""} if module else {path for path, _ in self.sources}

    def misbehaviour(self, method: str, what: str) -> InputError:
        """Return the error to show when `method` has returned something wrong."""
        code = getattr(inspect.unwrap(getattr(self.load(), method)), "__code__", None)
        place = f"{code.co_filename}:{code.co_firstlineno}: " if code else ""
        return InputError(f"{place}{self.name} {what}")


def from_file(path: str, title: str) -> Plugin:
    """Return the class `title` of the Python file at `path`."""
    sources = {path: _source(path)}
    waiting, packages = [path], set()
    while waiting:
        for name in _imports(sources[waiting.pop()]):
            sibling = Path(path).with_name(f"{name}.py")
            if name not in _NEVER_SHADOWED and sibling.with_suffix("").is_dir():
                packages.add(sibling.with_suffix(""))
            if name not in _NEVER_SHADOWED and str(sibling) not in sources and sibling.is_file():
                sources[str(sibling)] = _source(sibling)
                waiting.append(str(sibling))
    return Plugin(f"{Path(path).name}:{title}", tuple(sources.items()), None, tuple(packages))


@functools.cache
def installed(kind: str) -> Mapping[str, Plugin]:
    """Return the plug-ins of the entry-point group `seekdecode.<kind>`, by lower-case name."""
    points = metadata.entry_points(group=f"seekdecode.{kind}")
    return {
        point.name.lower(): Plugin(
            point.name, (), metadata.EntryPoint(point.name, point.value, point.group)
        )
        for point in points
    }


_NEVER_SHADOWED = {"phy", "mac", "sim", *sys.stdlib_module_names}
_modules: dict[tuple[Sources, str], types.ModuleType] = {}


def _source(path: str | Path) -> bytes:
    source = read_bytes(path, limits.PLUGIN_BYTES)
    if b"\0" in source:
        raise ValueError("Python cannot read this file; save it as UTF-8 text")
    return source


def _imports(source: bytes) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return []  # running it reports the line
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return [name.partition(".")[0] for name in names]


def _module(sources: Sources, path: str) -> types.ModuleType:
    """Run one of `sources` as a module, whose imports of the others are served from memory."""
    if (sources, path) in _modules:
        return _modules[sources, path]
    siblings = {
        Path(name).stem: name for name, _ in sources if Path(name).stem not in _NEVER_SHADOWED
    }

    def import_module(name: str, *arguments: Any, **keywords: Any) -> Any:
        if name in siblings and siblings[name] != path:
            return _module(sources, siblings[name])
        return builtins.__import__(name, *arguments, **keywords)

    module = types.ModuleType(f"seekdecode_plugin_{len(sys.modules)}")
    vars(module).update(__file__=path, __builtins__=vars(builtins) | {"__import__": import_module})
    sys.modules[module.__name__] = _modules[sources, path] = module
    try:
        exec(compile(dict(sources)[path], path, "exec"), vars(module))
    except BaseException:
        del _modules[sources, path]
        raise
    return module
