"""Arrays that took long to measure, kept on disk."""

import contextlib
import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from _seekdecode.cache import cache_root
from sim.atomic import write_atomically

FORMAT = 1


def path_of(kind: str, key: str) -> Path:
    return cache_root() / kind / f"{key}.npz"


def read(path: Path, names: Sequence[str]) -> list[Any] | None:
    """Return the named arrays, unless the file is missing or damaged."""
    try:
        with np.load(io.BytesIO(path.read_bytes())) as archive:
            return [archive[name] for name in names] if archive["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, EOFError, TypeError, RuntimeError, zipfile.BadZipFile):
        return None


def write(path: Path, **arrays: Any) -> None:
    """Store arrays. Two runs may do so at once, as they write the same."""
    buffer = io.BytesIO()
    np.savez(buffer, format=FORMAT, **arrays)
    with contextlib.suppress(OSError):  # without a cache, they are only measured again
        write_atomically(path, buffer.getvalue())
