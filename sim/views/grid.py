"""A table of text."""

from collections.abc import Sequence
from typing import NamedTuple


class Grid(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    notes: tuple[str, ...] = ()
    """Lines under it, which explain its terms."""


def of_columns(
    title: str,
    names: Sequence[list[str]],
    figures: Sequence[list[str]],
    words: Sequence[list[str]] = (),
) -> Grid:
    """Return the columns that name each row, then its figures, then any words on it.

    Each column begins with its heading.
    """
    header, *rows = map(list, zip(*names, *figures, *words, strict=True))
    return Grid(
        title, header, rows, [False] * len(names) + [True] * len(figures) + [False] * len(words)
    )
