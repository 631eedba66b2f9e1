"""Which of a log's columns give the time."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sim.errors import InputError
from sim.scenario.logs import columns
from sim.scenario.logs.columns import Hints
from sim.scenario.logs.dates import RowError, is_dated
from sim.scenario.logs.stamps import Stamps, read_stamps
from sim.scenario.logs.table import Start, Table

_LAG_S = 10
"""By so much can a gateway's and a server's stamps of the same packets drift apart."""


class Clock(NamedTuple):
    """One or two columns that may give the time."""

    rank: int
    places: tuple[int, ...]
    unit: str | None = None


def candidates(start: Start, hints: Hints) -> list[Clock]:
    known = columns.times(start.cells) if start.is_header else []
    if hints.time_column:
        whole = [start.place(hints.time_column)]
        parts = whole if whole != [None] else [start.place(p) for p in hints.time_column.split("+")]
        places = tuple(at for at in parts if at is not None)
        unit = next((column.unit for column in known if (column.at,) == places), None)
        return [Clock(0, places, unit)] if len(places) == len(parts) else []
    clocks = [Clock(rank, (at,), unit) for rank, at, unit in known]
    if start.is_header and (day := columns.named(start.cells, columns.DATE)) is not None:
        clocks += [Clock(clock.rank, (day, *clock.places)) for clock in clocks] + [Clock(2, (day,))]
    return clocks


def read_times(
    rows: Table, clocks: Sequence[Clock], hints: Hints, source: str
) -> tuple[Clock, Stamps]:
    """Of the columns that can be read, take the plainest, unless it only counts beside a date."""
    read, faults = list[tuple[Clock, Stamps]](), list[tuple[Clock, RowError]]()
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


def _fitting(rows: Table, clocks: Sequence[Clock], hints: Hints) -> Iterator[Clock]:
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


def _chosen(rows: Table, read: list[tuple[Clock, Stamps]], source: str) -> tuple[Clock, Stamps]:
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
                f"{source}:{rows.line}: {rows.title(clock.places)} and "
                f"{rows.title(other.places)} may both give the time, and differ; choose one with "
                "time_column"
            )
    return min([(clock, stamps), *others], key=lambda each: each[1].resolution_s)
