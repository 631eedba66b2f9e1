"""Errors that are the user's to mend. They say where, what, and how."""

from dataclasses import dataclass
from pathlib import Path


class InputError(ValueError):
    """A scenario, a file that it names, a plug-in or an argument is wrong. One problem a line."""


class LimitError(InputError):
    """A frame has grown past its model's limits. A search treats that as too much load."""


@dataclass(frozen=True)
class Origin:
    """Where a value was written."""

    source: str
    line: int | None = None
    folder: Path = Path()
    """The folder that file names in this source are relative to."""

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


def quoted(text: str) -> str:
    """Return a user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
