"""From a log's text to its packets."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats, Indices
from phy.text import decode_text
from sim.errors import InputError
from sim.scenario.errors import quoted
from sim.scenario.logs import columns, doubts, table
from sim.scenario.logs.columns import Column
from sim.scenario.logs.dates import RowError, is_dated
from sim.scenario.logs.stamps import Stamps, read_stamps
from sim.scenario.logs.table import Start, Table

_SPARSE = 10, 1000
"""Numbers that reach so many times their count, and past this, are names and not places."""
_HANDMADE = 20
"""A file of fewer plain seconds than this is taken to mean them exactly."""
_LAG_S = 10
"""By so much can a gateway's and a server's stamps of the same packets drift apart."""


class Hints(NamedTuple):
    """The keys that settle what cannot be guessed."""

    time_column: str | None = None
    terminal_column: str | None = None
    time_unit: str | None = None
    time_format: str | None = None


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


class _Clock(NamedTuple):
    """One or two columns that may give the time."""

    rank: int
    places: tuple[int, ...]
    unit: str | None = None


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
        return bool(cells[senders[0].at] and re.fullmatch(r"[0-9][-0-9.,:/TZ+ ]*", stamp))

    wanted = list(dict.fromkeys([*wanted, *(at for at in others if at is not None)]))
    rows = table.read(lines, start, wanted, is_data, source)
    sender, named = _terminals(rows, senders, source)
    clock, stamps = _times(rows, clocks, hints, source)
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
        f"terminals from {_title(rows, [sender])}, and times from {_title(rows, clock.places)} "
        f"as {stamps.kind}",
        (
            *doubts.of_names(names),
            *doubts.of_order(seconds, terminals, rows.lines),
            *doubts.of_repeats(
                seconds, terminals, *(rows.cells.get(-1 if at is None else at) for at in others)
            ),
        ),
    )


def _title(rows: Table, places: Sequence[int]) -> str:
    return " + ".join(
        quoted(rows.header[at]) if rows.header[at] else f"column {at + 1}" for at in places
    )


def _start(
    lines: Sequence[str], hints: Hints, source: str
) -> tuple[Start, list[_Clock], list[Column]]:
    """Return the first line that gives both columns, or say what the likeliest one lacks."""
    tried = []
    for start in table.starts(lines):
        clocks, senders = _clocks(start, hints), _senders(start, hints)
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


def _place(start: Start, title: str) -> int | None:
    titles = start.cells if start.is_header else []
    for spell in str.strip, columns.squashed:
        if spell(title) and spell(title) in (known := list(map(spell, titles))):
            return known.index(spell(title))
    counted = title.strip().isdecimal() and len(title) < 9 and 0 < int(title) <= len(start.cells)
    is_prose = start.is_header and start.delimiter == " "
    return int(title) - 1 if counted and not is_prose else None


def _senders(start: Start, hints: Hints) -> list[Column]:
    if not hints.terminal_column:
        return columns.terminals(start.cells) if start.is_header else []
    at = _place(start, hints.terminal_column)
    return [] if at is None else [Column(0, at)]


def _clocks(start: Start, hints: Hints) -> list[_Clock]:
    known = columns.times(start.cells) if start.is_header else []
    if hints.time_column:
        whole = [_place(start, hints.time_column)]
        parts = (
            whole if whole != [None] else [_place(start, p) for p in hints.time_column.split("+")]
        )
        places = tuple(at for at in parts if at is not None)
        unit = next((column.unit for column in known if (column.at,) == places), None)
        return [_Clock(0, places, unit)] if len(places) == len(parts) else []
    clocks = [_Clock(rank, (at,), unit) for rank, at, unit in known]
    if start.is_header and (day := columns.named(start.cells, columns.DATE)) is not None:
        clocks += [_Clock(clock.rank, (day, *clock.places)) for clock in clocks] + [
            _Clock(2, (day,))
        ]
    return clocks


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
                f"{source}:{rows.line}: {_title(rows, [first])} and {_title(rows, [at])} may both "
                "give the terminal, and differ; choose one with terminal_column"
            )
    return first, list(map(functools.cache(columns.terminal_name), own))


def _times(
    rows: Table, clocks: Sequence[_Clock], hints: Hints, source: str
) -> tuple[_Clock, Stamps]:
    """Of the columns that can be read, take the plainest, unless it only counts beside a date."""
    read, faults = list[tuple[_Clock, Stamps]](), list[tuple[_Clock, RowError]]()
    for clock in _fitting(rows, clocks, hints):
        texts = [
            " ".join(cells).strip()
            for cells in zip(*(rows.cells[at] for at in clock.places), strict=True)
        ]
        try:
            if "" in rows.cells[clock.places[-1]]:
                raise RowError(rows.cells[clock.places[-1]].index(""), "")
            dated = "date" in columns.squashed(rows.header[clock.places[0]])
            read.append(
                (
                    clock,
                    read_stamps(
                        texts,
                        rows.delimiter,
                        hints.time_unit or clock.unit,
                        hints.time_format,
                        dated,
                    ),
                )
            )
        except RowError as error:
            faults.append((clock, error))
    # A date that cannot be read must not leave the choice to some counter beside it.
    blocking = [f for f in faults if is_dated(rows.cells[f[0].places[0]][0])] * (
        not any(s.is_absolute for _, s in read)
    )
    if blocking or not read:
        clock, fault = (blocking or faults)[0]
        line = rows.lines[fault.row]
        what = (
            f"row {line}: {fault}" if str(fault) else f"row {line} has no time; fill or delete it"
        )
        raise InputError(f"{source}:{line}: {what}")
    return _chosen(rows, read, source)


def _fitting(rows: Table, clocks: Sequence[_Clock], hints: Hints) -> Iterator[_Clock]:
    """A date goes with a time of day, and stands alone only if it has its own or there is none."""
    if hints.time_column:
        yield from clocks
        return

    def is_of_day(at: int) -> bool:
        return bool(re.match(r"[0-9]{1,2}:[0-9]{2}", rows.cells[at][0]))

    paired = [clock for clock in clocks if len(clock.places) == 2 and is_of_day(clock.places[1])]
    yield from paired
    alone = [
        c for c in clocks if len(c.places) == 1 and not any(c.places[0] in p.places for p in paired)
    ]
    for clock in alone:
        if clock.rank < 2 or ":" in rows.cells[clock.places[0]][0] or len(alone) + len(paired) == 1:
            yield clock


def _chosen(rows: Table, read: list[tuple[_Clock, Stamps]], source: str) -> tuple[_Clock, Stamps]:
    read.sort(key=lambda each: each[0].rank)
    dates = [each for each in read if each[1].kind == "dates"] or [
        e for e in read if e[1].is_absolute
    ]
    if dates:  # a column that runs a thousand times as fast, or more, counts in another unit
        span_s = np.ptp(dates[0][1].seconds) + dates[0][1].resolution_s
        read = [each for each in read if np.ptp(each[1].seconds) <= 300 * span_s]
    (clock, stamps), *others = (each for each in read if each[0].rank == read[0][0].rank)
    for other, theirs in others:
        if (
            np.ptp(stamps.seconds - theirs.seconds)
            > stamps.resolution_s + theirs.resolution_s + _LAG_S
        ):
            raise InputError(
                f"{source}:{rows.line}: {_title(rows, clock.places)} and "
                f"{_title(rows, other.places)} may both give the time, and differ; choose one with "
                "time_column"
            )
    return min([(clock, stamps), *others], key=lambda each: each[1].resolution_s)
