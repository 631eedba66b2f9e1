"""Keys for stored work: digests of everything that shapes a result."""

import dataclasses
import functools
import hashlib
from datetime import datetime
from typing import Any

from pydantic import BaseModel

from sim.scenario.plugins.choices import Choice
from sim.scenario.schema.attachments import Attachment
from sim.source import digest


def fingerprint(*parts: object) -> str:
    """Return a key for `parts` and the model. Files count by their contents, not their paths."""
    return digest(*parts, plain=_plain)


@functools.lru_cache(8)
def file_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, Attachment):
        return file_digest(value.data)
    if isinstance(value, Choice):
        return value.identity()
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, BaseModel):
        return dict(value)
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
