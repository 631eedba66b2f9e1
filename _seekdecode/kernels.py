"""Compiling kernels. A cache that is damaged, full or missing costs only time."""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import shutil
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching
from numba.core.runtime import rtsys

from _seekdecode.cache import cache_root

Kernel = Callable[..., Any]
_UNUSED_S = 14 * 86_400
"""Kernels that no run has asked for in so long are of a version that is gone."""


def cache_folder(*sources: Path) -> Path:
    """Name a cache by all its kernels' sources, as numba misses a change to a callee's file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({Path(__file__), *sources}):
        digest.update(source.read_bytes())
    target = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    digest.update(f"{platform.machine()} {target} {os.environ.get('NUMBA_CPU_FEATURES')}".encode())
    folder = cache_root() / "kernels" / digest.hexdigest()[:16]
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        folder.touch()
        _prune(folder.parent, sources)
    return folder


def _prune(kernels: Path, sources: tuple[Path, ...]) -> None:
    for other in kernels.iterdir():
        ours = re.fullmatch("[0-9a-f]{16}", other.name) and not other.is_symlink()
        if ours and other.stat().st_mtime < time.time() - _UNUSED_S:
            shutil.rmtree(other, ignore_errors=True)
    for source in sources:  # release 0.1.0 kept some beside their source
        for stale in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
            stale.unlink()


def cached(function: Kernel, folder: Path, **options: Any) -> Kernel:
    """Compile `function` on its first call, and keep the machine code in `folder`."""
    compiled: Any = numba.njit(**options)(function)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        cache = _Cache(function)
    except RuntimeError:  # no folder at all is writable
        cache = None
    finally:
        config.CACHE_DIR = usual
    if cache and Path(cache.cache_path).is_relative_to(folder):
        compiled._cache = cache
    else:
        _warn("it cannot be written")
    kernel: Kernel = compiled
    return kernel


@functools.cache
def _warn(cause: str) -> None:
    warnings.warn(
        f"kernels are not kept in {cache_root()} ({cause}), so the next run compiles them again; "
        "make room there, or set SEEKDECODE_CACHE to another folder",
        stacklevel=1,
    )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Kernel) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load without setting up the compiler, which would take longer than a short run."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn(error.strerror or str(error))


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would crash, or compute wrongly. So each file ends in its digest."""

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[1] if stored and stored[0] == key else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def _dump(self, thing: Any) -> bytes:
        data: bytes = super()._dump(thing)
        return data + hashlib.sha256(data).digest()

    def _load_index(self) -> Any:
        version = pickle.dumps(self._version, protocol=-1)
        stamp, overloads = _checked(self._index_path, version) or (None, {})
        return overloads if stamp == self._source_stamp else {}

    def _load_data(self, name: str) -> Any:
        return _checked(self._data_path(name), b"")


def _checked(path: str, head: bytes) -> Any:
    with contextlib.suppress(OSError):
        stored = Path(path).read_bytes().removeprefix(head)
        if hashlib.sha256(stored[:-32]).digest() == stored[-32:]:
            return pickle.loads(stored)
    return None
