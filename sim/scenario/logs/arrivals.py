"""From a log's text to its packets."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phy.arrays import Floats, Indices
from phy.text import decode_text
from sim.errors import InputError
from sim.scenario.errors import quoted
from sim.scenario.logs import columns, doubts, table
from sim.scenario.logs.clocks import Clock, candidates, read_times
from sim.scenario.logs.columns import Column, Hints
from sim.scenario.logs.table import Start, Table

_SPARSE = 10, 1000
"""Numbers that reach so many times their count, and past this, are names and not places."""
_HANDMADE = 20
"""A file of fewer plain seconds than this is taken to mean them exactly."""


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Sorted times in seconds, and for each an index into `names`."""

    times_s: Floats
    terminals: Indices
    names: tuple[str, ...]
    rounded_s: float
    """The stamps' resolution, if it makes rows share them. Otherwise it is 0."""
    reading: str
    """The columns and the unit, in words."""
    doubts: tuple[str, ...]

    @functools.cached_property
    def numbered(self) -> bool:
        """Whether every name is a terminal's number."""
        return all(re.fullmatch("0|[1-9][0-9]{0,5}", name) for name in self.names)

    @property
    def needed(self) -> int:
        """The default count of its group."""
        count = int(self.names[-1]) + 1 if self.numbered else 0
        dense = 0 < count <= max(_SPARSE[0] * len(self.names), _SPARSE[1])
        return count if dense else len(self.names)

    def keeps_numbers(self, count: int) -> bool:
        """Return whether the names can stand as the numbers of a group of `count` terminals."""
        return self.numbered and int(self.names[-1]) < count


@functools.lru_cache(8)
def parse_arrivals(data: bytes, source: str, hints: Hints = Hints()) -> Arrivals:  # noqa: B008
    """Return every row of the file, or raise InputError with what is wrong."""
    try:
        lines = table.lines_of(decode_text(data))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    if re.match(r'\s*(\[\s*)?\{\s*"', "".join(lines[:3])):
        raise InputError(f"{source}: this is JSON; export it as CSV, with a row for each packet")
    start, clocks, senders = _start(lines, hints, source)
    titles = start.cells if start.is_header else []
    others = [columns.named(titles, pattern) for pattern in (columns.COUNTER, columns.GATEWAY)]
    wanted = [c.at for c in senders] + [at for clock in clocks for at in clock.places]

    def is_data(cells: list[str]) -> bool:
        stamp = cells[clocks[0].places[-1]]
        return bool(cells[senders[0].at] and table.STAMP.fullmatch(stamp))

    wanted = list(dict.fromkeys([*wanted, *(at for at in others if at is not None)]))
    rows = table.read(lines, start, wanted, is_data, source)
    sender, named = _terminals(rows, senders, source)
    clock, stamps = read_times(rows, clocks, hints, source)
    names = sorted(set(named), key=lambda name: (len(name), name))
    index = {name: at for at, name in enumerate(names)}
    terminals, seconds = np.array([index[name] for name in named], np.int64), stamps.seconds
    order, distinct = np.lexsort((terminals, seconds)), np.unique(seconds).size
    is_log = stamps.is_absolute or (seconds.size >= _HANDMADE and distinct > 2)
    return Arrivals(
        seconds[order],
        terminals[order],
        tuple(names),
        stamps.resolution_s if is_log and distinct < seconds.size else 0.0,
        f"terminals from {rows.title([sender])}, and times from {rows.title(clock.places)} "
        f"as {stamps.kind}",
        (
            *doubts.of_names(names),
            *doubts.of_order(seconds, terminals, rows.lines),
            *doubts.of_repeats(
                seconds, terminals, *(rows.cells.get(-1 if at is None else at) for at in others)
            ),
        ),
    )


def _start(
    lines: Sequence[str], hints: Hints, source: str
) -> tuple[Start, list[Clock], list[Column]]:
    """Return the first line that gives both columns, or say what the likeliest one lacks."""
    tried = []
    for start in table.starts(lines):
        clocks, senders = candidates(start, hints), _senders(start, hints)
        tried.append((start, clocks, senders))
        if clocks and senders:
            return tried[-1]
    if not tried:
        raise InputError(
            f"{source}:1: no header or row has two cells; give a time and a terminal in each row"
        )
    start, clocks, senders = max(
        tried, key=lambda t: (bool(t[1] or t[2]), t[0].delimiter != " ", len(t[0].cells))
    )
    where, found = f"{source}:{start.at + 1}", table.listed(start.cells)
    if not start.is_header:
        raise InputError(
            f"{where}: no header names the columns, and this row has {found}; add one, or count "
            "them from 1 in the keys time_column and terminal_column"
        )
    missing = [name for name, own in (("time", clocks), ("terminal", senders)) if not own]
    given = [
        f"{n}_column {quoted(text)}" for n in missing if (text := getattr(hints, f"{n}_column"))
    ]
    if given:
        raise InputError(
            f"{where}: {' and '.join(given)} is not among its columns, {found}; name one"
        )
    usual = "; and ".join(columns.USUAL[name] for name in missing)
    raise InputError(
        f"{where}: no column is known as the {' or the '.join(missing)}. It has {found}; name one "
        f"with {' and '.join(f'{name}_column' for name in missing)}, or call it such as {usual}"
    )


def _senders(start: Start, hints: Hints) -> list[Column]:
    if not hints.terminal_column:
        return columns.terminals(start.cells) if start.is_header else []
    at = start.place(hints.terminal_column)
    return [] if at is None else [Column(0, at)]


def _terminals(rows: Table, senders: Sequence[Column], source: str) -> tuple[int, list[str]]:
    """Of the columns that are filled in, take the plainest. Its equals must tell the same."""
    filled = [column for column in senders if all(rows.cells[column.at])]
    if not filled or (
        not senders[0].rank and any(rows.cells[senders[0].at]) and senders[0] not in filled
    ):
        line = rows.lines[rows.cells[senders[0].at].index("")]
        raise InputError(f"{source}:{line}: row {line} has no terminal; fill or delete it")
    first, *equals = (column.at for column in filled if column.rank == filled[0].rank)
    own = rows.cells[first]
    for at in equals:
        if (
            not len(set(own))
            == len(set(rows.cells[at]))
            == len(set(zip(own, rows.cells[at], strict=True)))
        ):
            raise InputError(
                f"{source}:{rows.line}: {rows.title([first])} and {rows.title([at])} may both "
                "give the terminal, and differ; choose one with terminal_column"
            )
    return first, list(map(functools.cache(columns.terminal_name), own))
