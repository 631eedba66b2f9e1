"""Numbers and quantities as people type them. Each reader returns a value or raises ValueError."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from sim.errors import InputError
from sim.scenario.errors import quoted

T = TypeVar("T", int, float)

_LOOKALIKES = str.maketrans("−–‐‑\u00a0\u202f\u2009μ", "----   µ")
_DIGITS = r"[0-9]{1,3}(?: [0-9]{3})+(?![0-9])|[0-9]+(?:_[0-9]+)*"
_QUANTITY = re.compile(
    rf"([+-]?(?:(?:{_DIGITS})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?)\s*([^0-9]*)"
)

_TIMES = {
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
_RATES = {"": Decimal(1)} | {
    prefix + unit: Decimal(10) ** power
    for prefix, power in {"": 0, "k": 3, "m": 6, "g": 9}.items()
    for unit in ("bd", "baud", "sym/s", "symbols/s", "sps")
}
_FREQUENCIES = {
    f"{prefix}hz": Decimal(10) ** power for prefix, power in {"": 0, "k": 3, "m": 6, "g": 9}.items()
}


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


def count(text: str) -> int:
    """Read a whole number. `010` is ten, and `1e6` is a million."""
    value, unit = quantity(text)
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text.strip()):
        raise ValueError(f"{quoted(text)} may mean thousands; write a whole number without a point")
    if unit or value != value.to_integral_value():
        raise ValueError(f"{quoted(text)} is not a whole number; write one such as 2 or 10_000")
    return int(value)


def decibels(text: str) -> float:
    return float(scaled(text, {"": Decimal(1), "db": Decimal(1)}, "write it as 15 or 15 dB")) + 0.0


def seconds(text: str) -> float:
    """Read a time. Only zero may go without a unit."""
    if quantity(text) == (Decimal(0), ""):
        return 0.0
    return float(scaled(text, _TIMES, "write a time such as 250 ms, 0.25 s or 2 min"))


def symbol_rate(text: str) -> float:
    return float(scaled(text, _RATES, "write a rate such as 100 kBd or 100 ksym/s"))


def hertz(text: str) -> float:
    """Read a frequency. Only zero may go without a unit."""
    if quantity(text) == (Decimal(0), ""):
        return 0.0
    if quantity(text)[1] == "mHz":
        raise ValueError(f"{quoted(text)} may mean millihertz; write MHz or Hz")
    return float(scaled(text, _FREQUENCIES, "write a frequency such as 200 Hz or 1.5 kHz"))


def flag(text: str) -> bool:
    word = text.strip().lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError(f"{quoted(text)} is neither true nor false; write one of those")
    return word in ("true", "yes", "on")


@dataclass(frozen=True)
class Span:
    """A stretch of a run. The unit is `frames`, `slots`, `s`, or empty for a bare number."""

    amount: float
    unit: str
    at_least: bool = False
    """Whether it is a default that grows until a burst or a file has settled."""

    def __str__(self) -> str:
        return f"{self.amount:.15g} {self.unit}".strip()

    def slots(self, frame_slots: int, slot_s: float) -> int:
        """Return the number of whole slots that cover it."""
        size = {"frames": frame_slots, "s": 1 / slot_s}.get(self.unit, 1)
        return ceiling(self.amount * size)

    def frames(self, frame_slots: int, slot_s: float) -> int:
        """Return the number of whole frames that cover it."""
        return -(-self.slots(frame_slots, slot_s) // frame_slots)


def span(text: str) -> Span:
    """Read `1000 frames`, `5000 slots` or a time."""
    value, unit = quantity(text)
    name = unit.lower().removesuffix("s")
    if value < 0:
        raise ValueError(f"{quoted(text)} is negative; write 0 or more")
    if name in ("frame", "slot") or not unit:
        if value != value.to_integral_value():
            raise ValueError(f"{quoted(text)} is not whole; write whole frames or slots, or a time")
        return Span(float(value), f"{name}s" if unit else "" if value else "frames")
    return Span(float(scaled(text, _TIMES, "write 1000 frames, 5000 slots or 2 min")), "s")


def ceiling(value: float) -> int:
    """Round up, but not for an excess that is only the rounding of floats."""
    return math.ceil(value * (1 - 1e-14))


def option(name: str, value: object, parse: Callable[[str], T], below: float) -> T:
    """Read an option that is above 0. From Python, a time may be a number of seconds."""
    text = f"{value} s" if parse is seconds and not isinstance(value, str) else str(value)
    try:
        if not 0 < (found := parse(text)) < below:
            raise ValueError(f"{text} is out of range; give more than 0 and less than {below:g}")
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return found
