"""Which of a log's columns give the time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.errors import InputError, quoted
from sim.inputs import columns
from sim.inputs.logs.stamps import UNITS, Stamps, looks_dated, read_stamps
from sim.inputs.table import RowError, Table

_NAMES = (
    r"(?!ts$)(?:arrival)?(?:time|timestamp|datetime|t|seconds)",
    r"(?:(?:received|published|created|recorded|logged)(?:at|on|time)?|ts|tmst|epoch|elapsed|uptime"
    r"|(?:unix|epoch|utc|local|gmt|gps|rx|gw|ns|event|recv|receive|reception|absolute|relative|system)"
    r"(?:date)?time(?:stamp)?|time(?:epoch|relative|ofday|received)|date(?:and)?time(?:stamp)?|unix"
    r"|(?=millis$|micros$))",
)
_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in UNITS.items())
_TIMES = [f"{name}(?:utc|gmt|local|iso|(?:in)?(?:{_UNIT}))?" for name in _NAMES]
_DATE_ALONE = len(_TIMES)
"""The rank of a column of dates that has no time of day beside it."""
_LAG_S = 10
"""By so much can a gateway's and a server's stamps of the same packets drift apart."""
_OTHER_UNIT = 300
"""A column that runs so many times as fast as the dates counts in milliseconds, or less."""


class Clock(NamedTuple):
    """A column that may give the time, or a date's and a time of day's. Rank 0 is the likeliest."""

    rank: int
    places: tuple[int, ...]


def candidates(titles: Sequence[str]) -> list[Clock]:
    clocks = [Clock(rank, (at,)) for at, rank in columns.ranked(titles, *_TIMES).items()]
    for day in list(columns.ranked(titles, "date(?:utc)?|day"))[:1]:
        pairs = [Clock(clock.rank, (day, *clock.places)) for clock in clocks]
        clocks = [*pairs, *clocks, Clock(_DATE_ALONE, (day,))]
    return clocks


def read_times(
    table: Table, clocks: Sequence[Clock], unit: str | None, form: str | None
) -> tuple[Clock, Stamps]:
    """Of the columns that can be read, take the likeliest, unless it only counts beside a date."""
    read, faults = list[tuple[Clock, Stamps]](), list[tuple[bool, InputError]]()
    for clock in _fitting(table, clocks):
        rows = zip(*(table.cells[at] for at in clock.places), strict=True)
        texts = [" ".join(row).strip() if row[-1] else "" for row in rows]
        title, mark = table.header.titles[clock.places[0]], table.header.delimiter
        try:
            read.append((clock, read_stamps(texts, mark, unit or _unit_in(title), form, title)))
        except RowError as error:
            row, fault = error.args
            fault = f"{quoted(texts[row])} {fault}" if texts[row] else "it has no time; fill it in"
            faults.append((looks_dated(texts[0]), table.error(table.lines[row], fault)))
    # A date that cannot be read must not leave the choice to some counter beside it.
    if not read or (any(dated for dated, _ in faults) and not any(s.is_absolute for _, s in read)):
        raise max(faults, key=lambda fault: fault[0])[1]
    return _chosen(table, sorted(read, key=lambda each: each[0].rank))


def _unit_in(title: str) -> str | None:
    words = columns.squashed(title), columns.squashed(title.rpartition(".")[2])
    matches = (re.fullmatch(pattern, word) for pattern in _TIMES for word in words)
    return next((match.lastgroup for match in matches if match), None)


def _fitting(table: Table, clocks: Sequence[Clock]) -> Sequence[Clock]:
    """A date goes with a time of day, and stands alone only if it has its own or there is none."""
    firsts = {at: cells[0] for at, cells in table.cells.items()}
    pairs = [c for c in clocks if c.places[1:] and re.match(r"\d\d?:\d\d", firsts[c.places[-1]])]
    paired = {at for pair in pairs for at in pair.places}
    alone = [c for c in clocks if not c.places[1:] and c.places[0] not in paired]
    timed = [c for c in alone if c.rank < _DATE_ALONE or ":" in firsts[c.places[0]]]
    return pairs + timed or clocks


def _chosen(table: Table, read: list[tuple[Clock, Stamps]]) -> tuple[Clock, Stamps]:
    if dates := [s for _, s in read if s.are_dates] or [s for _, s in read if s.is_absolute]:
        span_s = np.ptp(dates[0].seconds) + dates[0].resolution_s
        read = [each for each in read if np.ptp(each[1].seconds) <= _OTHER_UNIT * span_s]
    (clock, stamps), *others = (each for each in read if each[0].rank == read[0][0].rank)
    for other, theirs in others:
        slack_s = stamps.resolution_s + theirs.resolution_s + _LAG_S
        if np.ptp(stamps.seconds - theirs.seconds) > slack_s:
            raise table.tie("time", clock.places, other.places)
    return min([(clock, stamps), *others], key=lambda each: each[1].resolution_s)
