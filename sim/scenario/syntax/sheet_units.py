"""The quantities of a terminal's data sheet: sizes, powers, charges and lifetimes."""

import re
from collections.abc import Mapping
from decimal import Decimal

from sim.errors import quoted
from sim.quantities import TIMES, quantity, scaled

YEAR_S = 365.25 * 86_400
_PREFIXES = {"n": -9, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3}
_BITS = {
    name: Decimal(bits)
    for bits, names in {
        1: "bit bits",
        8: "b byte bytes octet octets",
        8000: "kb",
        8192: "kib",
    }.items()
    for name in names.split()
}
_YEARS = dict.fromkeys(("y", "yr", "year", "years"), Decimal(YEAR_S))


def _prefixed(unit: str, size: int = 1) -> dict[str, Decimal]:
    return {prefix + unit: size * Decimal(10) ** power for prefix, power in _PREFIXES.items()}


def bits(text: str) -> int:
    """Read a size."""
    if quantity(text)[1] in ("b", "kb", "Kb", "Kib"):
        raise ValueError(f"{quoted(text)} may mean bits or bytes; write 120 B or 960 bit")
    size = scaled(text, _BITS, "write a size such as 120 B, 1.5 kB or 960 bit")
    if size != size.to_integral_value():
        raise ValueError(f"{quoted(text)} is no whole number of bits; round it")
    return int(size)


def watts(text: str) -> float:
    """Read the power that a terminal draws, or a current at a voltage."""
    if text.strip().lower().endswith(("dbm", "dbw")):
        raise ValueError(
            f"{quoted(text)} is a radio power, and the amplifier draws several times that; "
            "write what the battery gives, such as 1.5 W or 400 mA at 3.6 V"
        )
    return _electric(text, _prefixed("w"), _prefixed("a"), "write 1.5 W, or 400 mA at 3.6 V")


def joules(text: str) -> float:
    """Read a battery's energy, or a charge at a voltage."""
    energies = _prefixed("wh", 3600) | _prefixed("j")
    return _electric(text, energies, _prefixed("ah", 3600), "write 8.6 Wh, or 2.4 Ah at 3.6 V")


def _electric(
    text: str, alone: Mapping[str, Decimal], at_a_voltage: Mapping[str, Decimal], advice: str
) -> float:
    """Only zero may go without a unit."""
    amount, *voltage = re.split(r"\s+at\s+|\s*@\s*", text, maxsplit=1, flags=re.IGNORECASE)
    value, unit = quantity(amount)
    if unit.startswith("M"):
        raise ValueError(f"{quoted(text)} may mean mega or milli; write a small m for milli")
    if voltage:
        volts = scaled(voltage[0], _prefixed("v"), advice)
        if volts <= 0:
            raise ValueError(f"{quoted(text)} has no voltage above 0; {advice}")
        return float(scaled(amount, at_a_voltage, advice) * volts)
    if unit.lower() in at_a_voltage:
        raise ValueError(f"{quoted(text)} needs its voltage; write {text.strip()} at 3.6 V")
    return float(scaled(amount, alone, advice)) if value or unit else 0.0


def years(text: str) -> float:
    return float(scaled(text, TIMES | _YEARS, "write a life such as 5 years or 90 d")) / YEAR_S
