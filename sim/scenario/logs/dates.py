"""Dates and times of day as people and programs write them."""

import contextlib
import functools
import itertools
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from sim.scenario.errors import quoted

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,])|(?<=[0-9]{4}[-:]))([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?"
    r"\s*([AP]\.?M\b\.?)?\s*"
    r"(?:(?:UTC|GMT)?\s*([-+][0-9]{1,2}(?::?[0-9]{2})?)(?:\s+[A-Z]{3,5})?|([A-Z][A-Z .]*))?"
)
_ZONES_H = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "EDT": -4,
    "EST": -5,
    "PDT": -7,
    "PST": -8,
}
_ORDERS = {"%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%Y/%m/%d": "ymd"}
_DAY_US = 86_400_000_000


class RowError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


class Moment(NamedTuple):
    day: str | date
    """As text while it may be read in several ways, and empty for a time of day alone."""
    microseconds: int
    """From that day's start, less its zone's offset."""
    zone: str
    """`+` for one whose offset is known, or else its name, if it has any."""
    step_s: int
    """That of its last field."""


def is_dated(text: str) -> bool:
    return bool(
        re.search(r"[0-9]:[0-9]|[0-9]{8}T|[0-9][-/.][0-9]+[-/.][0-9]|[A-Za-z]{3}.*[0-9]", text)
    )


def read_dates(texts: Sequence[str], form: str | None) -> tuple[list[int], int]:
    """Return microseconds from the earliest, and the seconds of the finest field written."""
    read, moments = functools.cache(functools.partial(_moment, form=form)), list[Moment]()
    for row, text in enumerate(texts):
        try:
            moments.append(read(text))
        except (ValueError, OverflowError, re.error):
            fix = (
                f"does not fit time_format {form!r}"
                if form
                else "is not a time as the first row is"
            )
            example = "" if form else "; write 2024-03-01T12:00:05, or give time_format"
            raise RowError(row, f"{quoted(text)} {fix}{example}") from None
        if moments[-1].zone != moments[0].zone:
            raise RowError(
                row,
                f"{quoted(text)} and the first row must both have a time zone that is known, or "
                "the same one",
            )
        if bool(moments[-1].day) != bool(moments[0].day):
            raise RowError(
                row, f"{quoted(text)} and the first row must both have a date, or neither"
            )
    step_s = min(moment.step_s for moment in moments)
    if moments[0].day:
        return _on_days(moments, texts), step_s
    if step_s == 60 and not form:
        raise RowError(
            0, f"{quoted(texts[0])} may be hours or minutes; give time_format '%H:%M' or '%M:%S'"
        )
    return _from_first(_past_midnight([moment.microseconds for moment in moments], texts)), step_s


def read_moment(text: str) -> datetime:
    """Return a single date and time, which is in UTC unless it names a zone."""
    moment, days = _moment(text, None), set[date]()
    for order, year in itertools.product(_ORDERS.values(), (2023, 2024)):
        with contextlib.suppress(ValueError):
            days.add(moment.day if isinstance(moment.day, date) else _date(moment.day, order, year))
    if len(days) != 1 or moment.zone not in ("", "+"):
        raise ValueError
    midnight = datetime.combine(days.pop(), datetime.min.time(), UTC)
    return midnight + timedelta(microseconds=moment.microseconds)


def _moment(text: str, form: str | None) -> Moment:
    if form and re.search("%[HIMSXc]", form):
        short = re.sub(r"(\.[0-9]{6})[0-9]+", r"\1", text)
        found = _of(datetime.strptime(short, form), 1 if re.search("%[SXc]", form) else 60)
        return found if re.search("%[djxc]", form) else found._replace(day="")
    upper = text.upper()
    if not form and re.match(r"[0-9]{4}-|[0-9]{8}T", text):
        with contextlib.suppress(ValueError):
            to_minutes = re.fullmatch(r".{11}[0-9]{2}:[0-9]{2}(?!:).*", text)
            step_s = 86_400 if len(text) == 10 else 60 if to_minutes else 1
            return _of(datetime.fromisoformat(upper), step_s)
    clock = _CLOCK.search(upper)
    day = (f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text).strip(" T_,:-")
    known = datetime.strptime(day, form).date() if form else day
    if not clock:
        return Moment(known, 0, "", 86_400)
    hours, minutes, seconds = (int(each or 0) for each in clock.groups()[:3])
    if hours > (12 if clock[5] else 24) or minutes > 59 or seconds > 60:
        raise ValueError
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5][0] == "P")
    zone = (clock[7] or "").strip()
    if offset := re.fullmatch(r"([-+])([0-9]{1,2}):?([0-9]{2})?", clock[6] or ""):
        minutes -= int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
        zone = "+"
    elif zone in _ZONES_H:
        hours, zone = hours - _ZONES_H[zone], "+"
    fraction = int((clock[4] or "")[:6].ljust(6, "0"))
    return Moment(
        known,
        ((hours * 60 + minutes) * 60 + seconds) * 10**6 + fraction,
        zone,
        1 if clock[3] else 60,
    )


