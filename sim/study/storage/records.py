"""Dataclasses to JSON and back."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import TypeAdapter

T = TypeVar("T")
_adapter: Callable[[Any], TypeAdapter[Any]] = functools.cache(TypeAdapter)


def to_json(record: object) -> dict[str, Any]:
    fields: dict[str, Any] = _adapter(type(record)).dump_python(record, mode="json")
    return fields


def from_json(kind: type[T], fields: object) -> T | None:
    """Return None for fields that are not those of such a record."""
    try:
        record: T = _adapter(kind).validate_python(fields)
    except (ValueError, KeyError, TypeError):
        return None
    return record
