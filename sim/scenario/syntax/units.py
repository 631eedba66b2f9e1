"""The values of keys, as people type them. Each reader returns a value or raises ValueError."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from sim.errors import InputError, quoted
from sim.quantities import TIMES, scaled
from sim.quantities import comma_advice as comma_advice
from sim.quantities import decibels as decibels
from sim.quantities import number as number
from sim.quantities import quantity as quantity
from sim.quantities import seconds as seconds

T = TypeVar("T", int, float)

_RATES = {"": Decimal(1)} | {
    prefix + unit: Decimal(10) ** power
    for prefix, power in {"": 0, "k": 3, "m": 6, "g": 9}.items()
    for unit in ("bd", "baud", "sym/s", "symbols/s", "sps")
}
_FREQUENCIES = {
    f"{prefix}hz": Decimal(10) ** power for prefix, power in {"": 0, "k": 3, "m": 6, "g": 9}.items()
}


def count(text: str) -> int:
    """Read a whole number. `010` is ten, and `1e6` is a million."""
    value, unit = quantity(text)
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text.strip()):
        raise ValueError(f"{quoted(text)} may mean thousands; write a whole number without a point")
    if unit or value != value.to_integral_value():
        raise ValueError(f"{quoted(text)} is not a whole number; write one such as 2 or 10_000")
    return int(value)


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
    """A length of a run. The unit is `frames`, `slots`, `s`, or empty for a bare number."""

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
    return Span(float(scaled(text, TIMES, "write 1000 frames, 5000 slots or 2 min")), "s")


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
