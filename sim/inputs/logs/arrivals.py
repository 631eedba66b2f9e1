"""From a log's text to its packets."""

import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from sim.errors import InputError
from sim.inputs import columns
from sim.inputs.dates import is_time
from sim.inputs.files import open_table, text_of
from sim.inputs.logs import patterns
from sim.inputs.logs.clocks import Clock, candidates, read_times
from sim.inputs.table import Header, Table, TableFile
from sim.notes import Note

MOST_ROWS = 20_000_000
_SPARSE = 10, 1000
"""Numbers that reach so many times their count, and past this, are names and not places."""
_HANDMADE = 20
"""A file of fewer plain seconds than this is taken to mean them exactly."""
_UPLINK = r"fcnt(?:up)?|frame(?:counter|count)", r"(?:gateway|gw|gtw)(?!.*(?:time|count|cnt)).*"
"""The titles of a frame counter and of a gateway, which show the rows that are one uplink."""


class Hints(NamedTuple):
    """The keys that settle what cannot be guessed."""

    time_column: str | None = None
    terminal_column: str | None = None
    time_unit: str | None = None
    time_format: str | None = None
    deduplicate: bool = False


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Sorted times in seconds, and for each an index into `names`."""

    times_s: Floats
    terminals: Indices
    names: tuple[str, ...]
    rounded_s: float  # the stamps' step if it makes rows share them, or else 0
    is_padded: bool  # whether that step is coarser than the stamps' last digit
    reading: str  # the columns and the unit, in words
    duplicates: str  # in words, if there are any
    notes: list[Note]

    @functools.cached_property
    def numbered(self) -> bool:
        """Whether every name is a terminal's number."""
        return all(re.fullmatch("0|[1-9][0-9]{0,5}", name) for name in self.names)

    @property
    def needed(self) -> int:
        """The default count of its group."""
        is_dense = self.keeps_numbers(max(_SPARSE[0] * len(self.names), _SPARSE[1]))
        return int(self.names[-1]) + 1 if is_dense else len(self.names)

    def keeps_numbers(self, count: int) -> bool:
        """Return whether the names can stand as the numbers of a group of `count` terminals."""
        return self.numbered and int(self.names[-1]) < count


@functools.lru_cache(8)
def parse_arrivals(data: bytes, source: str, hints: Hints = Hints()) -> Arrivals:  # noqa: B008
    """Return every row of the file, or raise InputError with what is wrong."""
    file = open_table(text_of(data, source), source)
    header, clocks, senders = _layout(file, hints)
    extras = [next(iter(columns.ranked(header.titles, pattern)), -1) for pattern in _UPLINK]
    wanted = [next(iter(senders)), clocks[0].places[-1], *senders, *(x for x in extras if x >= 0)]
    wanted += [at for clock in clocks for at in clock.places]
    time = int(wanted[0] != wanted[1])
    table = file.read(header, wanted, lambda row: bool(row[0]) and is_time(row[time]), MOST_ROWS)
    sender, named = _terminals(table, senders)
    clock, stamps = read_times(table, clocks, hints.time_unit, hints.time_format)
    names = tuple(sorted(set(named), key=lambda name: (len(name), name)))
    index = {name: at for at, name in enumerate(names)}
    terminals, seconds = np.array([index[name] for name in named], np.int64), stamps.seconds
    notes = [*table.notes, *columns.notes_on_names(names)]
    notes += patterns.restarts(seconds, terminals, table.lines)
    counters, gateways = (table.cells.get(at, []) for at in extras)
    repeats, found = patterns.duplicates(seconds, terminals, counters, gateways)
    order = np.lexsort((terminals, seconds))
    order = order[~np.isin(order, repeats)] if hints.deduplicate else order
    seconds, distinct = seconds[order], np.unique(seconds[order]).size
    is_log = stamps.is_absolute or (seconds.size >= _HANDMADE and distinct > 2)
    last_s = stamps.resolution_s if is_log and distinct < seconds.size else 0.0
    step_s = last_s and patterns.grid_s(seconds, last_s)
    read = f"terminals from {header.name(sender)}, and times from {header.name(*clock.places)}"
    read += f" as {stamps.kind}"
    return Arrivals(seconds, terminals[order], names, step_s, step_s > last_s, read, found, notes)


