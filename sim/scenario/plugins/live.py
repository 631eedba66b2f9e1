"""A user's class that was passed as an object, from a script or a notebook.

No file is reliable for it: a cell may have been run again, or a module edited and not reloaded. So
it is fingerprinted by the code and the values in memory, and those are sent to the workers.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import inspect
import io
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from sim.scenario.plugins.plugin import Plugin

_OURS = ("phy", "mac", "sim")
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "_abc_impl", "__slotnames__", "__firstlineno__"),
    *("__builtins__", "__spec__", "__loader__", "__file__", "__cached__", "__path__"),
}
_CACHED = type(functools.cache(len))
_WRAPPERS: dict[type, tuple[str, ...]] = {
    property: ("fget", "fset", "fdel"),
    functools.cached_property: ("func",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    types.MemberDescriptorType: ("__name__",),
    _CACHED: ("__wrapped__",),
}


@dataclass(frozen=True)
class LivePlugin(Plugin):
    own: type = object

    @classmethod
    def of(cls, own: type) -> "LivePlugin":
        plugin = cls(own.__name__, own=own)
        try:
            plugin.__reduce__()
        except Exception as error:
            raise ValueError(
                f"{own.__name__} uses something that cannot be copied to a worker ({error}); "
                "make that inside its __init__"
            ) from None
        return plugin

    def load(self) -> Any:
        return self.own

    @property
    def fingerprint(self) -> str:
        """It is taken anew each time, as a value that the class reads may have changed."""
        return _Digest(self.own).value

    def _files(self) -> set[str]:
        return _Digest(self.own).files

    def __reduce__(self) -> tuple[Any, ...]:
        known = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as stack:
            for name in _Digest(self.own).modules & sys.modules.keys() - known:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            _Copier(stream := io.BytesIO()).dump(self.own)
        return _arrived, (stream.getvalue(),)


def _arrived(data: bytes) -> LivePlugin:
    own = pickle.loads(data)
    return LivePlugin(own.__name__, own=own)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, part: Any) -> Any:
        """cloudpickle would have a worker look a cached function up by its name."""
        if type(part) is _CACHED and not _is_installed(part.__module__):
            return functools.cache, (part.__wrapped__,)
        return super().reducer_override(part)


class _Digest(_Copier):
    """Walks all that a class can reach. Installed code counts by name, and the rest by content."""

    def __init__(self, own: type) -> None:
        super().__init__(stream := io.BytesIO())
        self.modules, self.files = set[str](), set[str]()
        self._root, self._seen = own, dict[int, tuple[int, object]]()
        self.dump(own)
        self.value = hashlib.sha256(stream.getvalue()).hexdigest()

    def persistent_id(self, part: Any) -> Any:
        """Return what stands for `part`, or None to leave it to pickle."""
        if type(part) is str:  # as bytes, or pickle would tell which equal texts are one object
            return part.encode(errors="surrogatepass") + b"."
        if type(part) in (set, frozenset):
            return sorted(part, key=repr)
        if type(part) is types.MappingProxyType:
            return dict(part)
        if type(part) in _WRAPPERS:
            return [getattr(part, name) for name in _WRAPPERS[type(part)]]
        if isinstance(part, types.CodeType):
            self.files.add(part.co_filename)
            names = part.co_names, part.co_varnames, part.co_freevars
            return [part.co_code, part.co_exceptiontable, part.co_consts, *names]
        if not isinstance(part, type | types.FunctionType | types.ModuleType):
            return None
        module = part.__name__ if isinstance(part, types.ModuleType) else part.__module__
        if _is_installed(module) and part is not self._root and not _is_local(part):
            return [module, getattr(part, "__qualname__", "")]
        if id(part) in self._seen:
            return [self._seen[id(part)][0]]
        self._seen[id(part)] = len(self._seen), part
        if not _is_installed(module):
            self.modules.add(module)
        return list(_contents(part))


def _is_local(part: Any) -> bool:
    """Return whether it is a closure, such as a decorator's, which may hold the user's code."""
    return isinstance(part, types.FunctionType) and "<locals>" in part.__code__.co_qualname


def _contents(part: Any) -> Iterator[Any]:
    yield part.__name__
    if isinstance(part, type):
        yield part.__bases__
    yield sorted((k, v) for k, v in vars(part).items() if k not in _BOOKKEEPING)
    if not isinstance(part, types.FunctionType):
        return
    yield from (part.__code__, part.__defaults__, part.__kwdefaults__, repr(part.__annotations__))
    for cell in part.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            yield cell.cell_contents
    if _is_installed(part.__globals__.get("__name__")):
        return
    for step in _instructions(part.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in part.__globals__:
            yield part.__globals__[step.argval]
        elif step.opname == "IMPORT_NAME":
            yield _imported(step.argval)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _instructions(inner)


def _imported(name: str) -> bytes:
    """Return the source of a module of the user's that a function imports when it runs."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return b""
    if not spec or not spec.origin or not spec.has_location or _in_libraries(spec.origin):
        return b""
    return Path(spec.origin).read_bytes()


def _is_installed(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    if top in _OURS or top in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(top), "__file__", None)
    return top != "__main__" and bool(file) and _in_libraries(str(file))


@functools.cache
def _in_libraries(file: str) -> bool:
    folders = sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()
    return any(map(Path(file).is_relative_to, folders))
