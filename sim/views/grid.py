"""A table of text."""

from typing import NamedTuple


class Grid(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    notes: tuple[str, ...] = ()
    """Lines under it, which explain its terms."""
