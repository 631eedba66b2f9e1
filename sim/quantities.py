"""Numbers, times and angles as people type them, in scenarios and in data files.

Each reader returns a value or raises ValueError.
"""

import functools
import math
import re
from collections.abc import Mapping
from decimal import Decimal

from sim.errors import quoted

_LOOKALIKES = str.maketrans("−–‐‑\u00a0\u202f\u2009μ", "----   µ")
_DIGITS = r"[0-9]{1,3}(?: [0-9]{3})+(?![0-9])|[0-9]+(?:_[0-9]+)*"
_QUANTITY = re.compile(
    rf"([+-]?(?:(?:{_DIGITS})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?)\s*([^0-9]*)"
)

TIMES = {
    name: Decimal(seconds)
    for seconds, names in {
        "1e-6": "us µs",
        "1e-3": "ms msec",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hour hours",
        "86400": "d day days",
    }.items()
    for name in names.split()
}
_PLAIN = re.compile(r"-?[0-9]{1,3}(\.[0-9]*)?")
_DEGREES = ("deg", "degree", "degrees", "°", "º", "˚")
_PART = r"([0-9]{1,3}(?:\.[0-9]*)?)\s*"
_SEXAGESIMAL = re.compile(rf"([-−+]?){_PART}[°º˚]\s*{_PART}['′’](?:\s*{_PART}(?:[\"″”]|''|′′))?")


@functools.lru_cache(1024)
def quantity(text: str) -> tuple[Decimal, str]:
    """Split `text` into its exact number and its unit."""
    clean = text.translate(_LOOKALIKES).strip()
    if re.fullmatch(r"[+-]?\.?(nan|inf|infinity|∞)(\s.*)?", clean, re.IGNORECASE):
        raise ValueError(f"{quoted(text)} is not a finite number; write an ordinary number")
    if len(clean) <= 100:
        if re.match(r"[+-]?[0-9]+,[0-9]", clean):
            raise ValueError(comma_advice(clean))
        if re.fullmatch(r"[-+0-9. ]+(:[-+0-9. ]+)+", clean):
            raise ValueError(
                f"{quoted(text)} is not a number; write a range under sweep as "
                "{from: 1, to: 10, step: 2}, and a time with a unit, such as 90 s"
            )
        if match := _QUANTITY.fullmatch(clean):
            value = Decimal(match[1].replace(" ", ""))
            if abs(value) > Decimal("1e100") or 0 < abs(value) < Decimal("1e-100"):
                raise ValueError(f"{quoted(text)} is out of range; keep it within 1e-100 to 1e100")
            return value, match[2]
    raise ValueError(f"{quoted(text)} is not a number; write one such as 2, 0.5 or 1e-3")


def comma_advice(text: str) -> str:
    return (
        f"{quoted(text)} has a comma; write a decimal point ({text.replace(',', '.', 1)[:20]}), "
        "no thousands separator, or a list such as [1, 5] under sweep"
    )


def scaled(text: str, units: Mapping[str, Decimal], advice: str) -> Decimal:
    value, unit = quantity(text)
    if unit.lower() not in units:
        fault = f"an unknown unit, {quoted(unit)}" if unit else "no unit"
        raise ValueError(f"{quoted(text)} has {fault}; {advice}")
    return value * units[unit.lower()]


def number(text: str) -> float:
    """Read a plain number or a percentage."""
    return float(scaled(text, {"": Decimal(1), "%": Decimal("0.01")}, "write a plain number")) + 0.0


def decibels(text: str) -> float:
    return float(scaled(text, {"": Decimal(1), "db": Decimal(1)}, "write it as 15 or 15 dB")) + 0.0


def seconds(text: str) -> float:
    """Read a time. Only zero may go without a unit."""
    if quantity(text) == (Decimal(0), ""):
        return 0.0
    return float(scaled(text, TIMES, "write a time such as 250 ms, 0.25 s or 2 min"))


def degrees(text: str, *, bare: bool = False) -> float:
    """Read an angle. A number alone is in degrees if it is too large for radians, or if `bare`."""
    if parts := _SEXAGESIMAL.fullmatch(text.strip()):
        whole, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        if max(minutes, seconds) >= 60:
            raise ValueError(f"{quoted(text)} has 60 minutes or seconds, or more; mend it")
        return (whole + minutes / 60 + seconds / 3600) * (-1 if parts[1] in ("-", "−") else 1)
    value, unit = quantity(text)
    if unit.lower() == "rad":
        return math.degrees(value)
    if unit and unit.lower() not in _DEGREES:
        raise ValueError(
            f"{quoted(text)} has an unknown unit; write an angle such as 30 deg or 30°"
        )
    if not unit and not bare and 0 < abs(value) <= math.tau:
        raise ValueError(f"{quoted(text)} could be in degrees or radians; write {value} deg")
    return float(value) + 0.0


def latitude(text: str, *, bare: bool = False) -> float:
    return _bearing(text, "NS", bare)


def longitude(text: str, *, bare: bool = False) -> float:
    return _bearing(text, "EW", bare)


def _bearing(text: str, sides: str, bare: bool) -> float:
    """Read an angle that may have a point of the compass before or after it."""
    clean = text.strip()
    if bare and _PLAIN.fullmatch(clean):  # a file may have a million of them
        return float(clean) + 0.0
    side = re.search(r"^[NSEW](?![a-z/])|(?<![a-z])[NSEW]$", clean, re.IGNORECASE)
    if not side:
        return degrees(clean, bare=bare)
    value = degrees(clean[: side.start()] + clean[side.end() :], bare=True)
    if side[0].upper() not in sides or value < 0:
        raise ValueError(f"{quoted(text)} makes no sense; write {' or '.join(sides)}, or a sign")
    return value if side[0].upper() == sides[0] else 0.0 - value
