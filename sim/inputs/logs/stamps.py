"""A column of times as seconds, with what had to be concluded about it."""

import itertools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats
from sim import quantities
from sim.inputs.dates import read_dates
from sim.inputs.table import RowError

UNITS = {"s": "s|secs?|seconds", "min": "min|minutes", "h": "h|hours", "d": "days"}
UNITS |= {"ms": "ms|msec|millis|milliseconds", "us": "us|[µμ]s|usec|micros|microseconds"}
UNITS |= {"ns": "ns|nanos|nanoseconds"}
"""The spellings of each. The last is its name."""
_SECONDS = quantities.TIMES | {"ns": Decimal("1e-9")}
_UNIX_S, _SERIAL_DAYS = (10**9, 2_400_000_000), (36_526, 55_000)
"""Unix times from 2001 to 2046, and a spreadsheet's dates from 2000 to 2050."""
_TEN_YEARS_S, _WRAP = 315_000_000, 2**32
_GIVE_UNIT = "give time_unit, as s, ms, us, ns, or d for a spreadsheet's dates"


class Stamps(NamedTuple):
    seconds: Floats  # in the order of the rows
    kind: str
    written_s: float  # the step of the last digit written
    is_absolute: bool = True  # whether they were dates of some kind, now counted from the earliest
    are_dates: bool = False

    @property
    def resolution_s(self) -> float:
        """Up to a second, the values tell it: 12:00:00.000 is often only padded."""
        fitting_s = (10.0**-n for n in range(10) if on_grid(self.seconds, 10.0**-n).all())
        return self.written_s if self.written_s > 1 else next(fitting_s, 0.0)


def on_grid(seconds: Floats, step_s: float) -> np.ndarray:
    return np.abs(seconds - (seconds / step_s).round() * step_s) < 1e-4 * min(step_s, 1)


def looks_dated(text: str) -> bool:
    """Return whether a time is written as a date, and not as a number such as 1.234.567."""
    dated = re.search(r"\d:\d|\d{8}T|\d[-/.]\d+[-/.]\d|[A-Za-z]{3}.*\d", text)
    return bool(dated) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", text)


def read_stamps(
    texts: Sequence[str], delimiter: str, unit: str | None, form: str | None, title: str
) -> Stamps:
    if form or looks_dated(texts[0]):
        seconds, field_s = read_dates(texts, form)
        return Stamps(seconds, "dates", field_s, are_dates=True)
    numbers, has_units = _numbers(texts, delimiter, unit)
    unit = "s" if has_units else unit or _unit_of(numbers, "date" in title.lower())
    wraps, name = _wraps(numbers) if unit in ("us", "ms") else [0], UNITS[unit].split("|")[-1]
    if wraps[-1]:
        numbers = [number + turn * _WRAP for number, turn in zip(numbers, wraps, strict=True)]
    least, step_s = min(numbers), float(_SECONDS[unit]) * 10.0 ** -_decimals(numbers)
    if unit == "d" and least >= _SERIAL_DAYS[0]:
        seconds = np.array([float(round((number - least) * 86_400, 3)) for number in numbers])
        if step_s < 1 and (np.abs(seconds - seconds.round()) <= step_s + 1e-3).all():
            seconds, step_s = seconds.round(), 1
        return Stamps(seconds, "a spreadsheet's dates", step_s)
    origin = least if (is_absolute := wraps[-1] > 0 or least * _SECONDS[unit] >= _UNIX_S[0]) else 0
    seconds = np.array([float((number - origin) * _SECONDS[unit]) for number in numbers])
    kind = f"{name} of a counter that wraps" if wraps[-1] else f"Unix time in {name}"
    return Stamps(seconds, kind if is_absolute else name, step_s, is_absolute)


def _decimals(numbers: Sequence[Decimal]) -> int:
    return max(0, *(-int(number.as_tuple().exponent) for number in numbers))


def _wraps(numbers: Sequence[Decimal]) -> list[int]:
    """Return for each row how often a counter of 32 bits has wrapped, if the numbers may be one."""
    falls = (earlier - later > _WRAP / 2 for earlier, later in itertools.pairwise(numbers))
    return list(itertools.accumulate(falls, initial=0)) if max(numbers) < _WRAP else [0]


def _unit_of(numbers: Sequence[Decimal], is_called_date: bool) -> str:
    least, most, decimals = min(numbers), max(numbers), _decimals(numbers)
    if (wraps := _wraps(numbers))[-1]:
        fix = "name another column with time_column, or give time_unit: us to unwrap this one"
        raise RowError(wraps.index(1), f"falls as when a gateway's counter wraps; {fix}")
    for unit in "s", "ms", "us", "ns":
        low, high = least * _SECONDS[unit], most * _SECONDS[unit]
        if _UNIX_S[0] <= low <= high <= _UNIX_S[1] and high - low < _TEN_YEARS_S:
            return unit
    if most >= _UNIX_S[0] or (is_called_date and most > _SERIAL_DAYS[1] * 100):
        fault = f"is no Unix time beside {least}; mend any stray row, or {_GIVE_UNIT}"
        raise RowError(numbers.index(most), fault)
    if _SERIAL_DAYS[0] <= least <= most <= _SERIAL_DAYS[1] and (decimals or is_called_date):
        slack_s = 86_400 * 10.0**-decimals
        on_seconds = all(abs(n * 86_400 - round(n * 86_400)) <= slack_s for n in numbers)
        if is_called_date or (decimals > 6 and on_seconds):
            return "d"
        if decimals > 3 or most - least < 400:
            raise RowError(0, f"may be in seconds or a spreadsheet's dates; {_GIVE_UNIT}")
    return "s"


def _numbers(texts: Sequence[str], delimiter: str, unit: str | None) -> tuple[list[Decimal], bool]:
    """Return them, and whether they are now in seconds, as some had a unit of their own."""
    grouped = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 may be thousands
    certain = "".join(text for text in texts if not grouped.fullmatch(text))
    mark = next((mark for mark in ".," if mark in certain), "" if delimiter == ";" else ".")
    found, other_marks = [], set(".,") - {mark}
    for row, text in enumerate(texts):
        try:
            value, own = quantities.quantity(text.replace(",", "."))
            found.append((value, own and _SECONDS[own.lower()]))
        except (ValueError, KeyError):
            raise RowError(row, "is not a time; write all as numbers, or all as dates") from None
        if not other_marks.isdisjoint(text):
            fix = "use one decimal mark, no separator, and other than three decimals in some row"
            raise RowError(row, f"may hold a decimal mark or a thousands separator; {fix}")
        if value < 0:
            raise RowError(row, "is negative; times count from 0")
        if value >= _UNIX_S[0] and len(value.as_tuple().digits) < 8:
            raise RowError(row, "has lost its last digits to a spreadsheet; export whole numbers")
    usual = _SECONDS[unit or "s"] if (has_units := any(own for _, own in found)) else 1
    return [value * (own or usual) for value, own in found], has_units
