"""The fix for a misspelt word."""

import difflib
from collections.abc import Iterable


def suggestion(word: str, choices: Iterable[str], prefix: str = "") -> str:
    """Return the fix for a word that is not one of `choices`."""
    choices = list(choices)
    close = difflib.get_close_matches(word[:80].lower(), choices, 1) or [
        choice for choice in choices if choice.startswith(f"{word.lower()}_")
    ]
    if close:
        return f"did you mean {prefix}{close[0]}?"
    return f"use one of {', '.join(choices)}" if choices else "remove it"