def _layout(file: TableFile, hints: Hints) -> tuple[Header, list[Clock], dict[int, int]]:
    """Return the first line that gives both columns, or say what the likeliest one lacks."""
    are_counted = re.fullmatch(r"[0-9+ ]+", f"{hints.time_column} {hints.terminal_column}")
    tried = []
    for header in file.headers():
        clocks, senders = _columns(header, hints)
        tried.append((header, clocks, senders))
        if not clocks or not senders:
            continue
        is_row, below = is_time(header.titles[at := clocks[0].places[-1]]), header.next_row
        # With counted columns any words may be the header, so the row below must fit them.
        fits = at < len(below) and is_time(below[at]) and not any(below[len(header.titles) :])
        fits &= header.delimiter != " " and not re.search(r"[;\t|]", "".join(below[:2]))
        if not header.is_comment if is_row else fits or not are_counted:
            return header.untitled() if is_row else header, clocks, senders
    if not tried:
        raise InputError(f"{file.source}:1: no row has two cells, for a time and a terminal")
    header, *found = max(tried, key=lambda t: (any(t[1:]), t[0].delimiter != " ", len(t[0].titles)))
    roles = [role for role, own in zip(("time", "terminal"), found, strict=True) if not own]
    keys = " and ".join(f"{role}_column" for role in roles or ("time", "terminal"))
    fault = f"no column is known as the {' or the '.join(roles)}"
    if not roles or any(map(is_time, header.titles)):
        fault = "no header names the columns"
    fix = f"in {keys}, give one of those titles or a column's number from 1"
    raise InputError(f"{file.source}:{header.line}: {fault}. It has {header.listed()}; {fix}")


def _columns(header: Header, hints: Hints) -> tuple[list[Clock], dict[int, int]]:
    """Return those that may give the time, and with their ranks those of the terminal."""
    titles = header.titles
    clocks, senders = candidates(titles), columns.ranked(titles, *columns.TERMINALS)
    if not header.delimiter:  # a record's own time comes before those of its gateways or payload
        depths = {clock: titles[clock.places[0]].count(".") for clock in clocks}
        clocks = [clock for clock in clocks if depths[clock] == min(depths.values())]
        senders = dict(sorted(senders.items(), key=lambda s: (s[1], "eui" in titles[s[0]].lower())))
    if hints.time_column:
        clocks = [Clock(0, places)] if (places := columns.named(titles, hints.time_column)) else []
    if hints.terminal_column:
        senders = dict.fromkeys(columns.named(titles, hints.terminal_column)[:1], 0)
    return clocks, senders


def _terminals(table: Table, senders: dict[int, int]) -> tuple[int, list[str]]:
    """Of the columns that are filled in, take the likeliest. Its equals must tell the same."""
    filled, likeliest = [at for at in senders if all(table.cells[at])], next(iter(senders))
    is_meant = not senders[likeliest] and any(table.cells[likeliest])
    if not filled or (is_meant and likeliest not in filled):
        line = table.lines[table.cells[likeliest].index("")]
        raise table.error(line, "it has no terminal; fill or delete it")
    first, *equals = (at for at in filled if senders[at] == senders[filled[0]])
    for at in equals:
        own, theirs = table.cells[first], table.cells[at]
        if not len(set(own)) == len(set(theirs)) == len(set(zip(own, theirs, strict=True))):
            raise table.tie("terminal", [first], [at])
    return first, list(map(functools.cache(columns.terminal_name), table.cells[first]))
