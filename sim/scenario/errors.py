"""Errors that say where, what, and how to mend it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sim.errors import InputError


@dataclass(frozen=True)
class Origin:
    """Where a value was written."""

    source: str
    line: int | None = None
    folder: Path = Path()
    """What file names in it are relative to."""

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


class Problems:
    """Collects what is wrong, so that all of it is reported at once."""

    _SHOWN = 30

    def __init__(self) -> None:
        self._found: dict[str, Origin] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, origin: Origin, message: str) -> None:
        self._found[f"{origin}: {message}"] = origin

    def raise_any(self) -> None:
        if not self._found:
            return
        lines = sorted(self._found, key=lambda p: (self._found[p].source, self._found[p].line or 0))
        if len(lines) > self._SHOWN:
            lines[self._SHOWN :] = [f"... and {len(lines) - self._SHOWN} more"]
        raise InputError("\n".join(lines))


def suggestion(word: str, choices: Iterable[str], prefix: str = "") -> str:
    """Return the fix for a word that is not one of `choices`."""
    choices = list(choices)
    close = difflib.get_close_matches(word[:80].lower(), choices, 1) or [
        choice for choice in choices if choice.startswith(f"{word.lower()}_")
    ]
    if close:
        return f"did you mean {prefix}{close[0]}?"
    return f"use one of {', '.join(choices)}" if choices else "remove it"


def quoted(text: str) -> str:
    """Return a user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
