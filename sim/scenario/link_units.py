"""The quantities of a link budget and an orbit, as engineers write them."""

import contextlib
import math
import re
from datetime import datetime
from decimal import Decimal

from sim.scenario import units
from sim.scenario.errors import quoted
from sim.scenario.logs.dates import read_moment
from sim.sky.earth import GEO_ALTITUDE_KM

_WATTS = {"w": 1, "watt": 1, "watts": 1, "mw": 1e-3, "kw": 1e3}
_KILOMETRES = {"km": Decimal(1), "m": Decimal("0.001")}
_DEGREES = ("deg", "degree", "degrees", "°", "º", "˚")
_PART = r"([0-9]{1,3}(?:\.[0-9]*)?)\s*"
_SEXAGESIMAL = re.compile(rf"([-−+]?){_PART}[°º˚]\s*{_PART}['′’](?:\s*{_PART}(?:[\"″”]|''|′′))?")


def dbw(text: str) -> float:
    """Read a power. A bare number could be in dBm or in dBW."""
    value, unit = units.quantity(text)
    if unit.lower() in _WATTS and unit != "MW":
        if value <= 0:
            raise ValueError(f"{quoted(text)} is no power; write more than 0 W, or dBm or dBW")
        return 10 * math.log10(float(value) * _WATTS[unit.lower()])
    if unit.lower() not in ("dbm", "dbw"):
        raise ValueError(
            f"{quoted(text)} could be in dBm or dBW, which are 30 dB apart; "
            "write a power such as 23 dBm, -7 dBW or 0.2 W"
        )
    return float(value - 30 * (unit.lower() == "dbm"))


def db_per_kelvin(text: str) -> float:
    names = dict.fromkeys(("", "db", "db/k", "dbk", "dbi/k", "db/°k", "db / k"), Decimal(1))
    return float(units.scaled(text, names, "write it as 1.1 dB/K")) + 0.0


def loss_db(text: str) -> float:
    if (value := units.decibels(text)) < 0:
        raise ValueError(f"{quoted(text)} would be a gain; a loss is subtracted, so drop the sign")
    return value


def kilometres(text: str) -> float:
    """Read a length. Only zero may go without a unit."""
    if units.quantity(text) == (Decimal(0), ""):
        return 0.0
    return float(units.scaled(text, _KILOMETRES, "write a length such as 600 km"))


def altitude_km(text: str) -> float:
    return GEO_ALTITUDE_KM if text.strip().lower() == "geo" else kilometres(text)


def degrees(text: str, *, bare: bool = False) -> float:
    """Read an angle. A number alone is in degrees if it is too large for radians, or if `bare`."""
    if parts := _SEXAGESIMAL.fullmatch(text.strip()):
        whole, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        if max(minutes, seconds) >= 60:
            raise ValueError(f"{quoted(text)} has 60 minutes or seconds, or more; mend it")
        return (whole + minutes / 60 + seconds / 3600) * (-1 if parts[1] in ("-", "−") else 1)
    value, unit = units.quantity(text)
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
    side = re.search(r"^[NSEW](?![a-z/])|(?<![a-z])[NSEW]$", clean, re.IGNORECASE)
    if not side:
        return degrees(clean, bare=bare)
    value = degrees(clean[: side.start()] + clean[side.end() :], bare=True)
    if side[0].upper() not in sides or value < 0:
        raise ValueError(f"{quoted(text)} makes no sense; write {' or '.join(sides)}, or a sign")
    return value if side[0].upper() == sides[0] else 0.0 - value


def moment(text: str) -> datetime:
    """Read a date that can be read in one way only. It is in UTC unless it names a zone."""
    with contextlib.suppress(ValueError, OverflowError):
        if 1957 <= (found := read_moment(text.strip())).year <= 2200:
            return found
    raise ValueError(
        f"{quoted(text)} is no date from 1957 to 2200, or could be several; write 2026-03-01T00:00Z"
    )
