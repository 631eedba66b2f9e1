"""A column of times as seconds, with what had to be concluded about it."""

import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats
from sim.scenario import units
from sim.scenario.errors import quoted
from sim.scenario.logs.dates import RowError, is_dated, read_dates

SECONDS = {
    unit: Decimal(size)
    for unit, size in (
        *(("s", "1"), ("ms", "1e-3"), ("us", "1e-6"), ("ns", "1e-9")),
        *(("min", "60"), ("h", "3600"), ("d", "86400")),
    )
}
_WORDS = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
    "min": "minutes",
    "h": "hours",
    "d": "days",
}
_UNIX_S = 10**9, 2_400_000_000
"""From 2001 to 2046."""
_SERIAL_DAYS = 36_526, 55_000
"""From 2000 to 2050."""
_TEN_YEARS_S, _WRAP = 315_000_000, 2**32
_UNIT = "give time_unit, as s, ms, us, ns, or d for a spreadsheet's dates"


class Stamps(NamedTuple):
    seconds: Floats
    """In the order of the rows."""
    kind: str
    resolution_s: float
    is_absolute: bool
    """Whether they were dates of some kind, which now count from the earliest."""


def read_stamps(
    texts: Sequence[str], delimiter: str, unit: str | None, form: str | None, dated: bool
) -> Stamps:
    """`dated` is whether the column's name speaks of a date."""
    if form or (is_dated(texts[0]) and not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{3})+", texts[0])):
        microseconds, field_s = read_dates(texts, form)
        return _stamps(np.array(microseconds) / 1e6, "dates", field_s, True)
    numbers, spelt = _numbers(texts, delimiter, unit)
    least = min(numbers)
    if spelt:
        unit = "s"
    elif unit in ("us", "ms") and (wraps := _wraps(numbers))[-1]:
        numbers = [number + turn * _WRAP for number, turn in zip(numbers, wraps, strict=True)]
        return _counted(numbers, unit, f"{_WORDS[unit]} of a counter that wraps", min(numbers))
    unit = unit or _unit_of(numbers, texts, dated)
    if unit == "d" and least >= _SERIAL_DAYS[0]:
        seconds = np.array([float(round((number - least) * 86_400, 3)) for number in numbers])
        step_s = 86_400 * 10.0 ** -_decimals(numbers)
        if step_s < 1 and (np.abs(seconds - seconds.round()) <= step_s + 1e-3).all():
            seconds, step_s = seconds.round(), 1
        return _stamps(seconds, "a spreadsheet's dates", step_s, True)
    if least * SECONDS[unit] >= _UNIX_S[0]:
        return _counted(numbers, unit, f"Unix time in {_WORDS[unit]}", least)
    return _counted(numbers, unit, _WORDS[unit], None)


def _counted(numbers: Sequence[Decimal], unit: str, kind: str, origin: Decimal | None) -> Stamps:
    seconds = np.array([float((number - (origin or 0)) * SECONDS[unit]) for number in numbers])
    step_s = float(SECONDS[unit]) * 10.0 ** -_decimals(numbers)
    return _stamps(seconds, kind, step_s, origin is not None)


def _stamps(seconds: Floats, kind: str, step_s: float, is_absolute: bool) -> Stamps:
    """Up to a second, the values tell their resolution: 12:00:00.000 is often only padded."""
    if step_s <= 1:
        steps = (10.0**-digits for digits in range(10))
        whole = (s for s in steps if (np.abs(seconds / s - (seconds / s).round()) < 1e-4).all())
        step_s = next(whole, 0.0)
    return Stamps(seconds, kind, step_s, is_absolute)


def _decimals(numbers: Sequence[Decimal]) -> int:
    return max(0, *(-int(number.as_tuple().exponent) for number in numbers))


def _wraps(numbers: Sequence[Decimal]) -> list[int]:
    """Return for each row how often a counter of 32 bits has wrapped, if the numbers may be one."""
    if max(numbers) >= _WRAP:
        return [0]
    falls = (earlier - later > _WRAP / 2 for earlier, later in itertools.pairwise(numbers))
    return list(itertools.accumulate(falls, initial=0))


def _unit_of(numbers: Sequence[Decimal], texts: Sequence[str], dated: bool) -> str:
    least, most = min(numbers), max(numbers)
    if (wraps := _wraps(numbers))[-1]:
        row = wraps.index(1)
        raise RowError(
            row,
            f"{quoted(texts[row])} follows {quoted(texts[row - 1])}, as when a gateway's counter "
            "wraps; name another column with time_column, or give time_unit: us to unwrap this one",
        )
    for unit in "s", "ms", "us", "ns":
        low, high = least * SECONDS[unit], most * SECONDS[unit]
        if _UNIX_S[0] <= low <= high <= _UNIX_S[1] and high - low < _TEN_YEARS_S:
            return unit
    extremes = f"the times run from {quoted(str(least))} to {quoted(str(most))}"
    if most >= _UNIX_S[0] or (dated and most > _SERIAL_DAYS[1] * 100):
        raise RowError(
            numbers.index(most),
            f"{extremes}, which is no Unix time; mend any stray row, or {_UNIT}",
        )
    decimals = _decimals(numbers)
    if _SERIAL_DAYS[0] <= least <= most <= _SERIAL_DAYS[1] and (decimals or dated):
        slack = 86_400 * 10.0**-decimals
        on_seconds = all(abs(n * 86_400 - round(n * 86_400)) <= slack for n in numbers)
        if dated or (decimals > 6 and on_seconds):
            return "d"
        if decimals > 3 or most - least < 400:
            raise RowError(0, f"{extremes}, which may be seconds or a spreadsheet's dates; {_UNIT}")
    return "s"


def _numbers(texts: Sequence[str], delimiter: str, unit: str | None) -> tuple[list[Decimal], bool]:
    """Return them, and whether they are in seconds now, as some had a unit of their own.

    The whole column has to settle the decimal mark.
    """
    grouped = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 may be thousands
    certain = [text for text in texts if not grouped.fullmatch(text)]
    marks = [mark for mark in ".," if any(mark in text for text in certain)][:1]
    marks = marks or ["."] * (delimiter != ";")
    found = []
    for row, text in enumerate(texts):
        if any(mark in text and mark not in marks for mark in ".,"):
            raise RowError(
                row,
                f"{quoted(text)} may hold a decimal mark or a thousands separator; use one decimal "
                "mark throughout, no separator, and other than three decimals in some row",
            )
        try:
            value, own = units.quantity(text.replace(",", "."))
            found.append((Decimal(repr(units.seconds(f"{value} {own}"))) if own else value, own))
        except ValueError:
            raise RowError(
                row,
                f"{quoted(text)} is not a time; write numbers in every row, or dates in every row",
            ) from None
        if value < 0:
            raise RowError(row, f"{quoted(text)} is negative; times count from 0")
        if value >= _UNIX_S[0] and len(value.as_tuple().digits) < 8:
            raise RowError(
                row,
                f"{quoted(text)} has lost its last digits to a spreadsheet; export it again as "
                "whole numbers",
            )
    spelt = any(own for _, own in found)
    return [v * SECONDS[unit or "s"] if spelt and not own else v for v, own in found], spelt
