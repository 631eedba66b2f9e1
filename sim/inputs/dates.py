"""Dates and times of day. dateutil reads them, and what could be read in two ways is refused."""

import contextlib
import functools
import itertools
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
from dateutil import parser

from phy.arrays import Floats
from sim.errors import quoted
from sim.inputs.delimited import is_number
from sim.inputs.table import RowError
from sim.sky.earth import DAY_S

_CLOCK = re.compile(  # the minute, seconds, their decimals, AM or PM, and an offset or else a zone
    r"(?i)(?:^|[\sT_,]|(?<=\d{4})[-:])(\d\d?:\d\d)(?::([0-5]\d|60)(?:[.,](\d+))?)?(\s*[AP]\.?M\b\.?)?"
    r"\s*(?:(?:UTC|GMT)?\s*([-+]\d\d?(?::?\d\d)?)(?:\s+[A-Z]{3,5})?|([A-Z][A-Z .]*))?"
)
_OFFSETS = {"Z": "+0", "UTC": "+0", "GMT": "+0", "CET": "+1", "CEST": "+2", "EET": "+2"}
_OFFSETS |= {"EEST": "+3", "EDT": "-4", "EST": "-5", "PDT": "-7", "PST": "-8"}
_READINGS = list(itertools.product(("%d %m %Y", "%m %d %Y", "%Y %m %d"), (2023, 2024)))
"""Each order of a date's numbers, in a common year and a leap year for a date that has none."""


class _Stamp(NamedTuple):
    day: str | date  # text while it may be read in several ways; empty for a time of day alone
    since: timedelta  # that day's start, less the zone's offset
    zone: str  # + for one whose offset is known, or else its name, if it has any
    step_s: float  # of its last field


def read_moment(text: str) -> datetime:
    """Read a date that can be read in one way only. It is in UTC unless it names a zone."""
    with contextlib.suppress(ValueError, OverflowError):
        stamp = _stamp(text.strip(), None)
        (day,) = filter(None, {_date(stamp.day, *reading) for reading in _READINGS})
        if stamp.zone in ("", "+") and 1957 <= day.year <= 2200:
            return datetime.combine(day, time(), UTC) + stamp.since
    fault = "is no date from 1957 to 2200, or could be several; write 2026-03-01T00:00Z"
    raise ValueError(f"{quoted(text)} {fault}")


def is_time(text: str) -> bool:
    with contextlib.suppress(ValueError, OverflowError):
        day = _stamp(text, None).day
        return is_number(text) or (any(_date(day, *r) for r in _READINGS) if day else ":" in text)
    return False


