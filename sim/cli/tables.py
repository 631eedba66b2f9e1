"""Tables of text that fit a width. No number is cut or wrapped."""

from collections.abc import Iterator, Sequence
from typing import Literal

from rich import box
from rich.cells import cell_len
from rich.table import Table

from sim.views.grid import Grid

_GAP = 2
_LEAST_WORDS = 16
"""A column of words is not wrapped to less."""
_FEW_COLUMNS = 4
"""With no more, headings stay on one line if there is room."""


def fitted(grid: Grid, width: int) -> Iterator[Table]:
    """Yield a grid whole, or in parts that each repeat the rows' names and units."""
    every = range(len(grid.header))
    widths = [
        max(map(cell_len, [*grid.header[at].split(), *(row[at] for row in grid.rows)]), default=0)
        for at in every
    ]
    if len(every) <= _FEW_COLUMNS:
        roomy = [max(own, cell_len(title)) for own, title in zip(widths, grid.header, strict=True)]
        widths = roomy if _total(roomy, every) <= width else widths
    words = [at for at in every if not grid.numeric[at]]
    if _total(wrapped := _wrapped(widths, words, every, width), every) <= width:
        yield _table(grid, wrapped, every)
        return
    first = max(grid.numeric.index(True) if any(grid.numeric) else 0, 1)
    names = range(first)
    widths = _wrapped(widths, [at for at in words if at < first], names, width // 2)
    units = [every[-1]] if grid.header[-1] == "Unit" else []
    parts: list[list[int]] = []
    for at in every[first : len(every) - len(units)]:
        if not parts or _total(widths, [*parts[-1], at, *units]) > width:
            parts.append([*names])
        parts[-1].append(at)
    for part in ([*each, *units] for each in parts or [[*names]]):
        yield _table(grid, _wrapped(widths, [at for at in words if at in part], part, width), part)


def _total(widths: Sequence[int], columns: Sequence[int]) -> int:
    return sum(widths[at] + _GAP for at in columns) - _GAP


def _wrapped(
    widths: Sequence[int], words: Sequence[int], columns: Sequence[int], width: int
) -> list[int]:
    """Narrow the widest columns of `words` until `columns` fit, or they can give no more."""
    found = list(widths)
    for _ in range(_total(widths, columns) - width if words else 0):
        if found[widest := max(words, key=found.__getitem__)] <= _LEAST_WORDS:
            break
        found[widest] -= 1
    return found


def _table(grid: Grid, widths: Sequence[int], columns: Sequence[int]) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        padding=(0, 0, 0, 1),
        width=_total(widths, columns),
    )
    for at in columns:
        side: Literal["right", "left"] = "right" if grid.numeric[at] else "left"
        table.add_column(grid.header[at], justify=side, width=widths[at], overflow="fold")
    for row in grid.rows:
        table.add_row(*(row[at] for at in columns))
    return table
