"""Keys for stored work: digests of everything that shapes a result."""

import dataclasses
import functools
import hashlib
import json
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sim.scenario.attachments import Attachment
from sim.scenario.choices import Choice

_ROOT = Path(__file__).parent.parent.parent
_PRESENTATION = ("sim/cli/", "sim/bundled/", "sim/results/views/")


@functools.cache
def model_version() -> str:
    """Return a digest of all code that computes results, and of the libraries that draw for it."""
    digest = hashlib.sha256(f"{metadata.version('numpy')} {metadata.version('scipy')}".encode())
    for package in ("phy", "mac", "sim"):
        for path in sorted((_ROOT / package).rglob("*")):
            name = path.relative_to(_ROOT).as_posix()
            if path.suffix in (".py", ".txt") and not name.startswith(_PRESENTATION):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def fingerprint(*parts: object) -> str:
    """Return a key for `parts` and the model. Files count by their contents, not their paths."""
    text = json.dumps([model_version(), *parts], default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@functools.lru_cache(8)
def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, Attachment):
        return _digest(value.data)
    if isinstance(value, Choice):
        identity = (value.plugin.name, value.plugin.fingerprint) if value.plugin else value.name
        return [identity, repr(sorted(value.options.items()))]
    if isinstance(value, BaseModel):
        return dict(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
