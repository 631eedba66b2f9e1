"""What a run tells its user beside its figures. Code reads a note's fields, never its text."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

Severity = Literal["warning", "info"]


@dataclass(frozen=True)
class Note:
    code: str
    """Names the kind of note. docs/reference/notes.md lists them."""
    severity: Severity
    """A `warning` says that a figure is poor, or may not mean what it seems to."""
    keys: tuple[str, ...]
    """The scenario keys that the text names."""
    text: str

    def prefixed(self, prefix: str) -> "Note":
        return replace(self, text=prefix + self.text)


class Change(NamedTuple):
    """A piece of advice, such as "raise duration to 2 h"."""

    verb: str
    key: str = ""
    rest: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def warning(code: str, finding: str, changes: Iterable[Change] = ()) -> Note:
    """Return the note "Finding: this change, or that one."."""
    changes = list(dict.fromkeys(changes))
    *others, last = list(map(str, changes)) or [""]
    advice = f"{', '.join(others)}, or {last}" if others else last
    keys = tuple(dict.fromkeys(change.key for change in changes if change.key))
    return Note(code, "warning", keys, f"{finding}: {advice}." if advice else f"{finding}.")


def info(code: str, text: str, keys: Iterable[str] = ()) -> Note:
    return Note(code, "info", tuple(keys), text)


def has_code(notes: Iterable[Note], code: str) -> bool:
    return any(note.code == code for note in notes)


def warnings_first(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Return each note once. Those of one severity keep their order."""
    return tuple(sorted(dict.fromkeys(notes), key=lambda note: note.severity != "warning"))