def read_dates(texts: Sequence[str], form: str | None) -> tuple[Floats, float]:
    """Return seconds from the earliest, and the seconds of the finest field written."""
    read, stamps = functools.cache(functools.partial(_stamp, form=form)), list[_Stamp]()
    for row, text in enumerate(texts):
        try:
            stamps.append(stamp := read(text))
        except (ValueError, OverflowError, re.error):
            fix = f"by time_format {form!r}" if form else "as 2024-03-01T12:00, or give time_format"
            raise RowError(row, f"is not a time; write it {fix}") from None
        if not text or stamp.zone != stamps[0].zone or bool(stamp.day) != bool(stamps[0].day):
            raise RowError(row, "and the first row differ in having a date or a known time zone")
    step_s = min(stamp.step_s for stamp in stamps)
    if step_s == 60 and not form and not stamps[0].day:
        raise RowError(0, "may be hours or minutes; give time_format '%H:%M' or '%M:%S'")
    times_us = np.array([stamp.since // timedelta(microseconds=1) for stamp in stamps])
    days = _days([stamp.day for stamp in stamps]) if stamps[0].day else _midnights(times_us / 1e6)
    times_us += np.array(days) * int(DAY_S) * 10**6
    return (times_us - times_us.min()) / 1e6, step_s


def _stamp(text: str, form: str | None) -> _Stamp:
    if form and re.search("%[HIMSXc]", form):
        short = re.sub(r"(\.[0-9]{6})[0-9]+", r"\1", text)  # strptime takes only microseconds
        found = _split(datetime.strptime(short, form), 1 if re.search("%[SXc]", form) else 60)
        return found if re.search("%[djxc]", form) else found._replace(day="")
    with contextlib.suppress(ValueError):
        if not form and re.match(r"[0-9]{4}-|[0-9]{8}T", text):
            step_s = DAY_S if len(text) == 10 else 60 if re.match(r".{13}:..(?!:)", text) else 1
            return _split(datetime.fromisoformat(text.upper()), step_s)
    clock = _CLOCK.search(text)
    rest = (f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text).strip(" _,:-")
    day = datetime.strptime(rest, form).date() if form else rest
    if not clock:
        return _Stamp(day, timedelta(), "", DAY_S)
    minute, second, decimals, half, offset, zone = clock.groups("")
    offset = offset or _OFFSETS.get(zone := zone.strip().upper(), "")
    since = _since_midnight(f"{minute}{half} {offset}") + timedelta(
        0, float(f"0{second}.{decimals}")
    )
    return _Stamp(day, since, "+" if offset else zone, 1 if second else 60)


@functools.lru_cache(4096)
def _since_midnight(clock: str) -> timedelta:
    whole_day = timedelta(days=clock.startswith("24"))  # meters end a day at 24:00
    return whole_day + _split(parser.parse(re.sub("^24", "00", clock)), 60).since


def _split(moment: datetime, step_s: float) -> _Stamp:
    since = moment - datetime.combine(moment.date(), time(), moment.tzinfo and UTC)
    return _Stamp(moment.date(), since, "+" if moment.tzinfo else "", step_s)


def _date(day: str | date, order: str, usual_year: int) -> date | None:
    """A month's name settles the order, and so do points, which stand only in day-first dates."""
    if isinstance(day, date):
        return day
    numbers = re.findall("[0-9]+", re.sub(r"\b([0-9]{4})([0-9]{2})([0-9]{2})\b", r"\1 \2 \3", day))
    with contextlib.suppress(ValueError, OverflowError, IndexError):
        if any(map(parser.parserinfo().month, re.findall("[A-Za-z]+", day))):
            found = parser.parse(day, default=datetime(usual_year, 1, 1), ignoretz=True)
            return found.date() if found.day in map(int, numbers) else None
        if re.fullmatch("[0-9]{4}-[0-9]{3}", day):  # the day of the year, as in CCSDS
            found = datetime.strptime(day, "%Y-%j")
            return found.date() if found.year == int(numbers[0]) else None
        order = "%Y %m %d" if len(numbers[0]) == 4 else "%d %m %Y" if "." in day else order
        return datetime.strptime(" ".join(numbers), _with_year(order, " ".join(numbers))).date()
    return None


def _with_year(order: str, day: str) -> str:
    return order if re.search("[0-9]{4}", day) else order.replace("Y", "y")


def _days(rows: list[str | date]) -> list[int]:
    """Return each row's day. All readings that fit every row must give the same spacing."""
    days, spacings, misfit = list(dict.fromkeys(rows)), {}, 0
    for order, year in _READINGS:
        dates = [_date(day, order, year) for day in days]
        if len(numbers := [each.toordinal() for each in dates if each]) < len(days):
            misfit = max(misfit, rows.index(days[dates.index(None)]))
        else:
            spacings[tuple(np.subtract(numbers, min(numbers)))] = order
    if not spacings:
        raise RowError(misfit, "is not a date that fits the column; mend it, or give time_format")
    (spacing, *others), first = spacings, str(days[0])
    if re.fullmatch(r"\D*\d\d?\D*", first) and (others or max(spacing) > 365 / 2):
        raise RowError(0, "has no year, and the rows need one; add it to each")
    if others:
        mark = re.findall(r"\D", first)[0]
        forms = " or ".join(
            repr(_with_year(o, first).replace(" ", mark)) for o in spacings.values()
        )
        raise RowError(0, f"could have day and month either way round; give time_format {forms}")
    return list(map(dict(zip(days, spacing, strict=True)).__getitem__, rows))


def _midnights(times_s: Floats) -> list[int]:
    """A time of day that falls by over half a day begins the next, if the rows are in order."""
    steps_s = np.diff(times_s, prepend=times_s[0])
    days: list[int] = (falls := steps_s < -DAY_S / 2).cumsum().tolist()
    if days[-1] and (steps_s[~falls].min() < -60 or steps_s.max() > DAY_S / 2):
        raise RowError(days.index(1), "may be on the next day, in unsorted rows; add a date")
    return days