def _of(moment: datetime, step_s: int) -> Moment:
    since = moment.replace(tzinfo=None) - datetime.combine(moment.date(), datetime.min.time())
    since -= moment.utcoffset() or timedelta()
    return Moment(
        moment.date(), since // timedelta(microseconds=1), "+" * bool(moment.tzinfo), step_s
    )


def _on_days(moments: Sequence[Moment], texts: Sequence[str]) -> list[int]:
    """Try each order of day, month and year. Any that fit all rows must give the same spacing."""
    days, readings, faults = dict.fromkeys(moment.day for moment in moments), {}, []
    for (form, order), year in itertools.product(_ORDERS.items(), (2023, 2024)):
        numbers = {}
        try:
            for day in days:
                numbers[day] = (
                    day if isinstance(day, date) else _date(day, order, year)
                ).toordinal()
        except (ValueError, OverflowError):
            faults.append(next(row for row, moment in enumerate(moments) if moment.day == day))
            continue
        readings[tuple(_from_first(list(numbers.values())))] = form
    if not readings:
        raise RowError(
            max(faults),
            f"{quoted(texts[max(faults)])} is not a date that fits the column; mend it, or give "
            "time_format",
        )
    spacing, *others = readings
    first = str(moments[0].day)
    if (
        len(re.findall("[0-9]+", first)) == 1
        and not first.isdigit()
        and (others or max(spacing) > 180)
    ):
        raise RowError(0, f"{quoted(texts[0])} has no year, and the rows need one; add it to each")
    if others:
        mark, year_code = (
            re.findall(r"[^0-9]", first)[0],
            "%Y" if re.search("[0-9]{4}", first) else "%y",
        )
        forms = (
            repr(form.replace("/", mark).replace("%Y", year_code)) for form in readings.values()
        )
        raise RowError(
            0,
            f"in {quoted(texts[0])}, and in every other row, day and month could be either way "
            f"round; give time_format {' or '.join(forms)}",
        )
    offsets = dict(zip(days, spacing, strict=True))
    return _from_first([offsets[each.day] * _DAY_US + each.microseconds for each in moments])


def _date(text: str, order: str, usual_year: int) -> date:
    """A month's name settles the order, and so do points, which stand only in day-first dates."""
    bare = re.sub(
        r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=[0-9])(st|nd|rd|th)\b", "", text.lower()
    )
    words, numbers = re.findall(r"[^\W\d_]+", bare), re.findall(r"[0-9]+", bare)
    if words:
        (word,) = words
        (month,) = (
            at for at, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)
        )
        day, year = numbers if len(numbers) > 1 else [*numbers, str(usual_year)]
        day, year = (year, day) if len(day) == 4 else (day, year)
    else:
        if len(numbers) == 1 and len(numbers[0]) == 8:
            numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
        own = "ymd" if numbers and len(numbers[0]) == 4 else "dmy" if "." in text else order
        fields = dict(zip(own, numbers, strict=True))
        day, month, year = fields["d"], int(fields["m"]), fields["y"]
    if len(year) not in (2, 4):
        raise ValueError
    return date(int(year) + 2000 * (len(year) == 2), month, int(day))


def _past_midnight(times_us: Sequence[int], texts: Sequence[str]) -> list[int]:
    """A time of day that falls by over half a day begins the next, if the rows are in order."""
    steps = [later - earlier for earlier, later in itertools.pairwise(times_us)]
    days = list(itertools.accumulate((step < -_DAY_US / 2 for step in steps), initial=0))
    if days[-1] and any(-_DAY_US / 2 <= step < -60e6 or step > _DAY_US / 2 for step in steps):
        raise RowError(
            days.index(1),
            f"{quoted(texts[days.index(1)])} may be on the next day, as the rows are not in order; "
            "add a date",
        )
    return [time_us + day * _DAY_US for time_us, day in zip(times_us, days, strict=True)]


def _from_first(values: list[int]) -> list[int]:
    least = min(values)
    return [value - least for value in values]
