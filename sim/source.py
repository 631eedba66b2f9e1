"""Keys that change whenever the code that computes results does."""

import functools
import hashlib
import json
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parent.parent
_PRESENTATION = ("sim/cli/", "sim/bundled/", "sim/views/")
KEYED_LIBRARIES = ("numpy", "scipy", "sgp4", "skyfield")
"""Another version of these may draw other numbers, or put a satellite elsewhere."""


@functools.cache
def model_version() -> str:
    """Return a digest of all code that computes results, and of the keyed libraries' versions."""
    digest = hashlib.sha256(" ".join(map(metadata.version, KEYED_LIBRARIES)).encode())
    for package in ("phy", "mac", "sim"):
        for path in sorted((_ROOT / package).rglob("*"), key=Path.as_posix):
            name = path.relative_to(_ROOT).as_posix()
            if path.suffix in (".py", ".txt") and not name.startswith(_PRESENTATION):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # as Windows checks out
    return digest.hexdigest()[:16]


def digest(*parts: object, plain: Callable[[Any], Any] = repr) -> str:
    """Return a key for `parts` and the model's code. `plain` converts what JSON cannot hold."""
    text = json.dumps([model_version(), *parts], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]
